"""Reed-Solomon codes over GF(2^m), each symbol sent as m bits, most significant first."""

from functools import cached_property
from math import comb
from typing import NoReturn

import numpy as np

from coding.arrays import Bits
from coding.checks import CodeError
from coding.code import Correct, Decoder
from coding.codes.linear import LinearCode, checked_count, systematic_generator
from coding.codes.roots import (
    checked_first_root,
    checked_root_step,
    field_for,
    polynomial_with_roots,
)
from coding.decoders.algebraic import AlgebraicDecoder
from coding.fields.roots import Roots
from coding.layout import Layout, checked_layout
from coding.matrix_code import MatrixCode
from coding.outcomes import Probabilities
from coding.polynomials import terms_text
from coding.theory.spheres import MAX_LISTED_DIMENSION, estimated_outcomes, listed_outcomes

SYMBOL_BITS = range(3, 9)
MAX_SYMBOLS = (1 << SYMBOL_BITS[-1]) - 1


class ReedSolomonCode(MatrixCode):
    """The words of n symbols that are zero at the roots. Build one with `reed_solomon`.

    As for every code, `length` and `dimension` count bits, and distances count symbols.
    """

    def __init__(self, n: int, roots: Roots, layout: Layout) -> None:
        self.roots, self.layout, self.symbol_bits = roots, layout, roots.field.degree
        self._n, self._k = n, n - roots.count
        self.length, self.dimension = n * self.symbol_bits, self._k * self.symbol_bits

    @property
    def name(self) -> str:
        is_shortened = self._n < self.roots.field.order - 1
        return f"{'shortened ' * is_shortened}Reed-Solomon ({self._n},{self._k})"

    @cached_property
    def polynomial(self) -> tuple[int, ...]:
        """The coefficients of g(x), lowest degree first."""
        return tuple(polynomial_with_roots(self.roots.field, self.roots.powers))

    @property
    def designed_distance(self) -> int:
        return self.roots.count + 1

    @property
    def minimum_distance(self) -> int:
        return self.designed_distance

    @cached_property
    def weight_distribution(self) -> tuple[int, ...]:
        """That of any code that meets Singleton's bound.

        >>> reed_solomon(7, 3).weight_distribution
        (1, 0, 0, 0, 0, 147, 147, 217)
        """
        q, distance = self.roots.field.order, self.designed_distance
        counts, filling = [1] + [0] * (distance - 1), 0
        for weight in range(distance, self._n + 1):
            # How many codewords, up to a factor, are nonzero in just these positions.
            sign = -1 if (weight - distance) % 2 else 1
            filling = (q - 1) * filling + sign * comb(weight - 2, distance - 2)
            counts.append(comb(self._n, weight) * (q - 1) * filling)
        return tuple(counts)

    def facts(self) -> dict[str, str | int]:
        return {"generator_polynomial": terms_text(self.polynomial), **self.roots.facts()}

    # The matrices wait until they are needed, which mypy takes for making them read-only.
    @cached_property
    def generator(self) -> Bits:  # type: ignore[override]
        return systematic_generator(self._parity, self.layout)

    @cached_property
    def parity_check(self) -> Bits:  # type: ignore[override]
        """H of the code's bits. A syndrome is the remainder by g(x)."""
        identity = np.eye(self.redundancy, dtype=np.uint8)
        blocks = [self._parity.T, identity]
        return np.hstack(blocks if self.layout == Layout.MESSAGE_FIRST else blocks[::-1])

    @cached_property
    def independent_checks(self) -> Bits:  # type: ignore[override]
        return self.parity_check

    @cached_property
    def message_reader(self) -> Bits:  # type: ignore[override]
        start = 0 if self.layout == Layout.MESSAGE_FIRST else self.redundancy
        return np.eye(self.length, self.dimension, -start, np.uint8)

    @cached_property
    def binary_image(self) -> LinearCode:
        """The same words as a binary code, which knows nothing of symbols."""
        checks = self.parity_check
        return LinearCode(self.generator, checks, layout=self.layout, family="binary image")

    def decoder(self, correct: Correct = None) -> Decoder:
        return AlgebraicDecoder(self, self.roots, correct, self.outcomes_within)

    def outcomes_within(self, radius: int, p: float) -> Probabilities:
        """A word's probabilities on a BSC, with a decoder that corrects this many symbols."""
        if self.dimension <= MAX_LISTED_DIMENSION:
            return listed_outcomes(p, self._symbol_weights, self.symbol_bits, radius)
        return estimated_outcomes(p, self.weight_distribution, self.symbol_bits, radius)

    def shortened(self, s: int) -> "ReedSolomonCode":
        """Without the s message symbols of highest degree."""
        s = checked_count(s, f"shorten, the message symbols to drop from {self},", 0, self._k - 1)
        return ReedSolomonCode(self._n - s, self.roots, self.layout)

    def extended(self) -> NoReturn:
        raise CodeError(f"{self} cannot be extended: one more bit would not be a whole symbol.")

    @cached_property
    def _parity(self) -> Bits:
        """P: for each bit of the message, the parity bits that it flips."""
        field, lower = self.roots.field, np.array(self.polynomial[:-1])
        multiples = field.multiply(np.arange(field.order)[:, np.newaxis], lower)
        remainders = [lower]  # Of x^(n-k), x^(n-k+1) and so on.
        while len(remainders) < self._k:
            last = remainders[-1]
            remainders.append(np.append(0, last[:-1]) ^ multiples[last[-1]])
        rows = np.flip(remainders) if self.layout == Layout.MESSAGE_FIRST else np.array(remainders)
        places = np.arange(self.symbol_bits)[::-1]
        symbols = field.multiply(rows[:, np.newaxis], 1 << places[:, np.newaxis])
        return (symbols[..., np.newaxis] >> places & 1).astype(np.uint8).reshape(self.dimension, -1)

    @cached_property
    def _symbol_weights(self) -> Bits:
        """For every codeword, the ones in each of its symbols."""
        rows = self.generator.reshape(self.dimension, self._n, -1)
        words = np.zeros((1, self._n), np.uint8)
        for row in np.packbits(rows, axis=2)[..., 0]:
            words = np.vstack([words, words ^ row])
        return np.bitwise_count(words)


def reed_solomon(
    n: int,
    k: int,
    *,
    symbol_bits: int | None = None,
    field_polynomial: int | None = None,
    first_root: int = 1,
    root_step: int = 1,
    layout: Layout = Layout.MESSAGE_FIRST,
) -> ReedSolomonCode:
    """The systematic code of n symbols whose g(x) has n - k roots in a row from α^first_root.

    Symbols are the smallest that allow n, unless `symbol_bits` or `field_polynomial` says
    otherwise. An n below 2^symbol_bits - 1 gives a shortened code. With a `root_step`, the roots
    are those powers of α^root_step.

    >>> code = reed_solomon(204, 188, first_root=0)
    >>> print(code, code.symbol_bits, code.length, code.minimum_distance)
    shortened Reed-Solomon (204,188) 8 1632 17
    """
    n = checked_count(n, "A Reed-Solomon code's number of symbols n", 2, MAX_SYMBOLS)
    k = checked_count(k, "A Reed-Solomon code's number of message symbols k", 1)
    if k >= n:
        raise CodeError(
            f"There is no Reed-Solomon ({n},{k}) code: k is less than n. The nearest is "
            f"({n},{n - 1}), and each error to correct takes two parity symbols."
        )
    degrees = SYMBOL_BITS
    if symbol_bits is not None:
        m = checked_count(symbol_bits, "symbol_bits", degrees[0], degrees[-1])
        degrees = range(m, m + 1)
    field = field_for(n, field_polynomial, degrees)
    first = checked_first_root(first_root, field)
    roots = Roots(field, first, n - k, checked_root_step(root_step, field, n))
    return ReedSolomonCode(n, roots, checked_layout(layout))
