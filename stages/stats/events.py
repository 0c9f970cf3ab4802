"""What happened to the frames of one envelope, described only as far as somebody asks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coding.code import WordStatus
from coding.outcomes import Outcome
from stages.codec import Decoded, FrameCodec
from stages.packet_fec.blocks import Fate
from stages.settings import SECOND_NS
from stages.stats.classifier import NO_OUTCOME
from stages.transport.envelope import REPAIR, Envelope, present


class EventKind(StrEnum):
    """In the order in which they can happen to one transmission."""

    RETRANSMISSION = "retransmission"
    REPAIR = "repair"
    CORRECTED = "corrected"
    DETECTED = "detected"
    UNDETECTED = "undetected"
    LOST = "lost"
    RECOVERED = "recovered"
    DROP = "drop"


_ALL_KINDS = tuple(EventKind)
_ERRORS = {EventKind.CORRECTED, EventKind.DETECTED, EventKind.UNDETECTED}
_KINDS = {int(each): EventKind[each.name] for each in Outcome if each is not Outcome.CLEAN}


@dataclass(slots=True)
class Events:
    codec: FrameCodec
    envelope: Envelope  # as it was on air
    in_code_order: Envelope  # as it was decoded, after any combining
    decoded: Decoded
    outcomes: NDArray[np.uint8]
    retransmissions: int
    repairs: int
    dropped: list[int]  # the rows that dropped a frame
    ids: Mapping[int, str]  # of a fleet's devices
    topics: list[str | None] | None
    fates: list[Fate]  # of earlier frames, under a code across frames
    is_reverse: bool = False

    @property
    def counts(self) -> dict[EventKind, int]:
        """Of the kinds that occurred. They are listed here in the order of `EventKind`."""
        recovered = len([fate for fate in self.fates if fate.is_recovered])
        counts = self.retransmissions, self.repairs, *map(self.outcomes.tobytes().count, _KINDS)
        counts += recovered, len(self.dropped) + len(self.fates) - recovered
        return {kind: count for kind, count in zip(_ALL_KINDS, counts, strict=True) if count}

    def described(self, kind: EventKind | None = None) -> Iterator[dict[str, Any]]:
        """The events of one kind, or all, in link order."""
        columns = self.outcomes, self.envelope.records["attempt"], self.envelope.records["flags"]
        fates, dropped = self.fates[::-1], set(self.dropped)
        for row, facts in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
            outcome, attempt, flags = facts
            for each in (
                attempt > 1 and outcome != NO_OUTCOME and EventKind.RETRANSMISSION,
                flags & REPAIR and EventKind.REPAIR,
                _KINDS.get(outcome),
                row in dropped and EventKind.DROP,
            ):
                if each and kind in (None, each):
                    yield self._describe(each, row)
            while fates and fates[-1].row == row:
                fate = fates.pop()
                if kind in (
                    None,
                    each := EventKind.RECOVERED if fate.is_recovered else EventKind.DROP,
                ):
                    yield self._describe(each, row, fate)

    def _describe(self, kind: EventKind, row: int, fate: Fate | None = None) -> dict[str, Any]:
        record = self.envelope.records.item(row)
        frame, transmission, _, _, start_ns, _, arrival_ns, attempt, *_, flags = record
        time_ns = start_ns if kind in (EventKind.RETRANSMISSION, EventKind.REPAIR) else arrival_ns
        event: dict[str, Any] = {
            "event": kind.value,
            "frame": fate.frame if fate else frame,
            "attempt": attempt,
            "transmission": None if fate or transmission < 0 else transmission,
            "link_time_s": time_ns / SECOND_NS,
        }
        if flags & REPAIR and not fate:
            event["repair"] = True
        if self.is_reverse:
            event["direction"] = "reverse"
        if self.envelope.devices is not None:
            event["device"] = self.ids[self.envelope.devices.item(row)]
        if self.topics and (topic := fate.topic if fate else self.topics[row]):
            event["topic"] = topic
        if kind in _ERRORS:
            flipped = np.unpackbits(present(self.envelope.flipped)[row]).nonzero()[0].tolist()
            event |= {"flipped": flipped, "syndrome": self._syndromes(row)}
            if self.decoded.crc_holds is not None and not self.decoded.crc_holds[row]:
                event["crc"] = "failed"
        if kind is EventKind.UNDETECTED and WordStatus.CORRECTED in self.decoded.statuses[row]:
            event["miscorrected"] = True
        return event

    def _syndromes(self, row: int) -> dict[str, str]:
        """Of the words that were hit: the others' are zero."""
        if (n := self.codec.code.length) == self.codec.code.dimension:
            return {}
        received = np.unpackbits(present(self.in_code_order.coded)[row])
        flipped = np.flatnonzero(np.unpackbits(present(self.in_code_order.flipped)[row])).tolist()
        syndromes = {}
        for word in dict.fromkeys(position // n for position in flipped):
            syndrome = self.codec.decoder.syndrome(received[word * n : (word + 1) * n])
            if syndrome is not None and len(syndrome):
                syndromes[str(word)] = (syndrome + ord("0")).tobytes().decode()
        return syndromes
