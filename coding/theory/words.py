"""The probability of each outcome for one word on a BSC, with what is shown of each estimate."""

from dataclasses import replace

from coding.code import Decoder
from coding.crc import Crc
from coding.outcomes import Probabilities, Uncertain
from coding.theory.binomial import binomial_terms, clean_and_hit
from coding.theory.effort import Effort
from coding.theory.failure_curve import FailureCurve, failure_curve
from coding.theory.union_bound import union_bound
from coding.trellis import Termination, TrellisCode

_MOST_SAMPLED_BITS = 1 << 17
_RARELY_SEEN = 1e-6
_USEFUL_BOUND = 0.05


def word_probabilities(
    decoder: Decoder, p: float, effort: Effort = Effort.QUICK, crc: Crc | None = None
) -> Probabilities | None:
    """The decoder's own formula, if it is exact enough, and else samples if the effort allows.

    A CRC that ends the word's message changes nothing here, but is checked in the same samples.
    """
    word = decoder.word_chances(p)
    if word and not word.right_is_exact and isinstance(decoder.code, TrellisCode):
        word = _with_union_bound(word, decoder, decoder.code, p)
    curve = curve_for(decoder, word, effort, crc)
    return _sampled(curve, word, decoder, p) if curve else word


def curve_for(
    decoder: Decoder, word: Probabilities | None, effort: Effort, crc: Crc | None
) -> FailureCurve | None:
    """None where sampling is not allowed, or would add nothing to what is known of the word."""
    if effort is not Effort.THOROUGH or decoder.code.length > _MOST_SAMPLED_BITS:
        return None
    if word and (word.right_is_exact or word.failed_range.high < _RARELY_SEEN):
        return None
    return failure_curve(decoder, crc, _guaranteed_radius(decoder))


def _with_union_bound(
    word: Probabilities, decoder: Decoder, code: TrellisCode, p: float
) -> Probabilities:
    """The formula has the bound's first terms, and is 1.2 to 2.3 times too high, as events overlap.

    So the bound is stated, until it diverges and only the formula says anything.
    """

    def under(value: float, high: float) -> Uncertain:
        doubt = value * (0.5 if high < _USEFUL_BOUND else 0.15)
        return Uncertain(value, 0.0, max(value, min(high, 1.0)), doubt)

    is_tailed = code.termination is Termination.TAIL
    wrong = union_bound(code.trellis, code.dimension, p) if is_tailed else 1.0
    beyond = float(binomial_terms(code.length, p, 1 - p)[_reach(decoder) + 1 :].sum())
    failed, undetected = under(word.failed, wrong + beyond), under(word.undetected, wrong)
    return replace(word, failed_estimate=failed, undetected_estimate=undetected)


def _reach(viterbi: Decoder) -> int:
    """The most bits that it changes."""
    radius: int | None = getattr(viterbi, "radius", None)
    return viterbi.code.length if radius is None else radius


def _guaranteed_radius(decoder: Decoder) -> int:
    if isinstance(decoder.code, TrellisCode):
        return min(_reach(decoder), (decoder.code.designed_distance - 1) // 2)
    return decoder.sharp_radius or 0


def _sampled(
    curve: FailureCurve, formula: Probabilities | None, decoder: Decoder, p: float
) -> Probabilities:
    failed = curve.failed(p)
    wrong = curve.part("wrong", p) if decoder.can_reject else failed
    if formula:
        failed = better(failed, formula.failed_range)
        wrong = better(wrong, formula.undetected_range).within(0, failed.high)
    clean, hit = clean_and_hit(decoder.code.length, p)
    undetected = min(wrong.value, failed.value)
    return Probabilities(
        clean=clean,
        corrected=max(0.0, hit - failed.value),
        detected=failed.value - undetected,
        undetected=undetected,
        miscorrected=undetected * decoder.can_correct,
        exact=False,
        failed_estimate=failed,
        undetected_estimate=wrong,
    )


def better(sampled: Uncertain, known: Uncertain) -> Uncertain:
    """The samples' estimate if it is close, and in any case the narrower of each pair of ends."""
    best, other = (sampled, known) if sampled.is_close else (known, sampled)
    return best.within(other.low, other.high)
