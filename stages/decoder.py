"""The decoder stage: it corrects and checks each transmission, and is the ARQ receiver."""

from collections.abc import Callable

import numpy as np

from coding.arrays import Flags
from stages.arq import MACHINES
from stages.arq.receiver import Receiver
from stages.bus import Bus
from stages.clock import WallClock
from stages.codec import Decoded
from stages.envelope import (
    ACK,
    ANSWER,
    DROPPED,
    FRAME,
    GIVEN_UP,
    LOST,
    NAK,
    SILENCE,
    Envelope,
    Hop,
    Note,
    Records,
    copy_records,
    no_frames,
    present,
)
from stages.events import Events
from stages.settings import Link
from stages.stage import Stage
from stages.verdicts import Judge


class Decoder(Stage):
    def __init__(
        self,
        link: Link,
        bus: Bus,
        wall: WallClock,
        on_events: Callable[[Events], None] | None = None,
    ) -> None:
        super().__init__(link, bus, wall)
        self._received = self._inlet(Hop.RECEIVED)
        self._answers = self._outlet(Hop.ANSWERS)
        self._delivered = self._outlet(Hop.DELIVERED)
        self._receiver: Receiver[bytes] | None = (
            MACHINES[link.arq.protocol][1]() if link.arq else None
        )
        self._judge = Judge(self.codec, link.header_bits)
        self._on_events = on_events
        self._notes: list[Note] = []

    async def _work(self) -> None:
        while True:
            while (
                self._delivered.has_room
                and self._answers.has_room
                and (envelope := self._received.take())
            ):
                self._notes += envelope.notes
                if len(envelope.records):
                    self._decode(envelope)
                if envelope.last or self._worth_releasing():
                    self._release(last=envelope.last)
            await self._wait()

    def _tick(self) -> None:
        super()._tick()
        if self._delivered.has_room:
            self._release()

    def _decode(self, on_air: Envelope) -> None:
        payload_bits = on_air.records["payload_bits"].astype(np.int64)
        envelope = self.codec.in_code_order(on_air, payload_bits)
        arrived = envelope.records["flags"] & (LOST | GIVEN_UP) == 0
        decoded = self.codec.decode(present(envelope.coded), envelope.erased, payload_bits, arrived)
        verdicts = self._judge.judge(envelope, payload_bits, decoded)
        records = copy_records(envelope.records)
        records["wrong_bits"] = verdicts.wrong_bits
        if self._receiver:
            dropped = self._answer(self._receiver, records, decoded)
        else:
            dropped = ~decoded.accepted
            records["flags"][dropped] |= DROPPED
            self._deliver(Envelope(records, payload=decoded.payload))
        if self._on_events:
            self._on_events(
                Events(self.codec, on_air, envelope, decoded, verdicts.outcomes, dropped)
            )

    def _answer(self, receiver: Receiver[bytes], records: Records, decoded: Decoded) -> Flags:
        """Pass the transmissions through the receiver. Returns which rows dropped a frame."""
        rows = np.hstack((records.view(np.uint8).reshape(len(records), -1), decoded.payload))
        items = rows.view(f"V{rows.shape[1]}").ravel().tolist()
        columns = [records[name].tolist() for name in ("frame", "transmission", "arrival_ns")]
        facts = zip(*columns, records["flags"].tolist(), decoded.accepted.tolist(), strict=True)
        dropped = np.zeros(len(records), np.bool_)
        answers = []
        for row, (frame, transmission, now_ns, flags, accepted) in enumerate(facts):
            if flags & GIVEN_UP:
                dropped[row] = receiver.skip(frame, now_ns, items[row])
                continue
            kind = SILENCE
            if not flags & LOST:
                receiver.receive(frame, accepted, now_ns, items[row])
                kind = ACK if accepted else NAK
            answers.append((transmission, frame, receiver.expected, now_ns, kind))
        self._answers.send(Envelope(np.array(answers, ANSWER)))
        return dropped

    def _worth_releasing(self) -> bool:
        """On the fast clock the sink is in no hurry, and gets full envelopes."""
        if self.link.real_time or self._notes:
            return True
        return self._receiver is not None and len(self._receiver.released) >= self.batch_frames

    def _release(self, *, last: bool = False) -> None:
        """Send the sink the frames that are in order, and all that was counted so far."""
        if self._receiver:
            released, self._receiver.released = self._receiver.released, []
            for start in range(0, len(released), self.batch_frames):
                self._deliver(_envelope_of(released[start : start + self.batch_frames]))
        self._notes += self._judge.hand_over()
        if self._notes or last:
            self._deliver(no_frames(), last=last)

    def _deliver(self, envelope: Envelope, *, last: bool = False) -> None:
        envelope.notes, self._notes = self._notes + self._judge.hand_over(), []
        envelope.last = last
        self._delivered.send(envelope)


def _envelope_of(released: list[tuple[bytes, int, bool]]) -> Envelope:
    items, times_ns, dropped = zip(*released, strict=True)
    rows = np.frombuffer(b"".join(items), np.uint8).reshape(len(items), -1)
    records = rows[:, : FRAME.itemsize].copy().view(FRAME).ravel()
    records["arrival_ns"] = times_ns
    records["flags"][np.array(dropped)] |= DROPPED
    return Envelope(records, payload=rows[:, FRAME.itemsize :].copy())
