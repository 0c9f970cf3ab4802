"""The channel stage: it flips bits, loses frames, ACKs and NAKs, and makes both take time."""

from functools import partial

import numpy as np

from coding.noise.model import Damage
from coding.noise.rng import derive_seed
from stages.base.relay import Relay
from stages.codec import Sizes
from stages.conditions import Conditions, LinkAt
from stages.medium import Medium
from stages.settings import Link
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock
from stages.transport.devices import ByDevice
from stages.transport.envelope import LOST, Envelope, Hop, present


class ChannelStage(Relay):
    def __init__(
        self, link: Link, bus: Bus, wall: WallClock, seed: int, conditions: Conditions
    ) -> None:
        super().__init__(link, bus, wall)
        self._coded = self._inlet(Hop.CODED)
        self._received = self._outlet(Hop.RECEIVED)
        self._answers = self._inlet(Hop.ANSWERS) if link.arq else None
        self._feedback = self._outlet(Hop.FEEDBACK)
        self._seed, self._conditions = seed, conditions
        self._media = ByDevice(self._medium_of)

    def _medium_of(self, device: int) -> Medium:
        name = self._id_of(device)
        seed = self._seed if name is None else derive_seed(self._seed, "device", name)
        return Medium(self._link_at(name), seed, self.codec.coded_bytes)

    def _link_at(self, device: str | None) -> LinkAt:
        return partial(self._conditions.at, device)

    def _react(self) -> int:
        self._return_answers()
        while self._received.has_room and (envelope := self._coded.take()):
            self._pass_on(envelope)
        return NEVER

    def _return_answers(self) -> None:
        while self._answers and self._feedback.has_room and (answers := self._answers.take()):
            feedback = Envelope(answers.records)
            if answers.devices is None:
                self._media[0].return_feedback(answers.records)
            else:
                feedback.devices = answers.devices
                for device, rows in answers.runs():
                    self._media[device].return_feedback(answers.records[rows])
            self._feedback.send(feedback)

    def _pass_on(self, coded: Envelope) -> None:
        for note in coded.notes:
            self.ids.learn([note])
            if "changes" in note:
                self._conditions.change(note["changes"], note.get("device"), note["at_ns"])
                for medium in self._media.values():
                    medium.revise()
        received = self._transmit_frames(coded) if len(coded.records) else Envelope(coded.records)
        received.notes, received.last = coded.notes, coded.last
        self._received.send(received)

    def _transmit_frames(self, envelope: Envelope) -> Envelope:
        records, sizes = envelope.records, self.codec.sizes(envelope.records)
        damage = self._damage(envelope, sizes)
        coded = present(envelope.coded) ^ damage.flips
        if damage.erased is not None:
            coded &= ~damage.erased  # so that no decoder can profit from what was there
        if damage.lost is not None:
            records["flags"][damage.lost] |= LOST
            coded[damage.lost | ~sizes.on_air] = 0
        likelihoods = damage.likelihoods
        if likelihoods is not None:
            likelihoods *= 1 - 2 * np.unpackbits(present(envelope.coded), axis=1).view(np.int8)
            if damage.lost is not None:
                likelihoods[damage.lost] = 0
        truth, erased, devices = envelope.truth, damage.erased, envelope.devices
        flipped = damage.flips if erased is None else damage.flips | erased
        return Envelope(records, None, coded, truth, flipped, erased, devices, likelihoods)

    def _damage(self, envelope: Envelope, sizes: Sizes) -> Damage:
        """Gathers what each device's medium does, under each of its conditions."""
        records, count = envelope.records, len(envelope.records)
        if envelope.devices is None and sizes.all_on_air and self._media[0].is_steady:
            return self._media[0].transmit_steadily(records, sizes.air_bits)
        parts = [
            (rows, sent, damage)
            for device, rows in envelope.runs()
            for sent, damage in self._media[device].transmit(
                records[rows],
                sizes.air_bits[rows],
                None if sizes.all_on_air else sizes.on_air[rows],
            )
        ]
        if len(parts) == 1 and sizes.all_on_air:
            return parts[0][2]
        whole = Damage(np.zeros((count, self.codec.coded_bytes), np.uint8))
        if any(damage.erased is not None for *_, damage in parts):
            whole.erased = np.zeros_like(whole.flips)
        if self.link.is_soft:
            whole.likelihoods = np.zeros((count, 8 * self.codec.coded_bytes), np.int8)
        whole.lost = np.zeros(count, np.bool_)
        for rows, sent, damage in parts:
            whole.flips[rows][sent] = damage.flips
            if whole.erased is not None and damage.erased is not None:
                whole.erased[rows][sent] = damage.erased
            if whole.likelihoods is not None and damage.likelihoods is not None:
                whole.likelihoods[rows][sent] = damage.likelihoods
            if damage.lost is not None:
                whole.lost[rows][sent] = damage.lost
        return whole
