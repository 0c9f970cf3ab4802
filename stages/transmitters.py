"""When each encoded frame goes on air: once and back to back, or as an ARQ sender decides."""

import math
import struct
from typing import Protocol

from coding.arrays import Integers
from coding.compiled import kernel
from stages.arq import MACHINES
from stages.arq.sender import Frame, Progress
from stages.codec import FrameCodec
from stages.conditions import LinkAt
from stages.duty_cycle import Silence
from stages.settings import SECOND_NS, Arq, Link
from stages.transport.clock import END_OF_TIME_NS, NEVER
from stages.transport.envelope import (
    ANSWER_STRUCT,
    FRAME,
    FRAME_STRUCT,
    GIVEN_UP,
    Envelope,
    Records,
    joined,
    joined_rows,
    present,
    split_rows,
)

_OFFERED = struct.Struct("<q8xq36xI4xI")  # of a record: frame, offered, payload bits and flags


class Transmitter(Protocol):
    due_ns: int
    """When `take` next has something to do, if only the clock holds it back."""

    @property
    def wants_frames(self) -> bool: ...

    @property
    def done(self) -> bool: ...

    @property
    def now_ns(self) -> int:
        """How far in link time it has got."""

    def reached_ns(self, clock_ns: int) -> int:
        """The real clock's time, unless it is behind that with its work."""

    def revise(self, at_ns: int) -> None:
        """The conditions have been changed, from that link time on."""

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None: ...

    def close(self) -> None: ...

    def hear(self, feedback: Envelope) -> None: ...

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        """The transmissions whose last bit has left by that link time, up to the limit."""


def transmitter_for(link: Link, link_at: LinkAt, codec: FrameCodec) -> Transmitter:
    """`link` is as at the start."""
    return ArqTransmitter(link, link.arq, link_at, codec) if link.arq else FecTransmitter(link_at)


class FecTransmitter:
    def __init__(self, link_at: LinkAt) -> None:
        self.due_ns = NEVER
        self.now_ns = 0  # when the last frame left
        self._link_at = link_at
        self._offers: list[tuple[Envelope, Integers]] = []
        self._closed = False
        self._path_until_ns = 0
        self._silence = Silence()

    @property
    def wants_frames(self) -> bool:
        return not self._offers and not self._closed

    @property
    def done(self) -> bool:
        return not self._offers and self._closed

    def reached_ns(self, clock_ns: int) -> int:
        is_behind = self._offers and not clock_ns < self.due_ns < NEVER
        return min(self._next_start_ns(), clock_ns) if is_behind else clock_ns

    def revise(self, at_ns: int) -> None:
        self._path_until_ns = 0
        self._silence.shorten(self._link_at, at_ns)

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        self._offers.append((encoded, bits_on_air))

    def close(self) -> None:
        self._closed = True

    def hear(self, feedback: Envelope) -> None:
        """FEC has no feedback."""

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        parts: list[Envelope] = []
        while self._offers and limit and (part := self._take_of_first(until_ns, limit)):
            parts.append(part)
            limit -= len(part.records)
            if self.due_ns != NEVER:
                break
        return Envelope.concatenated(parts) if parts else None

    def _take_of_first(self, until_ns: int, limit: int) -> Envelope | None:
        if self._path_until_ns != NEVER and self._next_start_ns() >= self._path_until_ns:
            link, self._path_until_ns = self._link_at(self._next_start_ns())
            self._path = link.path
        waiting, bits_on_air = self._offers[0]
        count, self.due_ns = _time_frames(
            waiting.records,
            bits_on_air[:limit],
            float(self._path.bit_rate),
            float(self._path.silence),
            self._silence.until_ns,
            self._path_until_ns,
            until_ns,
        )
        if not count:
            return None
        start_ns, self.now_ns = waiting.records.item(count - 1)[4:6]
        self._silence.begin(self._path, start_ns, self.now_ns)
        if count == len(bits_on_air):
            del self._offers[0]
            return waiting
        self._offers[0] = waiting.rows(count), bits_on_air[count:]
        return waiting.rows(0, count)

    def _next_start_ns(self) -> int:
        offered_ns: int = self._offers[0][0].records["offered_ns"].item(0)
        return max(self._silence.until_ns, offered_ns)


@kernel
def _time_frames(
    records: Records,
    bits: Integers,
    bit_rate: float,
    silence: float,
    free_ns: int,
    before_ns: int,
    until_ns: int,
) -> tuple[int, int]:
    """Time the frames that start before one time and end by another.

    Returns their number, and when the clock lets the next one go.
    """
    for row in range(len(bits)):
        record = records[row]
        start_ns = max(record["offered_ns"], free_ns)
        end_ns = start_ns + math.ceil(bits[row] * SECOND_NS / bit_rate)
        if start_ns >= before_ns or (row and start_ns > END_OF_TIME_NS):
            return row, NEVER
        if end_ns > until_ns:
            return row, end_ns
        record["transmission"], record["attempt"] = record["frame"], 1
        record["first_sent_ns"] = record["start_ns"] = start_ns
        record["end_ns"] = end_ns
        free_ns = end_ns + math.ceil((end_ns - start_ns) * silence)
    return len(bits), NEVER


class ArqTransmitter:
    """Translates between envelopes and the sender, which works frame by frame."""

    def __init__(self, link: Link, arq: Arq, link_at: LinkAt, codec: FrameCodec) -> None:
        self.due_ns = NEVER
        window = codec.window_frames(link)
        self._sender = MACHINES[arq.protocol].sender(arq, link_at, window, live=link.live)
        self._real_time = link.real_time
        self._feedback_due = 0  # in transmissions

    @property
    def wants_frames(self) -> bool:
        return self._sender.wants_frames

    @property
    def done(self) -> bool:
        return self._sender.done and not self._sender.sent

    @property
    def now_ns(self) -> int:
        return self._sender.now_ns

    @property
    def progress(self) -> Progress:
        return self._sender.progress

    def reached_ns(self, clock_ns: int) -> int:
        return min(self.due_ns, self._sender.horizon_ns, clock_ns)

    def revise(self, at_ns: int) -> None:
        self._sender.revise(at_ns)

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        columns = zip(*_OFFERED.iter_unpack(encoded.records.tobytes()), strict=True)
        rows = split_rows(present(encoded.coded)), split_rows(present(encoded.truth))
        self._sender.offer(map(Frame, *columns, bits_on_air.tolist(), *rows))

    def close(self) -> None:
        self._sender.close()

    def hear(self, feedback: Envelope) -> None:
        self._feedback_due -= len(feedback.records)
        self._sender.hear(ANSWER_STRUCT.iter_unpack(feedback.records.tobytes()))

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        self.due_ns = self._sender.advance(until_ns, limit)
        sent = self._sender.sent
        # Sending a few frames while more feedback is on its way would split batches for good.
        worth_waiting = self._feedback_due and len(sent) < limit and not self._real_time
        if not sent or worth_waiting:
            return None
        self._sender.sent = []
        self._feedback_due += len(sent)
        records, coded, truth = [], [], []
        for frame, transmission, attempt, start_ns, end_ns in sent:
            flags = frame.flags
            if transmission < 0:
                flags |= GIVEN_UP
                self._feedback_due -= 1
            record = FRAME_STRUCT.pack(
                frame.number, transmission, frame.offered_ns, frame.first_sent_ns,
                start_ns, end_ns, 0, attempt, frame.payload_bits, 0, flags,
            )  # fmt: skip
            records.append(record)
            coded.append(frame.coded)
            truth.append(frame.ground_truth)
        return Envelope(joined(records, FRAME), None, joined_rows(coded), joined_rows(truth))
