"""Binary linear block codes, from any of their matrices."""

from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits, Integers, Rows
from coding.code import Code, CodeError, Correct, Decoder
from coding.decoders.detection import DetectionDecoder
from coding.decoders.syndrome import SyndromeDecoder
from coding.layout import Layout
from coding.matrices import binary_matrix, product, reduce_rows
from coding.weights import MAX_ENUMERATED_DIMENSION, dual_weights, span_weights
from coding.word_map import WordMap

MAX_LENGTH = 4096  # Matrices are dense, so memory grows with the square of the length.


class LinearCode(Code):
    """The words m G for every message m. Build one with `linear` or another constructor."""

    generator: Bits
    parity_check: Bits
    """H as it was given, redundant rows included, or else as it follows from G."""
    independent_checks: Bits
    """n - k independent rows that check the same as H."""
    message_reader: Bits
    """The n by k matrix that gives m from m G."""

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
        self._family = family
        reduced = reduce_rows(generator, from_right=layout == Layout.PARITY_FIRST)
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
        return f"{self._family} ({self.length},{self.dimension})"

    @property
    def redundancy(self) -> int:
        return self.length - self.dimension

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

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        self._encoding_map.apply(messages, message_bits, coded)

    def read_messages(self, received: Rows, message_bits: Integers, messages: Rows) -> None:
        """Take each word's message from its bits as they stand, with no correction."""
        self._reading_map.apply(received, message_bits, messages)

    def decoder(self, correct: Correct = None) -> Decoder:
        radius = None if correct == "complete" else self._radius(correct)
        if radius == 0 or self.redundancy == 0:
            return DetectionDecoder(self)
        return SyndromeDecoder(self, radius)

    def _radius(self, correct: int | None) -> int | None:
        """The errors to correct per word, once checked. None if the guarantee is unknown."""
        if correct is not None and not (_is_whole(correct) and correct >= 0):
            raise CodeError(
                f"correct is a number of errors, 0 or more, or 'complete', not {correct!r}."
            )
        asked = None if correct is None else int(correct)
        if asked == 0 or (distance := self.minimum_distance) is None:
            return asked
        guaranteed = (distance - 1) // 2
        if asked is not None and asked > guaranteed:
            raise CodeError(
                f"{self} has minimum distance {distance}, so it is sure to correct "
                f"{guaranteed or 'no'} error{'' if guaranteed == 1 else 's'} per word; "
                f"correcting {asked} takes a distance of {2 * asked + 1}. Use correct: "
                f"{guaranteed}, or correct: complete to always take a nearest codeword."
            )
        return guaranteed if asked is None else asked

    @cached_property
    def _encoding_map(self) -> WordMap:
        return WordMap(self.generator, self.dimension)

    @cached_property
    def _reading_map(self) -> WordMap:
        return WordMap(self.message_reader, self.dimension)


def linear(
    *,
    generator: ArrayLike | None = None,
    parity_check: ArrayLike | None = None,
    parity: ArrayLike | None = None,
    layout: Layout = Layout.MESSAGE_FIRST,
) -> LinearCode:
    """The code with generator G, parity-check matrix H, or the part P of G = [I | P].

    Matrices are used as given. H may come with G or P, and is then checked against it.
    An H alone has its parity bits where it shows an identity, or else where `layout` puts them.

    >>> code = linear(parity=[[1, 0, 1], [0, 1, 1], [1, 1, 0]])
    >>> print(code, code.minimum_distance, code.parity_check[0])
    linear (6,3) 3 [1 0 1 1 0 0]
    """
    layout = checked_layout(layout)
    checks = None if parity_check is None else binary_matrix(parity_check, "H")
    if generator is not None and parity is not None:
        raise CodeError("Give generator or parity, not both: P is a part of G = [I | P].")
    if generator is not None:
        rows = binary_matrix(generator, "G")
    elif parity is not None:
        rows = systematic_generator(binary_matrix(parity, "P"), layout)
    elif checks is not None:
        return _from_checks(checks, layout)
    else:
        raise CodeError("A linear code needs a generator (G), a parity_check (H) or a parity (P).")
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


def checked_layout(layout: str) -> Layout:
    try:
        return Layout(layout)
    except ValueError:
        raise CodeError(f"layout is {' or '.join(Layout)}, not {layout!r}.") from None


def check_length(length: int) -> None:
    if length > MAX_LENGTH:
        raise CodeError(
            f"Words of {length} bits are too long: the limit is {MAX_LENGTH}. "
            "Use a shorter code; a frame holds as many words as it needs."
        )


def checked_count(count: int, what: str, least: int, most: int = MAX_LENGTH) -> int:
    if not (_is_whole(count) and least <= count <= most):
        raise CodeError(f"{what} must be a whole number from {least} to {most}, not {count!r}.")
    return int(count)


def _is_whole(number: object) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool)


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
