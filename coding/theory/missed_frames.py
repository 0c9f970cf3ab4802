"""The probability that a CRC misses what a decoder leaves wrong, by the number of wrong words.

The likeliest errors are tried against the CRC, which gives a bound from below that is tight at
low p. All others get the mean over the ensemble of CRCs, which is tight where they are many.
"""

import math

import numpy as np

from coding.code import Decoder
from coding.crc import Crc
from coding.outcomes import Probabilities, Uncertain
from coding.theory.binomial import Distribution, binomial_terms
from coding.theory.crc_weights import SHALLOW, missed_errors
from coding.theory.effort import Effort
from coding.theory.ensemble import MARKOV, Untried
from coding.theory.light_codewords import (
    linear_form,
    missed_codewords,
    missed_shares,
    shared_checks,
)
from coding.theory.union_bound import long_errors_bound
from coding.theory.word_profile import WordProfile
from coding.theory.wrong_words import missed_sets
from coding.trellis import Termination, TrellisCode

_BUDGETS = {Effort.FORMULAS: 0, Effort.QUICK: 16_000, Effort.THOROUGH: 3_000_000}
"""The most sets of errors that one search lists."""
_GOOD_ENOUGH = 0.05
_MOST_TERMS = 64  # Frames with more wrong words are taken together.


def missed_frames(
    decoder: Decoder, word: Probabilities, crc: Crc, message_bits: int, p: float, effort: Effort
) -> Uncertain:
    """`word` is the decoder's at this p. The search is kept, and serves every other p."""
    if not word.undetected_range.stated or p == 0:
        return Uncertain.exactly(0.0)
    missed = _Frame(decoder, word, crc, message_bits, p, min(effort, Effort.QUICK)).missed()
    if effort is Effort.THOROUGH and missed.doubt > _GOOD_ENOUGH * missed.value:
        return _Frame(decoder, word, crc, message_bits, p, effort).missed()
    return missed


class _Frame:
    def __init__(
        self, decoder: Decoder, word: Probabilities, crc: Crc, bits: int, p: float, effort: Effort
    ) -> None:
        self._decoder, self._code, self._crc, self._p = decoder, decoder.code, crc, p
        self._word, self._bits, self._effort = word, bits, effort
        self._whole, self._rest = divmod(bits, self._code.dimension)
        self._words = self._whole + bool(self._rest)
        self._profile = WordProfile(decoder, word, p, _BUDGETS[effort])
        self._wrong, self._right = self._profile.wrong, self._profile.right
        # The last word is also right if only its padding is wrong.
        self._unseen = float(self._profile.hits(self._rest)[0]) if self._rest else 0.0
        self._gain = self._unseen * self._wrong / (self._right or 1)
        self._sign = self._profile.sign if crc.catches_odd_weights else 0.0

    def missed(self) -> Uncertain:
        terms = binomial_terms(self._words, self._wrong, self._right)
        found, untried = 0.0, Untried()
        for size in range(1, min(self._words, _MOST_TERMS) + 1):
            part, rest = self._one_word() if size == 1 else self._several(size, terms[size])
            found, untried = found + part, untried + rest
        beyond = terms[_MOST_TERMS + 1 :].sum()
        untried += self._untried(_MOST_TERMS + 1, beyond, self._profile.likeliest)
        if self._rest and found and self._right:
            most = min(1.0, found * self._wrong / self._right)
            untried += Untried(most, most * self._unseen, bias=most * self._unseen)
        verdict, wrong = untried.verdict(self._crc), self._word.undetected_range
        if not self._word.exact:
            by_size = float(terms @ np.arange(len(terms)) / (terms[1:].sum() or 1))
            doubt = verdict.doubt + verdict.value * by_size * wrong.doubt / self._wrong
            high = max(verdict.high, MARKOV * untried.missed)
            verdict = Uncertain(verdict.value, 0.0, high, doubt if wrong.is_close else high)
        return Uncertain.exactly(found) + verdict

    def _one_word(self) -> tuple[float, Untried]:
        """Where the weights of the codewords tell their probabilities, only those are counted."""
        spared = self._right ** (self._words - 1)
        if self._code.dimension <= self._crc.width:  # It is a burst that the CRC always catches.
            return 0.0, Untried()
        if self._profile.by_weight is None:
            mass = self._words * self._wrong * spared
            return self._several(1, mass * self._longer_than_the_crc())
        each, every = self._profile.by_weight
        found, untried = 0.0, Untried()
        for used, places in ((self._code.dimension, self._whole), (self._rest, 1)):
            if places and used > self._crc.width:
                counts, unsought = missed_codewords(self._code, self._crc, used, self._effort)
                found += places * spared * float(counts @ each)
                left, shares = every * unsought, self._missed_shares(used)
                if missed := float(left @ shares):
                    mass, likeliest = float(left.sum()), float(left * shares / missed @ each)
                    share = missed / mass * 2.0**self._crc.width
                    mass *= places * spared * (1 + self._gain * (used != self._rest))
                    untried += self._untried(1, mass, likeliest, share)
        return found, untried

    def _longer_than_the_crc(self) -> float:
        """At most this share of the errors is no burst that the CRC always catches."""
        code = self._code
        if isinstance(code, TrellisCode) and code.termination is Termination.TAIL:
            most = long_errors_bound(code.trellis, code.dimension, self._crc.width, self._p)
            return min(1.0, most / self._wrong)
        return 1.0

    def _several(self, size: int, mass: float) -> tuple[float, Untried]:
        """`mass` is the probability that so many words are wrong and the others right."""
        budget = self._profile.budget
        sets = missed_sets(self._decoder, self._crc, self._bits, budget) if budget else {}
        if size not in sets:
            return 0.0, self._untried(size, mass, self._profile.likeliest, *self._share(size))
        (tried, errors, shifts), listed = sets[size], self._profile.listed
        spared = self._right ** (self._words - size)
        found = float(shifts @ listed[errors].prod(axis=1)) * spared
        left = self._profile.share_after(tried)
        mass *= -math.expm1(size * math.log1p(-left)) if left < 1 else 1
        likeliest = self._profile.likeliest_after(tried)
        share, bias = self._share(size)
        # What is left has errors of either parity, in another proportion.
        return found, self._untried(size, mass, likeliest, share, bias + abs(self._sign) ** size)

    def _share(self, size: int) -> tuple[float, float]:
        """Of so many wrong words, the share that is missed and its bias, both times 2^width."""
        code, with_padded = self._code, min(1.0, size / self._words) * bool(self._rest)
        if isinstance(code, TrellisCode):
            return 1.0, 0.0
        without = (1 - with_padded) * (1 + self._gain)
        if size > 1:
            seen, excess = without + with_padded * (1 - self._unseen), self._excess(size)
            return seen * (1 + self._sign**size) + excess, excess
        share = bias = 0.0
        for used, part in ((code.dimension, without), (self._rest, with_padded)):
            if used > self._crc.width:  # The CRC catches one symbol, and two or three bits.
                hits = self._profile.hits(used)
                share += part * float(hits[1 + (code.symbol_bits <= self._crc.width) :].sum())
                bias += part * float(
                    hits[2:4].sum() * 0.3 if code.symbol_bits > 1 else hits[1:4].sum()
                )
        return share, bias

    def _excess(self, size: int) -> float:
        """How much more than its share this CRC misses of errors that are single bits, or alike."""
        crc, code = self._crc, self._code
        errors = missed_errors(crc, self._bits - crc.width, SHALLOW)
        if size != errors.distance:
            return 0.0
        share = (errors.counts[size] << crc.width) / math.comb(self._bits, size)
        hits = self._profile.hits(code.dimension)
        single = float(hits[1] / (hits[1:].sum() or 1)) ** size
        alike = min(1.0, self._profile.likeliest / self._wrong * self._profile.shifts) * (size == 2)
        return max(0.0, share - 1 - crc.catches_odd_weights) * max(single, alike)

    def _untried(
        self, size: int, mass: float, likeliest: float, share: float = 1.0, bias: float = 0.0
    ) -> Untried:
        """`likeliest` is for the rarest of the wrong words. The other two are as in `_share`."""
        code = self._code
        shared = shared_checks(code, self._crc) if self._effort else 0
        if shared > (self._profile.by_weight is not None and self._crc.catches_odd_weights):
            unchecked = (code.dimension / code.length) ** (size * self._profile.distance)
            share += unchecked * (2**shared - 1)
            bias += unchecked * (2**shared - 1 if shared > 1 else 0.25)
        spared = self._right ** max(0, self._words - size)
        likeliest *= self._profile.likeliest ** (size - 1) * spared
        unit, shifts = 2.0**-self._crc.width, self._words * self._profile.shifts
        return Untried.of(float(mass), share * unit, likeliest * shifts, bias * unit)

    def _missed_shares(self, used: int) -> Distribution:
        form = linear_form(self._code) if self._effort else None
        if form and not form.is_systematic:  # A word's weight says nothing of its message's.
            return np.full(self._code.length + 1, 2.0**-self._crc.width)
        return missed_shares(self._code.length, self._crc, used)
