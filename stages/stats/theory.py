"""What theory expects of a whole link on a binary symmetric or a Gilbert-Elliott channel."""

from dataclasses import dataclass

from coding.noise.gilbert_elliott import TwoStates
from coding.outcomes import Probabilities
from coding.theory.bursts import burst_probabilities
from coding.theory.frames import transmission_probabilities
from stages.arq import formulas_of
from stages.arq.theory import NEGLIGIBLE, Kind, Prediction, Slots
from stages.settings import SECOND_NS, ArqProtocol, Link

__all__ = ["Kind", "Prediction", "Slots", "Theory", "link_theory"]

_MOST_DOUBT = 0.03  # The share by which an efficiency that rests on a bound may be too low.


@dataclass(frozen=True)
class Theory:
    """For frames of full length and a source that never runs dry. None where no formula holds."""

    words: Probabilities | None = None
    transmissions: Probabilities | None = None
    efficiency: Prediction | None = None
    independent: bool = True
    """Whether successive transmissions meet independent bit errors. Loss may still be in bursts."""
    independent_attempts: bool = True
    """Whether those of one frame do, and the frame's fate rests on no other's."""
    most_spoiled: float | None = None
    """With bursts: a bound from above on a transmission's being lost, rejected or wrong."""


def link_theory(link: Link, p: float | TwoStates | None) -> Theory:
    """`p` is a BSC's, or a Gilbert-Elliott channel's chain, or None for any other channel."""
    if p is None:
        return Theory()
    if isinstance(p, TwoStates):
        return _burst_theory(link, p)
    outcomes = transmission_probabilities(
        link.decoder, link.crc, link.payload_bits, p, link.path.loss
    )
    formulas = formulas_of(link, outcomes)
    efficiency = formulas.efficiency() if formulas else None
    return Theory(link.decoder.word_chances(p), outcomes, efficiency)


def _burst_theory(link: Link, chain: TwoStates) -> Theory:
    slots = Slots.of(link)

    def forgets(wait: float) -> bool:
        idle_ns = slots.slot_ns * (1 + wait) - slots.airtime_ns
        idle_bits = int(idle_ns * link.path.bit_rate / SECOND_NS)
        return chain.forgets_within(idle_bits + link.header_bits, NEGLIGIBLE)

    wait = min(slots.round_trip, slots.timeout)
    independent, forgets_attempts = forgets(wait if slots.window == 1 else 0), forgets(wait)
    # A sender whose timing follows bursts that are still going on does not meet the steady state.
    if not (forgets_attempts or (slots.window == 1 and not slots.times_out_early)):
        return Theory(independent=False, independent_attempts=False)
    words, outcomes, most_spoiled = burst_probabilities(
        link.decoder, link.crc, link.payload_bits, link.interleaver, chain, link.path.loss
    )
    # Go-back-N's formulas need the split of the failures, and independent neighbours.
    goes_back = link.arq is not None and link.arq.protocol is ArqProtocol.GO_BACK_N
    formulas = None if goes_back else formulas_of(link, outcomes or _at_worst(link, most_spoiled))
    efficiency = formulas.efficiency() if formulas else None
    if efficiency and efficiency.kind is Kind.BOUND and not (outcomes and outcomes.right_is_exact):
        efficiency = None  # Too many failures give no bound from above.
    independent_attempts = forgets_attempts and not goes_back
    return Theory(words, outcomes, efficiency, independent, independent_attempts, most_spoiled)


def _at_worst(link: Link, most_spoiled: float | None) -> Probabilities | None:
    """The outcomes if the bound were met, provided that it leaves little doubt about `right`."""
    loss = link.path.loss
    if most_spoiled is None or most_spoiled - loss > _MOST_DOUBT * (1 - loss):
        return None
    return Probabilities(1 - most_spoiled, 0.0, most_spoiled - loss, 0.0, 0.0, loss, exact=False)
