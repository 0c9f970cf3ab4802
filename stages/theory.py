"""What theory expects of a whole link on a binary symmetric channel."""

import math
from dataclasses import dataclass
from enum import StrEnum

from coding.outcomes import Chances
from coding.theory.frames import transmission_chances
from coding.theory.protocols import (
    go_back_n_efficiency,
    stop_and_wait_efficiency,
    streaming_efficiency,
)
from stages.codec import FrameCodec
from stages.settings import SECOND_NS, Arq, ArqProtocol, Link

# An effect that a formula leaves out is ignored below this share of the result.
_NEGLIGIBLE = 1e-4


class Kind(StrEnum):
    EXACT = "exact"
    APPROXIMATE = "approximate"
    BOUND = "bound"  # from above


@dataclass(frozen=True)
class Prediction:
    value: float
    kind: Kind


@dataclass(frozen=True)
class Theory:
    """For frames of full length and a source that never runs dry. None where no formula holds."""

    words: Chances | None = None
    transmissions: Chances | None = None
    efficiency: Prediction | None = None


def link_theory(link: Link, p: float | None) -> Theory:
    """`p` is None for any channel but a BSC."""
    if p is None:
        return Theory()
    chances = transmission_chances(link.decoder, link.crc, link.payload_bits, p, link.path.loss)
    efficiency = _efficiency(link, chances) if chances else None
    return Theory(link.decoder.word_chances(p), chances, efficiency)


def _efficiency(link: Link, chances: Chances) -> Prediction:
    slot_ns = link.path.airtime_ns(FrameCodec(link).full_coded_bits + link.header_bits)
    rate = link.payload_bits / (slot_ns * link.path.bit_rate / SECOND_NS)
    value, kind = streaming_efficiency(rate, chances.right), Kind.EXACT
    if link.arq:
        value, kind = _arq_efficiency(link, link.arq, chances, rate, slot_ns)
    return Prediction(value, Kind.APPROXIMATE if kind is Kind.EXACT and not chances.exact else kind)


def _arq_efficiency(
    link: Link, arq: Arq, chances: Chances, rate: float, slot_ns: int
) -> tuple[float, Kind]:
    round_trip = arq.round_trip_ns(link.path) / slot_ns
    timeout = arq.timer_ns(link.path) / slot_ns
    streaming = streaming_efficiency(rate, chances.right)
    if timeout < round_trip:
        return streaming, Kind.BOUND
    kind = Kind.BOUND if link.path.feedback_loss else Kind.EXACT
    window = arq.window_frames(link.path, slot_ns)
    if window == 1:
        value = stop_and_wait_efficiency(
            rate, chances.right, round_trip, lost=chances.lost, timeout=timeout
        )
        return value, kind
    slots_per_try = 1 + math.ceil(timeout if chances.lost else round_trip)
    if window < slots_per_try:
        return streaming * min(1.0, window / (1 + round_trip)), Kind.BOUND
    failure = chances.detected + chances.lost
    tries = math.inf if arq.max_retries is None else arq.max_retries + 1
    if arq.protocol is ArqProtocol.GO_BACK_N:
        value = go_back_n_efficiency(
            rate, chances.right, chances.detected, round_trip, lost=chances.lost, timeout=timeout
        )
        # With a short delay, the frame after one that is given up gets an extra try.
        if kind is Kind.EXACT and failure**tries > _NEGLIGIBLE:
            kind = Kind.APPROXIMATE
        return value, kind
    # The window stalls, for one try's slots, whenever a frame needs more tries than it covers.
    tries_covered = window // slots_per_try
    if tries > tries_covered and failure**tries_covered * slots_per_try > _NEGLIGIBLE:
        kind = Kind.BOUND
    return streaming, kind
