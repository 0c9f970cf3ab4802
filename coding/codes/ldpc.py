"""Low-density parity-check codes, from a base matrix or from H."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits, Integers, Rows
from coding.checks import CodeError
from coding.code import Correct, Decoder
from coding.codes.linear import MAX_LENGTH as MAX_DENSE_LENGTH
from coding.codes.linear import LinearCode, checked_count
from coding.decoders.layered import LayeredDecoder
from coding.decoders.radius import asked_radius
from coding.layout import Layout
from coding.matrices import reduce_rows
from coding.matrix_code import MatrixCode
from coding.sparse.encoder import SparseEncoder
from coding.sparse.forms import MAX_LENGTH, Base, from_base, from_lists, from_matrix
from coding.sparse.puncturing import puncturing_order
from coding.sparse.tanner import TannerGraph

MAX_ITERATIONS = 1000
DEFAULT_ITERATIONS = 20


class LdpcCode(MatrixCode):
    """It encodes and decodes on H's graph. Dense matrices are built only for those who ask."""

    layout, family = Layout.MESSAGE_FIRST, "LDPC"

    def __init__(self, graph: TannerGraph, iterations: int) -> None:
        for bit in np.flatnonzero(np.bincount(graph.bits, minlength=graph.length) == 0):
            raise CodeError(f"Column {bit + 1} of H has no 1, so no check protects that bit.")
        self.graph, self.iterations = graph, iterations
        self._encoder = SparseEncoder(graph)
        self.message_positions = self._encoder.message_positions
        self.length, self.dimension = graph.length, len(self.message_positions)
        if not self.dimension:
            raise CodeError(
                f"H has as many independent rows as columns ({self.length}), which leaves no "
                "message bits. H has n - k rows of n bits; is it transposed?"
            )

    @property
    def name(self) -> str:
        return f"{self.family} ({self.length},{self.dimension})"

    def facts(self) -> dict[str, str | int]:
        graph = self.graph
        sizes = {"checks": graph.height, "ones": len(graph.bits), "lifting": graph.lifting}
        return {**sizes, "iterations": self.iterations}

    def encode_frames(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        self._encoder.encode(messages, message_bits, coded)

    def decoder(self, correct: Correct = None) -> Decoder:
        """A number limits the bits that it may change in a word, and promises no correction."""
        if correct == "complete":
            raise CodeError(
                f"{self} is too large to search for a nearest codeword. Leave correct out: "
                "its iterative decoder corrects what it can, and detects the rest."
            )
        radius = asked_radius(correct)
        return LayeredDecoder(self, self.graph, self.message_positions, self.iterations, radius)

    def soft_decoder(self, correct: Correct = None) -> Decoder:
        return self.decoder(correct)

    def sending_order(self) -> Integers:
        """The message, the parity bits that no check would recover, and then the others."""
        return np.append(self.message_positions, self._parity_order)

    def shortened(self, s: int) -> "LdpcCode":
        graph, dropped = self.graph, self.message_positions[:s]
        kept = ~np.isin(graph.bits, dropped)
        bits = graph.bits[kept] - np.searchsorted(dropped, graph.bits[kept])
        shorter = TannerGraph(graph.height, self.length - s, graph.checks[kept], bits)
        return _code_of(shorter, self.iterations)

    @cached_property
    def _parity_order(self) -> list[int]:
        encoder = self._encoder
        return encoder.gap_positions + puncturing_order(self.graph, encoder.solved_positions)[::-1]

    # These wait until they are needed, which mypy takes for making them read-only.
    @cached_property
    def generator(self) -> Bits:  # type: ignore[override]
        return self.encode(self.message_reader[self.message_positions])

    @cached_property
    def parity_check(self) -> Bits:  # type: ignore[override]
        return self._dense((self.graph.height, self.length), self.graph.checks, self.graph.bits)

    @cached_property
    def independent_checks(self) -> Bits:  # type: ignore[override]
        checks = self.parity_check
        return checks if len(checks) == self.redundancy else reduce_rows(checks).rows

    @cached_property
    def message_reader(self) -> Bits:  # type: ignore[override]
        shape = self.length, self.dimension
        return self._dense(shape, self.message_positions, np.arange(self.dimension))

    def _dense(self, shape: tuple[int, int], rows: Integers, columns: Integers) -> Bits:
        if max(shape) > MAX_DENSE_LENGTH:
            raise CodeError(
                f"This needs the matrices of {self} in full, which are written out only up to "
                f"{MAX_DENSE_LENGTH} bits."
            )
        matrix = np.zeros(shape, np.uint8)
        matrix[rows, columns] = 1
        matrix.flags.writeable = False
        return matrix


class ShortLdpcCode(LdpcCode, LinearCode):  # type: ignore[misc]
    """Its matrices fit in memory, so all that is known of linear codes applies."""

    def decoder(self, correct: Correct = None) -> Decoder:
        if correct == "complete":
            with suppress(CodeError):
                return LinearCode.decoder(self, correct)
        return super().decoder(correct)

    def soft_decoder(self, correct: Correct = None) -> Decoder:
        decoder = self.decoder(correct)
        return LinearCode.soft_decoder(self, correct) if correct == "complete" else decoder


def ldpc(
    *,
    base: Base | None = None,
    lifting: int | None = None,
    parity_check: ArrayLike | None = None,
    checks: Iterable[Iterable[int]] | None = None,
    iterations: int = DEFAULT_ITERATIONS,
) -> LdpcCode:
    """From a `base` matrix and its `lifting` Z, from H, or from the bits in each of the `checks`.

    An entry s of `base` is the Z by Z block whose row z has a 1 in column (z + s) mod Z. An entry
    -1 is a block of zeros, and a list is a sum of blocks. Rows of H may be dependent.

    >>> code = ldpc(base=[[0, 1, 0, -1], [2, [0, 1], 0, 0]], lifting=3)
    >>> print(code, code.parity_check[0])
    LDPC (12,6) [1 0 0 0 1 0 1 0 0 0 0 0]
    >>> ldpc(checks=[[0, 1], [1, 2], [0, 2]]).encode([1]).tolist()
    [1, 1, 1]
    """
    iterations = checked_count(iterations, "iterations", 1, MAX_ITERATIONS)
    if sum(given is not None for given in (base, parity_check, checks)) != 1:
        raise CodeError("An LDPC code needs just one of base, parity_check and checks.")
    if (base is None) != (lifting is None):
        raise CodeError("base and lifting go together: each entry of base is a block of that size.")
    if base is not None and lifting is not None:
        graph = from_base(base, checked_count(lifting, "lifting", 1, MAX_LENGTH))
    elif checks is not None:
        graph = from_lists(checks)
    else:
        assert parity_check is not None
        graph = from_matrix(parity_check)
    return _code_of(graph, iterations)


def _code_of(graph: TannerGraph, iterations: int) -> LdpcCode:
    is_short = max(graph.height, graph.length) <= MAX_DENSE_LENGTH
    return (ShortLdpcCode if is_short else LdpcCode)(graph, iterations)
