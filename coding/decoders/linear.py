"""What the decoders of linear codes share: the syndrome, and the chances of each outcome."""

from collections.abc import Sequence
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from coding.arrays import Bits
from coding.code import CodeError, Decoder
from coding.matrices import product
from coding.outcomes import Chances
from coding.weights import binomials, pattern_chance

if TYPE_CHECKING:
    from coding.codes.linear import LinearCode


class LinearDecoder(Decoder):
    """Corrects words within `radius` of a codeword and rejects the rest; None rejects nothing."""

    code: "LinearCode"

    def __init__(self, code: "LinearCode", radius: int | None) -> None:
        self.code = code
        self.radius = radius

    @property
    def can_reject(self) -> bool:
        if self.radius is None:
            return False
        sphere = sum(comb(self.code.length, errors) for errors in range(self.radius + 1))
        return sphere < 1 << self.code.redundancy

    @property
    def can_correct(self) -> bool:
        return self.radius != 0 and self.code.redundancy > 0

    def syndrome(self, word: Bits) -> Bits:
        return product(self.code.parity_check, self._checked(word))

    def word_chances(self, p: float) -> Chances | None:
        codewords = self.code.weight_distribution
        if codewords is None or self.radius is None:
            return None
        patterns = binomials(self.code.length)
        right = [count if weight <= self.radius else 0 for weight, count in enumerate(patterns)]
        return self._chances(p, right, accepted=_within_radius(codewords, self.radius))

    def _chances(self, p: float, right: Sequence[int], accepted: Sequence[int]) -> Chances:
        """Chances from how many error patterns of each weight are put right, and are accepted.

        Subtracting exact counts, and never probabilities, keeps the precision of a tiny result.
        """
        length, codewords = self.code.length, self.code.weight_distribution
        assert codewords is not None
        wrong = _minus(accepted, right)
        return Chances(
            clean=pattern_chance([1] + [0] * length, p),
            corrected=pattern_chance([0, *right[1:]], p),
            detected=pattern_chance(_minus(binomials(length), accepted), p),
            undetected=pattern_chance(wrong, p),
            miscorrected=pattern_chance(_minus(wrong, [0, *codewords[1:]]), p),
        )

    def _checked(self, word: Bits) -> Bits:
        bits = np.asarray(word)
        if bits.shape != (self.code.length,) or ((bits != 0) & (bits != 1)).any():
            raise CodeError(f"A word of {self.code} is {self.code.length} bits, each 0 or 1.")
        return bits.astype(np.uint8)


def _minus(counts: Sequence[int], part: Sequence[int]) -> list[int]:
    return [count - taken for count, taken in zip(counts, part, strict=True)]


def _within_radius(codewords: Sequence[int], radius: int) -> list[int]:
    """How many words of each weight lie within the radius of a codeword. No spheres overlap."""
    length = len(codewords) - 1
    words = [0] * (length + 1)
    for weight, count in enumerate(codewords):
        for cleared in range(min(radius, weight) + 1 if count else 0):
            ways = count * comb(weight, cleared)
            for added in range(min(radius - cleared, length - weight) + 1):
                words[weight - cleared + added] += ways * comb(length - weight, added)
    return words
