"""Linear algebra over GF(2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits
from coding.checks import CodeError
from coding.code import Code


def binary_matrix(rows: ArrayLike, name: str) -> Bits:
    """A checked copy of a matrix that a user gave. Errors call it by `name`."""
    if isinstance(rows, list | tuple) and all(hasattr(row, "__len__") for row in rows):
        for number, row in enumerate(rows, 1):
            if len(row) != len(rows[0]):
                raise CodeError(
                    f"Row {number} of {name} has {len(row)} bits, but row 1 has {len(rows[0])}. "
                    "All rows must be equally long."
                )
    matrix = np.array(rows, dtype=None if isinstance(rows, np.ndarray) else object)
    if matrix.ndim != 2 or matrix.size == 0:
        raise CodeError(f"{name} must be one or more rows of bits, such as [[1, 0, 1], [0, 1, 1]].")
    for row, column in np.argwhere((matrix != 0) & (matrix != 1)):
        raise CodeError(
            f"Row {row + 1} of {name} has {matrix.item(row, column)!r} in column {column + 1}. "
            "A binary code's matrices hold only the numbers 0 and 1."
        )
    return matrix.astype(np.uint8)


def binary_word(word: ArrayLike, code: Code) -> Bits:
    """A checked copy of one received word."""
    bits = np.asarray(word)
    if bits.shape != (code.length,) or ((bits != 0) & (bits != 1)).any():
        raise CodeError(f"A word of {code} is {code.length} bits, each 0 or 1.")
    return bits.astype(np.uint8)


def product(left: Bits, right: Bits) -> Bits:
    """The matrix product modulo 2."""
    # Floats reach BLAS, and count exactly up to 2^24.
    sums = left.astype(np.float32) @ right.astype(np.float32)
    return (sums.astype(np.int32) & 1).astype(np.uint8)


@dataclass(frozen=True)
class Reduction:
    """A matrix after row operations that leave an identity in the columns `pivots`."""

    rows: Bits
    """A basis of the row space. Row i has the only 1 of column `pivots[i]`."""
    pivots: list[int]
    operations: Bits
    """`rows` is the product of `operations` and the original matrix."""
    dependencies: Bits
    """Each row marks original rows that sum to zero."""

    def null_space(self) -> Bits:
        """A basis of the words orthogonal to every row, with an identity in the other columns."""
        length = self.rows.shape[1]
        free = np.delete(np.arange(length), self.pivots)
        basis = np.zeros((len(free), length), np.uint8)
        basis[np.arange(len(free)), free] = 1
        basis[:, self.pivots] = self.rows[:, free].T
        return basis


def reduce_rows(matrix: Bits, *, from_right: bool = False) -> Reduction:
    """Reduce a matrix, keeping an identity that it already shows.

    Where there is a choice of pivots, they lie as far to the left, or right, as they can.

    >>> reduce_rows(np.array([[1, 1, 0], [1, 0, 1]], np.uint8)).pivots
    [1, 2]
    """
    height, width = matrix.shape
    identity = np.eye(height, dtype=np.uint8)
    if (shown := _identity_columns(matrix, from_right)) is not None:
        return Reduction(matrix, shown, identity, identity[:0])

    work = np.hstack([matrix, identity])
    pivots: list[int] = []
    for column in reversed(range(width)) if from_right else range(width):
        rank = len(pivots)
        if (candidates := np.flatnonzero(work[rank:, column])).size:
            work[[rank, rank + candidates[0]]] = work[[rank + candidates[0], rank]]
            others = np.flatnonzero(work[:, column])
            work[others[others != rank]] ^= work[rank]
            pivots.append(column)
    basis = work[np.argsort(pivots)] if pivots else work[:0]
    return Reduction(
        basis[:, :width], sorted(pivots), basis[:, width:], work[len(pivots) :, width:]
    )


def _identity_columns(matrix: Bits, from_right: bool) -> list[int] | None:
    """For each row, a column whose only 1 is in that row; a block at either end comes first."""
    height, width = matrix.shape
    if height > width:
        return None
    units = (matrix == 1) & (matrix.sum(axis=0) == 1)
    left, right = list(range(height)), list(range(width - height, width))
    for block in (right, left) if from_right else (left, right):
        if units[left, block].all():
            return block
    if not units.any(axis=1).all():
        return None
    return [int(np.flatnonzero(row)[-1 if from_right else 0]) for row in units]
