"""The forms in which a user gives a sparse H, checked and turned into its graph."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coding.checks import CodeError, is_whole
from coding.matrices import binary_matrix
from coding.sparse.tanner import TannerGraph

MAX_LENGTH = 2**16
MAX_ONES = 2**19

Base: TypeAlias = Iterable[Iterable[int | Sequence[int]]]


def check_size(height: int, length: int, ones: int) -> None:
    limits = (length, "columns", MAX_LENGTH), (height, "rows", MAX_LENGTH), (ones, "ones", MAX_ONES)
    for count, what, limit in limits:
        if count > limit:
            raise CodeError(f"H has {count} {what}, and the limit is {limit}.")


def from_matrix(parity_check: ArrayLike) -> TannerGraph:
    matrix = binary_matrix(parity_check, "H")
    height, length = matrix.shape
    check_size(height, length, int(matrix.sum()))
    return TannerGraph.of(height, length, *np.nonzero(matrix))


def from_base(base: Base, size: int) -> TannerGraph:
    rows = _rows(base, "base is rows of shifts, such as [[0, -1, 2], [1, 0, [0, 2]]].")
    circulants = []
    for row, entries in enumerate(rows):
        if len(entries) != len(rows[0]):
            raise CodeError(
                f"Row {row + 1} of base has {len(entries)} entries, but row 1 has {len(rows[0])}. "
                "All rows must be equally long."
            )
        for column, entry in enumerate(entries):
            if is_whole(entry) and entry == -1:
                continue
            shifts = list(entry) if isinstance(entry, Iterable) else [entry]
            if not _are_distinct_below(shifts, size):
                raise CodeError(
                    f"Row {row + 1} of base has {entry!r:.40} in column {column + 1}. An entry is "
                    f"-1, a shift from 0 to {size - 1}, or a list of different shifts."
                )
            circulants += [(row, column, shift) for shift in shifts]
    height, length = len(rows) * size, len(rows[0]) * size
    check_size(height, length, len(circulants) * size)
    i, j, shift = np.array(circulants, np.int64).reshape(-1, 3).T[:, :, np.newaxis]
    z = np.arange(size)
    checks, bits = i * size + z, j * size + (z + shift) % size
    return TannerGraph.of(height, length, checks.ravel(), bits.ravel())


def from_lists(checks: Iterable[Iterable[int]]) -> TannerGraph:
    rows = _rows(checks, "checks lists the bits in each check, such as [[0, 1, 3], [1, 2, 4]].")
    for number, row in enumerate(rows, 1):
        if not _are_distinct_below(row, MAX_LENGTH):
            raise CodeError(f"Check {number} must list different bits, from 0 to {MAX_LENGTH - 1}.")
    bits = np.array([bit for row in rows for bit in row], np.int64)
    height, length = len(rows), int(bits.max()) + 1
    check_size(height, length, len(bits))
    return TannerGraph.of(height, length, np.arange(height).repeat(list(map(len, rows))), bits)


def _rows(given: Iterable[Iterable[object]], expected: str) -> list[list[object]]:
    try:
        rows = [list(row) for row in given]
    except TypeError:
        rows = []
    if not any(rows):
        raise CodeError(expected)
    return rows


def _are_distinct_below(numbers: Sequence[object], end: int) -> bool:
    are_inside = all(is_whole(each) and int(each) in range(end) for each in numbers)  # type: ignore[call-overload]
    return are_inside and len(set(numbers)) == len(numbers)
