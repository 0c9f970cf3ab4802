"""What happened to the frames of one envelope, described only as far as somebody asks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Flags
from coding.code import WordStatus
from coding.outcomes import Outcome
from stages.codec import Decoded, FrameCodec
from stages.settings import SECOND_NS
from stages.stats.classifier import NO_OUTCOME
from stages.transport.envelope import Envelope, present


class EventKind(StrEnum):
    """In the order in which they can happen to one transmission."""

    RETRANSMISSION = "retransmission"
    CORRECTED = "corrected"
    DETECTED = "detected"
    UNDETECTED = "undetected"
    LOST = "lost"
    DROP = "drop"


_ERRORS = {EventKind.CORRECTED, EventKind.DETECTED, EventKind.UNDETECTED}
_KINDS = {int(each): EventKind[each.name] for each in Outcome if each is not Outcome.CLEAN}


@dataclass(frozen=True)
class Events:
    codec: FrameCodec
    envelope: Envelope  # as it was on air
    in_code_order: Envelope
    decoded: Decoded
    outcomes: NDArray[np.uint8]
    dropped: Flags
    ids: Mapping[int, str]  # of a fleet's devices
    topics: list[str | None] | None
    is_reverse: bool = False

    @cached_property
    def counts(self) -> dict[EventKind, int]:
        outcomes = self.outcomes.tobytes()
        counts = {kind: outcomes.count(outcome) for outcome, kind in _KINDS.items()}
        repeats, drops = (rows.tobytes().count(1) for rows in (self._repeated, self.dropped))
        return {EventKind.RETRANSMISSION: repeats, **counts, EventKind.DROP: drops}

    def described(self, kind: EventKind | None = None) -> Iterator[dict[str, Any]]:
        """The events of one kind, or all, in link order."""
        facts = self._repeated.tolist(), self.outcomes.tolist(), self.dropped.tolist()
        for row, (is_repeat, outcome, is_dropped) in enumerate(zip(*facts, strict=True)):
            kinds = (
                is_repeat and EventKind.RETRANSMISSION,
                _KINDS.get(outcome),
                is_dropped and EventKind.DROP,
            )
            for each in kinds:
                if each and kind in (None, each):
                    yield self._describe(each, row)

    @cached_property
    def _repeated(self) -> Flags:
        repeated: Flags = (self.envelope.records["attempt"] > 1) & (self.outcomes != NO_OUTCOME)
        return repeated

    def _describe(self, kind: EventKind, row: int) -> dict[str, Any]:
        record = self.envelope.records.item(row)
        frame, transmission, _, _, start_ns, _, arrival_ns, attempt, *_ = record
        time_ns = start_ns if kind is EventKind.RETRANSMISSION else arrival_ns
        event: dict[str, Any] = {
            "event": kind.value,
            "frame": frame,
            "attempt": attempt,
            "transmission": transmission if transmission >= 0 else None,
            "link_time_s": time_ns / SECOND_NS,
        }
        if self.is_reverse:
            event["direction"] = "reverse"
        if self.envelope.devices is not None:
            event["device"] = self.ids[self.envelope.devices.item(row)]
        if self.topics:
            event["topic"] = self.topics[row]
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
