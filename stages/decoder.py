"""The decoder stage: it corrects and checks each transmission, and puts the frames in order."""

import struct
from collections.abc import Callable

import numpy as np

from stages.arq import MACHINES
from stages.arq.receiver import Receiver, Released
from stages.base.relay import Relay
from stages.codec import Decoded
from stages.combining import Combiner
from stages.conditions import Conditions
from stages.packet_fec.blocks import Blocks, Fate
from stages.settings import Link
from stages.stats.classifier import OutcomeClassifier
from stages.stats.events import Events
from stages.stats.topics import Topics
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock
from stages.transport.devices import ByDevice
from stages.transport.envelope import (
    ACK,
    ANSWER,
    ANSWER_STRUCT,
    DROPPED,
    GIVEN_UP,
    LOST,
    NAK,
    SILENCE,
    Envelope,
    Hop,
    joined,
    no_frames,
    present,
)
from stages.transport.items import as_items, from_items
from stages.transport.notes import Note

_FACTS = struct.Struct("<qq32xq12xI")  # of a record: frame, transmission, arrival and flags


class DecoderStage(Relay):
    def __init__(
        self,
        link: Link,
        bus: Bus,
        wall: WallClock,
        conditions: Conditions,
        on_events: Callable[[Events], None] | None = None,
    ) -> None:
        super().__init__(link, bus, wall)
        self._received = self._inlet(Hop.RECEIVED)
        self._answers = self._outlet(Hop.ANSWERS)
        self._delivered = self._outlet(Hop.DELIVERED)
        self._released: Released[bytes] = Released()
        self._receivers = ByDevice(self._receiver_of)
        self._blocks = (
            Blocks(link.packet_fec, self.codec, self._released) if link.packet_fec else None
        )
        self._conditions = conditions
        self._topics = Topics(self._window_of)
        self._combiner = Combiner(self.codec, self._window_of) if link.combines else None
        self._classifier = OutcomeClassifier(self.codec, link.header_bits)
        self._on_events = on_events
        self._notes: list[Note] = []

    def _receiver_of(self, device: int) -> Receiver[bytes]:
        assert self.link.arq
        return MACHINES[self.link.arq.protocol].receiver(self._released)

    def _window_of(self, device: int) -> int:
        return self.codec.window_frames(self._conditions.initial(self._id_of(device)))

    def _react(self) -> int:
        while (
            self._delivered.has_room
            and self._answers.has_room
            and (envelope := self._received.take())
        ):
            self._notes += envelope.notes
            if self._on_events and envelope.notes:
                self.ids.learn(envelope.notes)
                self._topics.learn(envelope.notes)
            if len(envelope.records):
                self._decode(envelope)
            if envelope.last or self._worth_releasing():
                self._release(last=envelope.last)
        return NEVER

    def _tick(self) -> None:
        super()._tick()
        if self._delivered.has_room:
            self._release()

    def _decode(self, on_air: Envelope) -> None:
        records, sizes = on_air.records, self.codec.sizes(on_air.records)
        arrange = self._combiner.combine if self._combiner else self.codec.in_code_order
        envelope = arrange(on_air, sizes)
        decoded = self.codec.decode(
            present(envelope.coded), envelope.erased, sizes, envelope.likelihoods
        )
        classified = self._classifier.classify(on_air, envelope, sizes, decoded)
        fates: list[Fate] = []
        if self.link.arq:
            dropped = self._answer(on_air, decoded)
        elif self._blocks:
            fates, dropped = self._blocks.take(on_air, decoded), []
        else:
            if dropped := np.flatnonzero(~decoded.accepted).tolist():
                records["flags"][dropped] |= DROPPED
            self._deliver(Envelope(records, payload=decoded.payload, devices=on_air.devices))
        if self._on_events:
            events = self.codec, on_air, envelope, decoded, *classified, dropped
            self._on_events(Events(*events, self.ids, self._topics.of(on_air, fates), fates))

    def _answer(self, on_air: Envelope, decoded: Decoded) -> list[int]:
        """Pass the transmissions through the receivers. Returns the rows that dropped a frame."""
        devices, accepted = on_air.row_devices(), decoded.accepted.tolist()
        answers, notices, dropped = [], [], []
        for row, item in enumerate(as_items(on_air, decoded.payload)):
            frame, transmission, now_ns, flags = _FACTS.unpack_from(item)
            receiver = self._receivers[devices[row]]
            if flags & GIVEN_UP:
                notices.append(row)
                if receiver.skip(frame, now_ns, item):
                    dropped.append(row)
                continue
            kind = SILENCE if flags & LOST else ACK if accepted[row] else NAK
            if kind != SILENCE:
                receiver.receive(frame, kind == ACK, now_ns, item)
            answers.append(ANSWER_STRUCT.pack(transmission, frame, receiver.expected, now_ns, kind))
        of = on_air.devices
        if notices and of is not None:
            of = np.delete(of, notices)
        self._answers.send(Envelope(joined(answers, ANSWER), devices=of))
        return dropped

    def _worth_releasing(self) -> bool:
        """On the fast clock the sink is in no hurry, and gets full envelopes."""
        if self.link.real_time or self._notes:
            return True
        return len(self._released.items) >= self.batch_frames

    def _release(self, *, last: bool = False) -> None:
        """Send the sink the frames that are in order, and all that was counted so far."""
        if self._released.items:
            frames = from_items(self._released.items, self.codec.payload_bytes)
            frames.records["arrival_ns"] = self._released.times_ns
            if self._released.dropped:
                frames.records["flags"][self._released.dropped] |= DROPPED
            self._released.clear()
            for start in range(0, len(frames.records), self.batch_frames):
                self._deliver(frames.rows(start, start + self.batch_frames))
        self._notes += self._classifier.hand_over()
        if self._notes or last:
            self._deliver(no_frames(), last=last)

    def _deliver(self, envelope: Envelope, *, last: bool = False) -> None:
        envelope.notes, self._notes = self._notes + self._classifier.hand_over(), []
        envelope.last = last
        self._delivered.send(envelope)
