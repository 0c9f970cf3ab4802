"""Binary linear block codes, from any of their matrices."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits
from coding.checks import CodeError, is_whole
from coding.code import Correct, Decoder
from coding.codes.equations import equation_matrices
from coding.codes.transposed import refuse_transposed
from coding.decoders.coset_leaders import MAX_REDUNDANCY
from coding.decoders.detection import DetectionDecoder
from coding.decoders.likeliest import LikeliestDecoder, has_small_trellis
from coding.decoders.ordered_statistics import OrderedStatisticsDecoder
from coding.decoders.radius import asked_burst, asked_radius, checked_radius
from coding.decoders.search import MAX_DIMENSION, SearchDecoder
from coding.decoders.single_burst import BurstDecoder
from coding.decoders.syndrome import SyndromeDecoder
from coding.layout import Layout, checked_layout
from coding.matrices import binary_matrix, product, reduce_rows
from coding.matrix_code import MatrixCode
from coding.weights import MAX_ENUMERATED_DIMENSION, dual_weights, span_weights

MAX_LENGTH = 4096  # Matrices are dense, so memory grows with the square of the length.
_QUICK_SEARCH_DIMENSION = 12


class SystematicForm(NamedTuple):
    """G as [I | P], or as [P | I] in the parity-first layout."""

    generator: Bits
    permutation: tuple[int, ...]
    """For each column of `generator`, the position in a codeword that it comes from, from 0."""


class LinearCode(MatrixCode):
    """The words m G for every message m. Build one with `linear` or another constructor."""

    def __init__(
        self,
        generator: Bits,
        parity_check: Bits | None = None,
        *,
        layout: Layout = Layout.MESSAGE_FIRST,
        family: str = "linear",
    ) -> None:
        self.dimension, self.length = generator.shape
        check_length(self.length)
        self.layout, self.family = layout, family
        reduced = reduce_rows(generator, from_right=layout != Layout.MESSAGE_FIRST)
        for dependency in reduced.dependencies:
            raise CodeError(_dependent_rows_message(dependency))
        self.generator = generator
        self.message_reader = np.zeros((self.length, self.dimension), np.uint8)
        self.message_reader[reduced.pivots] = reduced.operations
        self.parity_check = self.independent_checks = reduced.null_space()
        if parity_check is not None:
            _check_agreement(generator, parity_check)
            self.parity_check = parity_check
        # Tables are derived from these, and would not follow a change.
        for matrix in (generator, self.parity_check, self.independent_checks, self.message_reader):
            matrix.flags.writeable = False

    @property
    def name(self) -> str:
        return f"{self.family} ({self.length},{self.dimension})"

    @cached_property
    def systematic_form(self) -> SystematicForm:
        """G after row operations, with its columns moved only to bring an identity to its place.

        >>> linear(generator=[[1, 1, 1, 0], [1, 1, 0, 1]]).systematic_form.permutation
        (2, 3, 0, 1)
        """
        parity_first = self.layout == Layout.PARITY_FIRST
        reduced = reduce_rows(self.generator, from_right=parity_first)
        others = sorted(set(range(self.length)) - set(reduced.pivots))
        order = others + reduced.pivots if parity_first else reduced.pivots + others
        generator = reduced.rows[:, order]
        generator.flags.writeable = False
        return SystematicForm(generator, tuple(order))

    @cached_property
    def weight_distribution(self) -> tuple[int, ...] | None:
        """How many codewords have each weight from 0 to n, or None if too many to count.

        >>> linear(parity=[[1, 1, 0], [0, 1, 1]]).weight_distribution
        (1, 0, 0, 2, 1, 0)
        """
        if min(self.dimension, self.redundancy) > MAX_ENUMERATED_DIMENSION:
            return None
        if self.dimension <= self.redundancy:
            return tuple(span_weights(self.generator))
        return tuple(dual_weights(span_weights(self.independent_checks)))

    @property
    def minimum_distance(self) -> int | None:
        """The least weight of a codeword other than zero, or None if too many to search."""
        if (counts := self.weight_distribution) is None:
            return None
        return next(weight for weight, count in enumerate(counts) if weight and count)

    @property
    def is_searchable(self) -> bool:
        """Whether the nearest codeword can be found, among the syndromes or the codewords."""
        return self.redundancy <= MAX_REDUNDANCY or self.dimension <= MAX_DIMENSION

    def decoder(self, correct: Correct = None) -> Decoder:
        if burst := asked_burst(correct):
            return BurstDecoder(self, burst)
        radius = checked_radius(self, correct)
        if radius == 0 or self.redundancy == 0:
            return DetectionDecoder(self)
        if self.redundancy > MAX_REDUNDANCY and self.is_searchable:
            return SearchDecoder(self, radius)
        return SyndromeDecoder(self, radius)

    def soft_decoder(self, correct: Correct = None) -> Decoder:
        """A number for `correct` limits how many signs a word's codeword may overrule.

        >>> code = linear(parity=[[1, 1, 0], [0, 1, 1]])
        >>> print(code.soft_decoder().decode_soft([-0.2, 3, -0.4, 2, 2]).message)
        [0 0]
        """
        if asked_burst(correct) or (radius := asked_radius(correct)) == 0 or not self.redundancy:
            return self.decoder(correct)
        if has_small_trellis(self):
            return LikeliestDecoder(self, radius)
        hard = None
        with suppress(CodeError):  # It has too many check bits for a table.
            hard = self.decoder()
        is_slow = isinstance(hard, SearchDecoder) and self.dimension > _QUICK_SEARCH_DIMENSION
        return OrderedStatisticsDecoder(self, radius, None if is_slow else hard)

    def shortened(self, s: int) -> "LinearCode":
        """What `shorten` gives. A G that shows no identity is first made systematic."""
        drops_last = self.layout != Layout.MESSAGE_FIRST
        reduced = reduce_rows(self.generator, from_right=drops_last)
        rows = slice(self.dimension - s, None) if drops_last else slice(s)
        columns = reduced.pivots[rows]
        generator = np.delete(np.delete(reduced.rows, rows, axis=0), columns, axis=1)
        checks = np.delete(self.parity_check, columns, axis=1)
        family = f"shortened {self.family.removeprefix('shortened ')}"
        return LinearCode(generator, checks, layout=self.layout, family=family)


def linear(
    *,
    generator: ArrayLike | None = None,
    parity_check: ArrayLike | None = None,
    parity: ArrayLike | None = None,
    equations: str | Sequence[str] | None = None,
    layout: Layout = Layout.MESSAGE_FIRST,
) -> LinearCode:
    """The code with generator G, parity-check matrix H, the P of G = [I | P], or equations.

    Matrices are used as given. H may come with any of the others, and is then checked against it.
    An H alone has its parity bits where it shows an identity, or else where `layout` puts them.

    >>> code = linear(parity=[[1, 0, 1], [0, 1, 1], [1, 1, 0]])
    >>> print(code, code.minimum_distance, code.parity_check[0])
    linear (6,3) 3 [1 0 1 1 0 0]
    >>> linear(equations=["p1 = m1 ⊕ m2", "p2 = m2"]).generator.tolist()
    [[1, 0, 1, 0], [0, 1, 1, 1]]
    """
    layout = checked_layout(layout)
    checks = None if parity_check is None else binary_matrix(parity_check, "H")
    if generator is not None and parity is not None:
        raise CodeError("Give generator or parity, not both: P is a part of G = [I | P].")
    if equations is not None:
        if generator is not None or parity is not None:
            raise CodeError("Give equations or a matrix G or P, not both: they say the same.")
        rows, typed = equation_matrices(equations, layout, MAX_LENGTH)
        if rows is None:
            assert typed is not None
            rows = _from_checks(typed, layout).generator
        checks = typed if checks is None else checks
    elif generator is not None:
        rows = binary_matrix(generator, "G")
        refuse_transposed(rows, checks)
    elif parity is not None:
        rows = systematic_generator(binary_matrix(parity, "P"), layout)
    elif checks is not None:
        refuse_transposed(None, checks)
        return _from_checks(checks, layout)
    else:
        raise CodeError(
            "A linear code needs a generator (G), a parity_check (H), a parity (P) or equations."
        )
    return LinearCode(rows, checks, layout=layout)


def _from_checks(checks: Bits, layout: Layout) -> LinearCode:
    check_length(checks.shape[1])
    reduced = reduce_rows(checks, from_right=layout == Layout.MESSAGE_FIRST)
    if len(reduced.pivots) == checks.shape[1]:
        raise CodeError(
            f"H has as many independent rows as columns ({checks.shape[1]}), which leaves no "
            "message bits. H has n - k rows of n bits; is it transposed?"
        )
    return LinearCode(reduced.null_space(), checks, layout=layout)


def systematic_generator(parity: Bits, layout: Layout) -> Bits:
    """G = [I | P] or [P | I]."""
    check_length(sum(parity.shape))
    identity = np.eye(len(parity), dtype=np.uint8)
    return np.hstack([identity, parity] if layout == Layout.MESSAGE_FIRST else [parity, identity])


def check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise CodeError(
            f"Words of {length} bits are too long: the limit is {MAX_LENGTH}. "
            "Use a shorter code; a frame holds as many words as it needs."
        )


def checked_count(count: int, what: str, least: int, most: int = MAX_LENGTH) -> int:
    if not (is_whole(count) and least <= count <= most):
        raise CodeError(f"{what} must be a whole number from {least} to {most}, not {count!r}.")
    return int(count)


def _dependent_rows_message(dependency: Bits) -> str:
    *others, last = (str(row + 1) for row in np.flatnonzero(dependency))
    if len(others) > 1:
        fault = f"is the sum of rows {', '.join(others[:-1])} and {others[-1]}"
    else:
        fault = f"repeats row {others[0]}" if others else "is all zeros"
    return (
        f"Row {last} of G {fault}, so two messages would share a codeword. "
        "The rows of G must be linearly independent: correct that row or leave it out."
    )


def _check_agreement(generator: Bits, checks: Bits) -> None:
    dimension, length = generator.shape
    if checks.shape[1] != length:
        raise CodeError(
            f"The rows of G have {length} bits and those of H have {checks.shape[1]}. "
            "Both need a column for each bit of a codeword."
        )
    for row, check in np.argwhere(product(generator, checks.T)):
        raise CodeError(
            f"G and H disagree: row {row + 1} of G fails the check in row {check + 1} of H, so "
            "G Hᵀ is not 0. Correct them, or give only one and the other is derived."
        )
    if (rank := len(reduce_rows(checks).pivots)) != length - dimension:
        raise CodeError(
            f"H has rank {rank}, but a ({length},{dimension}) code needs n - k = "
            f"{length - dimension} independent checks. Add the missing rows, or give only G."
        )
