"""The Cauchy Reed-Solomon code, in which each frame of a block is one row of bytes."""

from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows
from coding.checks import CodeError

MAX_FRAMES = 255


class PacketCode:
    """A systematic MDS code: k data frames get n - k repair frames, and any k of the n give all k.

    Byte by byte, repair frame j is the sum over i of data frame i divided by (k + j) XOR i, in
    GF(256) modulo 1 + x^2 + x^3 + x^4 + x^8; i and j count from 0. Every square submatrix of this
    Cauchy matrix is regular. Stored results depend on the construction, so it must never change.

    >>> code = PacketCode(2, 4)
    >>> repair = code.encode(np.array([[2, 4], [3, 0]], np.uint8))
    >>> repair.tolist()
    [[0, 2], [122, 247]]
    >>> data = np.array([[0, 0], [3, 0]], np.uint8)
    >>> code.recover(data, np.array([0]), repair[1:], np.array([1]))
    >>> data.tolist()
    [[2, 4], [3, 0]]
    """

    def __init__(self, k: int, n: int) -> None:
        if not 1 <= k < n <= MAX_FRAMES:
            raise CodeError(
                f"A code across frames needs 1 <= k < n <= {MAX_FRAMES}, not k = {k} and n = {n}."
            )
        self.k, self.n = int(k), int(n)

    def __repr__(self) -> str:
        return f"PacketCode({self.k}, {self.n})"

    def encode(self, data: Rows) -> Rows:
        """n - k repair rows for each k rows. A short last block counts as filled with zero rows."""
        rows, width = data.shape
        repair = np.empty((-(-rows // self.k) * (self.n - self.k), width), np.uint8)
        _kernels().encode_blocks(_repair_matrix(self.k, self.n), _plain(data), repair)
        return repair

    def recover(self, data: Rows, missing: Integers, repair: Rows, which: Integers) -> None:
        """Overwrite the `missing` rows of one block, which may be short, with what was sent.

        `repair` has a row for each of them: the repair frames numbered `which`, from 0.
        """
        if not data.flags.carray:
            raise ValueError(
                "A block is recovered in place, so it must be writable and contiguous."
            )
        if not _kernels().recover_block(
            self.k, self.n, data, _plain(missing), _plain(repair), _plain(which)
        ):
            raise ValueError(
                f"{self} cannot recover rows {missing} of a block of shape {data.shape} "
                f"from repair frames {which} of shape {repair.shape}."
            )


def _plain(array: NDArray[Any]) -> NDArray[Any]:
    """Numba would compile anew for an array that is read-only or strided."""
    return array if array.flags.carray else array.copy()


@cache
def _repair_matrix(k: int, n: int) -> Rows:
    matrix: Rows = _kernels().FIELD.inverse(np.arange(k, n)[:, np.newaxis] ^ np.arange(k))
    return matrix.astype(np.uint8)


@cache
def _kernels() -> ModuleType:
    """They import Numba, which a command that only checks a scenario should not wait for."""
    from coding.packet_code import kernels

    return kernels
