"""The encoder stage of a fleet. It takes every envelope at once, and gives the source credits."""

from stages.base.stage import pace_ns
from stages.conditions import Conditions
from stages.encoder import EncoderStage
from stages.settings import Link
from stages.transmitters.fleet import ArqFleetTransmitter, FleetTransmitter
from stages.transmitters.interface import Transmitter
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock
from stages.transport.envelope import GIVEN_UP, REPAIR, Envelope, Hop, no_frames
from stages.transport.hop import CONFIRM_EVERY

# While that many envelopes await feedback, frames gather here rather than queue on the hops.
_MOST_UNANSWERED = 2


class FleetEncoderStage(EncoderStage):
    def __init__(self, link: Link, bus: Bus, wall: WallClock, conditions: Conditions) -> None:
        super().__init__(link, bus, wall, conditions)
        self._credits = self._outlet(Hop.CREDITS)
        self._frames.confirm_every = CONFIRM_EVERY
        self._answerable = 0  # envelopes

    def _new_transmitter(self) -> Transmitter:
        return (ArqFleetTransmitter if self.link.arq else FleetTransmitter)(self._transmitter_of)

    def _react(self) -> int:
        if self._feedback and self._answerable - self._feedback.received >= _MOST_UNANSWERED:
            return NEVER
        while self._coded.has_room and (frames := self._frames.take()):
            self._encode(frames)
            self._paced_until_ns = 0  # They have waited at the source.
            self._pace_ns = pace_ns(self.link, len(frames.runs()))
        return super()._react()

    def _send(self, envelope: Envelope) -> None:
        self._answerable += bool(len(envelope.records))
        facts = envelope.records["attempt"].tolist(), envelope.records["flags"].tolist()
        rows = zip(envelope.row_devices(), *facts, strict=True)
        if new := [
            device
            for device, attempt, flags in rows
            if attempt == 1 and not flags & (GIVEN_UP | REPAIR)
        ]:
            credits = no_frames()
            credits.notes = [{"credits": new}]
            self._credits.send(credits)
        super()._send(envelope)
