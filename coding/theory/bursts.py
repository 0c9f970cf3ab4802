"""The probability of each outcome for words and transmissions on a Gilbert-Elliott channel."""

from dataclasses import replace
from typing import NamedTuple

from coding.code import Decoder
from coding.crc import Crc
from coding.interleaver import Interleaver
from coding.noise.gilbert_elliott import TwoStates
from coding.outcomes import Probabilities
from coding.theory.error_counts import Outcomes, Transfer
from coding.theory.frames import after_loss
from coding.theory.interleaving import Grid, frame_outcomes
from coding.weights import sphere_size

_MOST_HIDDEN = 0.25
"""There is no estimate if padding may hide about this share of the failures, or more."""


class BurstProbabilities(NamedTuple):
    words: Probabilities | None = None
    transmissions: Probabilities | None = None
    most_spoiled: float | None = None
    """A bound from above on a transmission's being lost, rejected or wrong."""
    transfer: Transfer | None = None
    """What `transmissions` comes from: before any loss, and by the chain's states."""


def burst_probabilities(
    decoder: Decoder,
    crc: Crc | None,
    payload_bits: int,
    interleaver: Interleaver | None,
    chain: TwoStates,
    loss: float = 0.0,
) -> BurstProbabilities:
    """For a frame that begins in the chain's steady state, and a decoder with a `sharp_radius`.

    Counting errors tells whether a word fails, but not whether that is noticed, so most results
    lack `has_split`. Deep interleaving whose rows cut across words leaves only a bound on the
    frame. A word that is wrong in its padding alone counts as failed, so with padding
    `transmissions` is an estimate.

    >>> from coding import hamming
    >>> chain = TwoStates.of_bursts(p=1e-3, burst_length=8)
    >>> f"{burst_probabilities(hamming(3).decoder(), None, 64, None, chain).words.failed:.2e}"
    '1.95e-03'
    """
    code, radius = decoder.code, decoder.sharp_radius
    if radius is None:
        return BurstProbabilities()
    message_bits = payload_bits + (crc.width if crc else 0)
    words, symbols = -(-message_bits // code.dimension), code.length // code.symbol_bits
    grid = Grid(words, symbols, interleaver.width(words * symbols) if interleaver else 1)
    counted = frame_outcomes(chain, grid, code.symbol_bits, radius)
    if counted is None:
        return BurstProbabilities()

    padding = 1 - message_bits / (words * code.dimension)
    accepted = sphere_size(symbols, radius, code.symbol_bits) / (1 << code.length - code.dimension)
    transmissions = None
    if counted.frame is not None and padding * accepted < _MOST_HIDDEN:
        transmissions = after_loss(_outcomes(Outcomes.of(counted.frame, chain), decoder, crc), loss)
        if padding:
            transmissions = replace(transmissions, exact=False, only_split_estimated=False)
    most_spoiled = loss + (1 - loss) * counted.most_failed
    word = _outcomes(counted.word, decoder, None)
    return BurstProbabilities(word, transmissions, most_spoiled, counted.frame)


def _outcomes(counted: Outcomes, decoder: Decoder, crc: Crc | None) -> Probabilities:
    clean, corrected, failed = counted
    detected = failed if crc or decoder.can_reject else 0.0
    outcomes = Probabilities(clean, corrected, detected, failed - detected, 0.0)
    if crc or decoder.can_reject or decoder.can_correct:
        return replace(outcomes, exact=False, only_split_estimated=True, has_split=False)
    return outcomes
