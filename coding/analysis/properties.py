"""What a code guarantees, and how well it fills its space."""

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, islice

import numpy as np

from coding.analysis.bounds import Bounds, bounds_from, distance_bounds, outcome_bounds
from coding.checks import CodeError
from coding.code import Code, Correct
from coding.codes import LdpcCode, LinearCode, ReedSolomonCode
from coding.decoders.coset_leaders import MAX_REDUNDANCY, CosetLeaders, syndrome_columns
from coding.decoders.radius import asked_burst, asked_radius
from coding.matrix_code import MatrixCode
from coding.outcomes import Probabilities
from coding.theory.patterns import bounded_outcomes
from coding.weights import shells

_QUICK_SEARCH_STEPS = 1 << 24  # NumPy takes this many in less time than Numba takes to import.


class Analysis:
    """A code's properties, each computed when first asked for.

    What is too large to compute is None, or `Bounds` that do not meet. `detects`, `corrects` and
    `trades` follow from the distance's lower bound, so they always hold.

    >>> from coding import hamming
    >>> analysis = Analysis(hamming(3))
    >>> analysis.distance.exact, analysis.corrects, analysis.perfect, analysis.coset_leader_weights
    (3, 1, True, (1, 7))
    >>> f"{analysis.chances(0.01, correct=0).undetected:.3e}"
    '6.792e-06'
    """

    def __init__(self, code: Code) -> None:
        self.code = code

    @property
    def linear(self) -> bool:
        return isinstance(self.code, MatrixCode)

    @property
    def rate(self) -> float:
        return self.code.dimension / self.code.length

    @cached_property
    def distance(self) -> Bounds[int]:
        return distance_bounds(self.code)

    @property
    def detects(self) -> int:
        """The errors per word that are always noticed, if none are corrected."""
        return self.distance.at_least - 1

    @property
    def corrects(self) -> int:
        return self.detects // 2

    @property
    def trades(self) -> dict[int, int]:
        """For each number t of errors corrected, the number l still detected: d >= t + l + 1."""
        return {corrected: self.detects - corrected for corrected in range(self.corrects + 1)}

    @cached_property
    def sphere_sizes(self) -> tuple[int, ...]:
        """The words within each radius of a codeword, up to one more than the code corrects."""
        return tuple(islice(self._spheres(), self.corrects + 2))

    @cached_property
    def perfect(self) -> bool | None:
        """Whether the spheres that the code corrects hold every word."""
        radius, size = self._covering_sphere()
        fills = size == 1 << self.code.length - self.code.dimension
        if not fills or 2 * radius + 1 > self.distance.at_most:
            return False
        return True if radius == self.corrects else None

    @cached_property
    def coset_leader_weights(self) -> tuple[int, ...] | None:
        """How many coset leaders have each weight. None unless linear with n - k up to 24."""
        code = self.code
        if not isinstance(code, LinearCode) or code.redundancy > MAX_REDUNDANCY:
            return None
        columns = syndrome_columns(code.independent_checks)
        if code.length << code.redundancy > _QUICK_SEARCH_STEPS:
            return tuple(CosetLeaders(columns, code.redundancy, None).counts)
        reached, counts = np.arange(1 << code.redundancy) == 0, [1]
        while not reached.all():
            lighter = np.flatnonzero(reached)
            for column in columns:
                reached[lighter ^ column] = True
            counts.append(int(reached.sum()) - len(lighter))
        return tuple(counts)

    @cached_property
    def covering_radius(self) -> Bounds[int]:
        """The furthest that any word lies from its nearest codeword."""
        code = self.code
        if (counts := self.coset_leader_weights) is not None:
            return Bounds(len(counts) - 1, len(counts) - 1)
        if isinstance(code, ReedSolomonCode):  # A word of the next larger such code is this far.
            return Bounds(code.roots.count, code.roots.count)
        most = code.redundancy if isinstance(code, MatrixCode) else code.length
        return Bounds(self._covering_sphere()[0], min(most, code.length // code.symbol_bits))

    @property
    def message_positions(self) -> tuple[int, ...] | None:
        """Where a linear code's words show each message bit, from 0. None if some never shows."""
        code = self.code
        if not isinstance(code, LinearCode):
            return None
        positions = code.message_reader.argmax(axis=0)
        shown = np.array_equal(code.generator[:, positions], np.eye(code.dimension, dtype=np.uint8))
        return tuple(positions.tolist()) if shown else None

    @property
    def equations(self) -> list[str] | None:
        """A linear code's parity bits, or all its bits if it is not systematic, counted from 1.

        >>> from coding import hamming
        >>> Analysis(hamming(3)).equations
        ['c5 = d1 + d2 + d3', 'c6 = d1 + d2 + d4', 'c7 = d1 + d3 + d4']
        """
        if not isinstance(self.code, LinearCode):
            return None
        shown = set(self.message_positions or ())
        names = np.array([f"d{bit + 1}" for bit in range(self.code.dimension)], object)
        return [
            f"c{position + 1} = {' + '.join(names[column == 1]) or 0}"
            for position, column in enumerate(self.code.generator.T)
            if position not in shown
        ]

    def chances(self, p: float, correct: Correct = None) -> Probabilities | None:
        """Each outcome's exact probability for a word on a BSC, or None: see `chance_bounds`."""
        outcomes = self.estimated_chances(p, correct)
        return outcomes if outcomes and outcomes.exact else None

    def estimated_chances(self, p: float, correct: Correct = None) -> Probabilities | None:
        """The probabilities that the decoder's theory gives, whether or not they are `exact`."""
        if not 0 <= p <= 1:
            raise CodeError(f"p is a probability, from 0 to 1, not {p}.")
        code = self.code
        try:
            return code.decoder(correct).word_chances(p)
        except CodeError:
            # A table too large to build is no obstacle to saying what its decoder would do.
            radius = self.corrects if correct is None else correct
            if not isinstance(code, LinearCode) or radius not in range(self.corrects + 1):
                raise
            weights = code.weight_distribution
            return None if weights is None else bounded_outcomes(p, weights, int(radius))

    def chance_bounds(self, p: float, correct: Correct = None) -> dict[str, Bounds[float]]:
        """Bounds on the probability of each outcome, by its name. They meet where it is known."""
        outcomes = self.chances(p, correct)
        if asked_burst(correct) and (theory := self.estimated_chances(p, correct)):
            return bounds_from(theory)
        if outcomes is not None:
            return bounds_from(outcomes)
        if isinstance(self.code, LdpcCode) and correct not in (0, "complete"):
            return outcome_bounds(self.code, 1, None, p)  # Message passing promises nothing.
        can_reject = self._can_reject(correct)
        radius = self.corrects if correct is None else asked_radius(correct)
        if not can_reject or radius not in range(self.corrects + 1):
            radius = None  # It corrects some heavier errors too, as Viterbi's decoder does.
        bounds = outcome_bounds(self.code, self.distance.at_least, radius, p)
        return bounds if can_reject else bounds | {"detected": Bounds(0.0, 0.0)}

    def _can_reject(self, correct: Correct) -> bool:
        try:
            return self.code.decoder(correct).can_reject
        except CodeError:  # Its table is too large to build, and would hold bounded spheres.
            return True

    def _spheres(self) -> Iterator[int]:
        return accumulate(shells(self.code.length // self.code.symbol_bits, self.code.symbol_bits))

    def _covering_sphere(self) -> tuple[int, int]:
        """The radius and size of the least spheres that could hold every word between them."""
        share = 1 << self.code.length - self.code.dimension
        return next((radius, size) for radius, size in enumerate(self._spheres()) if size >= share)
