"""How a decoder's wrong words are spread, at one p: all that the verdict of a CRC rests on."""

import math
from functools import cached_property

import numpy as np

from coding.code import Decoder
from coding.outcomes import Probabilities
from coding.theory.binomial import Distribution, binomial_terms
from coding.theory.light_codewords import log_miscorrections, log_weights, overlaps
from coding.theory.wrong_words import known_distance, lightest_wrong, wrong_words

_ROUNDING = 1e-12
_UNKNOWN_WEIGHT = 32


class WordProfile:
    def __init__(self, decoder: Decoder, word: Probabilities, p: float, budget: int) -> None:
        """The budget is that of `wrong_words`, whose errors are the listed ones."""
        self._decoder, self._code, self._p = decoder, decoder.code, p
        # Only then does an error pattern fare alike in every word.
        self.budget = budget if word.right_is_exact else 0
        self._radius = decoder.sharp_radius if word.right_is_exact and p < 1 else None
        self.distance = known_distance(decoder.code)
        self.wrong = min(1.0, word.undetected_range.stated)
        self.right = min(word.right, 1 - self.wrong)

    @cached_property
    def by_weight(self) -> tuple[Distribution, Distribution] | None:
        """That a word becomes one given codeword of each weight, and any of them."""
        if self._radius is None or self._code.symbol_bits > 1:
            return None
        each = log_miscorrections(self._code.length, self._radius, self._p)
        return np.exp(each), np.exp(each + log_weights(self._code))

    def hits(self, bits: int, weight: int = 0) -> Distribution:
        """How many symbols of a codeword lie in so many bits. By default it has a likely weight."""
        code = self._code
        symbols, inside = code.length // code.symbol_bits, -(-bits // code.symbol_bits)
        lightest = self.distance if self.distance > 1 else _UNKNOWN_WEIGHT
        flipped = round(symbols * (1 - (1 - min(self._p, 0.5)) ** code.symbol_bits))
        return overlaps(symbols, inside, weight or min(symbols, max(lightest, flipped)))

    @cached_property
    def shifts(self) -> float:
        """The places within a word in which a cyclic code has one error."""
        return max(1, self._code.length / self._code.symbol_bits / (self.distance + 1))

    @cached_property
    def sign(self) -> float:
        """The mean of -1 to the weight of a wrong word's error."""
        if self.by_weight is None:
            return 0.0
        every = self.by_weight[1]
        weights = [weight for weight in np.argsort(every)[-8:].tolist() if every[weight]]
        hits = [self.hits(self._code.dimension, weight) for weight in weights]
        signs = [each[::2].sum() - each[1::2].sum() for each in hits]
        return float(np.average(signs, weights=every[weights] / every.max())) if weights else 0.0

    @cached_property
    def listed(self) -> Distribution:
        if not self.budget:
            return np.zeros(0)
        return wrong_words(self._decoder, self.budget).probabilities(self._p)

    def share_after(self, first: int) -> float:
        """Of the wrong words, those that are not among the first so many listed."""
        return min(1.0, float(self.listed[first:].sum() + self._unlisted) / self.wrong)

    def likeliest_after(self, first: int) -> float:
        """Roughly, and from above: the probability of any one of those."""
        return float(self.listed[first:].max(initial=0)) + self._likeliest_unlisted

    @cached_property
    def likeliest(self) -> float:
        return self.likeliest_after(0)

    @cached_property
    def _lightest_unlisted(self) -> int:
        decoder, budget = self._decoder, self.budget
        return wrong_words(decoder, budget).weights.stop if budget else lightest_wrong(decoder)

    @cached_property
    def _unlisted(self) -> float:
        heavier = binomial_terms(self._code.length, self._p, 1 - self._p)[self._lightest_unlisted :]
        left = max(0.0, self.wrong - float(self.listed.sum())) + _ROUNDING * self.wrong
        return min(left, float(heavier.sum()))

    @cached_property
    def _likeliest_unlisted(self) -> float:
        code, p, weight = self._code, self._p, self._lightest_unlisted
        if p > 0.5:
            return self._unlisted
        # No more patterns lead to a codeword than there are syndromes.
        bits = weight * math.log2(p) + (code.length - weight) * math.log2(1 - p)
        most = min(self._unlisted, 2 ** min(0.0, bits + code.length - code.dimension))
        if self._radius is None:
            return most
        nearest = log_miscorrections(code.length, self._radius, p)[self.distance]
        further = weight - lightest_wrong(self._decoder)
        return min(most, math.exp(nearest) * min(1.0, p * math.sqrt(code.length)) ** further)
