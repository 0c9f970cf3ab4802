"""The counts of a whole link, which meet at the sink."""

import struct
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, cast

import numpy as np
from pydantic import Field

from coding.arrays import Integers
from coding.compiled import kernel
from stages.conditions import Conditions
from stages.io.intake import Intake
from stages.settings import SECOND_NS, Link
from stages.stats.counts import COUNTS, Counts
from stages.stats.fleet import FleetTally
from stages.stats.history import Change, History
from stages.stats.latency import Lag, Latencies, Percentiles
from stages.stats.messages import WRONG, MessageTally, Receipts
from stages.transport.clock import LinkClock
from stages.transport.envelope import DROPPED, MORE, RECOVERED, TIMED, Envelope, Records
from stages.transport.notes import Figure, Note

_FATE = struct.Struct("<16xq24xq8xII")  # of a record: offered, arrival, wrong bits and flags


class Measured(Counts):
    link_seconds: Figure
    efficiency: Figure | None
    latency_s: Percentiles
    message_latency_s: Percentiles
    message_wall_latency_s: Annotated[Percentiles, Field(default_factory=Latencies().summary)]
    changes: list[Change]


class Tally:
    """A frame counts as offered once its fate is known, so the sums hold at any moment.

    It outlives the sink stage, and goes on counting when a service restarts.
    """

    def __init__(
        self,
        link: Link,
        on_frames: Callable[[Records], None] | None = None,
        conditions: Callable[[], Conditions] | None = None,
    ) -> None:
        self.history = History(conditions or partial(Conditions, link))
        self.lag = Lag()
        self.messages, self.receipts = MessageTally(), Receipts()
        self.ledger = self.messages.ledger
        self.fleet = FleetTally() if link.is_fleet else None
        self.has_begun = False
        self._link, self._on_frames = link, on_frames
        self._counts = {group: dict.fromkeys(names, 0) for group, names in COUNTS.items()}
        self._right_bits = 0
        self._latencies, self._wall_latencies = Latencies(), Latencies()
        self._unfinished: dict[int, int] = {}  # by device, the marks of its message so far

    def begin(self, clock: LinkClock) -> None:
        self._counts["transport"]["restarts"] += self.has_begun
        self.has_begun = True
        self.history.begin(clock if self._link.live and self._link.real_time else None)
        self._unfinished.clear()
        if self.fleet is not None:
            self.fleet.begin()

    def close(self, intake: Intake | None) -> None:
        """Messages on their way at a stop are interrupted, as far as this process knows of them."""
        if intake and self.has_begun:
            self.ledger.resume(intake.account() | {"handed": intake.taken})
        self.messages.close()
        self.receipts.clear()
        self.history.end()
        if self.fleet is not None:
            self.fleet.close(intake if self.has_begun else None)

    def add_note(self, note: Note) -> None:
        if self.fleet is not None:
            self.fleet.add_note(note)
        if "counts" in note:
            for group, counts in note["counts"].items():
                self._add(group, counts)
            self.history.add_span(*note["span_ns"])
        elif "labels" in note:
            self.ledger.announce(len(note["labels"]))
        elif "overflow" in note:
            self.ledger.overflowed(note)
        elif "resume" in note:
            self.ledger.resume(note["resume"])
        elif "changes" in note:
            self.history.add_change(note)

    def add_frames(self, frames: Envelope, clock: LinkClock, *, receipts: bool) -> None:
        """With `receipts`, the sink's end will tell `add_receipt` whether it took each message."""
        records = frames.records
        times_ns = np.empty((2, len(records)), np.int64)
        sums = _sums(records, times_ns)
        delivered, timed, wrong, recovered, bits, wrong_bits, output_wrong, right_bits = sums
        counts = {"delivered": delivered, "dropped": len(records) - delivered}
        counts |= {"wrong": wrong, "recovered": recovered}
        self._add("frames", counts | {"offered": len(records)})
        self._add("bits", {"delivered": bits, "wrong": wrong_bits, "output_wrong": output_wrong})
        self._right_bits += right_bits
        self._latencies.add(times_ns[0, :delivered])
        if timed:
            self.messages.latencies.add(times_ns[1, :timed])
        if self._link.live or receipts:
            self._add_messages(frames, clock, receipts)
        else:  # Each frame is a message, and the fast clock's path must stay cheap.
            self.messages.add_settled(**counts)
        if self._on_frames:
            self._on_frames(records)

    def add_receipt(self, is_taken: bool, wall_ns: int, device: str | None = None) -> None:
        marks, came_ns = self.receipts.take(device)
        self.messages.confirm(marks, is_taken=is_taken)
        if self.fleet is not None and device is not None:
            self.fleet.named(device).messages.confirm(marks, is_taken=is_taken)
        if is_taken and self._link.live:
            self._wall_latencies.add_one(max(0, wall_ns - came_ns))

    def transmissions(self, device: str | None) -> int:
        if self.fleet is None or device is None:
            return self._counts["transmissions"]["sent"]
        return self.fleet.named(device).transmissions["sent"]

    def messages_of(self, device: str | None) -> MessageTally:
        if self.fleet is None or device is None:
            return self.messages
        return self.fleet.named(device).messages

    def _add_messages(self, frames: Envelope, clock: LinkClock, receipts: bool) -> None:
        wall_ns, is_live = clock.wall(), self._link.live
        origin_ns = wall_ns - clock.now()
        fates = zip(frames.row_devices(), _FATE.iter_unpack(frames.records.tobytes()), strict=True)
        for number, (offered_ns, arrival_ns, wrong_bits, flags) in fates:
            marks = flags & (DROPPED | RECOVERED) | (WRONG if wrong_bits else 0)
            if device := None if self.fleet is None else self.fleet.numbered(number):
                device.add_frame(marks)
            marks |= self._unfinished.pop(number, 0)
            if flags & MORE:
                self._unfinished[number] = marks
                continue
            latency_ns = None if marks & DROPPED else max(0, arrival_ns - offered_ns)
            self.messages.add(latency_ns, is_live=is_live)
            if device:
                device.messages.add(latency_ns, is_live=is_live)
            if latency_ns is not None:
                name = device.id if device else None
                self.receipts.expect(name, marks, origin_ns + offered_ns, origin_ns + arrival_ns)
                if not receipts:
                    self.add_receipt(True, wall_ns, name)

    def _add(self, group: str, counts: Mapping[str, int]) -> None:
        totals = self._counts[group]
        for name, count in counts.items():
            totals[name] += count

    def summary(self) -> Measured:
        counts = {group: dict(counts) for group, counts in self._counts.items()}
        capacity_bits = 0 if self._link.is_fleet else self.history.capacity_bits()
        return {
            **cast(Counts, counts),
            "messages": self.messages.counts(),
            "link_seconds": self.history.link_ns / SECOND_NS,
            "efficiency": self._right_bits / capacity_bits if capacity_bits else None,
            "latency_s": self._latencies.summary(),
            "message_latency_s": self.messages.latencies.summary(),
            "message_wall_latency_s": self._wall_latencies.summary(),
            "changes": self.history.changes(),
        }


@kernel
def _sums(records: Records, times_ns: Integers) -> tuple[int, ...]:
    """Those that `add_frames` names. It fills in latencies from first transmission and arrival."""
    count = timed = wrong = recovered = bits = wrong_bits = output_wrong = right_bits = 0
    for record in records:
        output_wrong += record["wrong_bits"]
        if record["flags"] & DROPPED:
            continue
        times_ns[0, count] = max(0, record["arrival_ns"] - record["first_sent_ns"])
        count += 1
        if record["flags"] & TIMED:
            times_ns[1, timed] = max(0, record["arrival_ns"] - record["offered_ns"])
            timed += 1
        recovered += record["flags"] & RECOVERED != 0
        bits += record["payload_bits"]
        wrong_bits += record["wrong_bits"]
        if record["wrong_bits"]:
            wrong += 1
        else:
            right_bits += record["payload_bits"]
    return count, timed, wrong, recovered, bits, wrong_bits, output_wrong, right_bits
