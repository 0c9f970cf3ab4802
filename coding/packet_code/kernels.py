"""Encoding and recovery, each a matrix over GF(256) times rows. Importing this imports Numba."""

import numpy as np
from numba import config

from coding.arrays import Integers, Rows
from coding.compiled import kernel
from coding.fields.finite_field import FiniteField
from coding.packet_code.tiles import SPAN_BYTES, TILE_BYTES, TILE_ROWS, multiply_tile

FIELD = FiniteField(256, modulus=0x11D)

_IS_COMPILED = not config.DISABLE_JIT  # The interpreter cannot run a tile.
_EXP = FIELD.exp.astype(np.uint8)
_LOG = np.maximum(FIELD.log, 0)  # So a sum of logarithms leaves out a factor of zero.
_NIBBLES = np.concatenate([np.arange(16), np.arange(16) << 4])
_PRODUCTS = FIELD.multiply(np.arange(256)[:, np.newaxis], _NIBBLES).astype(np.uint8)


@kernel
def encode_blocks(matrix: Rows, data: Rows, repair: Rows) -> None:
    redundancy, k = matrix.shape
    for block in range(len(repair) // redundancy):
        _multiply(
            matrix,
            data[block * k : (block + 1) * k],
            repair[block * redundancy : (block + 1) * redundancy],
        )


@kernel
def recover_block(
    k: int, n: int, data: Rows, missing: Integers, repair: Rows, which: Integers
) -> bool:
    """False, with nothing written, if the arguments do not fit together.

    Data frame i has the point i, and repair frame j the point k + j. A Cauchy matrix has an inverse
    in closed form: the frame missing at y is the sum, over the frames at hand, of the frame at z
    times w(z) / (w(y) (y + z)). Here w(z) is the product of z + each missing point, divided by the
    product of z + each repair point in use, with any factor of zero left out.
    """
    (rows, width), lost = data.shape, len(missing)
    if rows > k or len(which) != lost or len(repair) != lost or repair.shape[1] != width:
        return False
    for i in range(lost):
        if not (0 <= missing[i] < rows and 0 <= which[i] < n - k):
            return False
        for j in range(i):
            if missing[i] == missing[j] or which[i] == which[j]:
                return False

    # Each repair frame stands in for a missing row, so that the frames at hand are one array.
    points = np.empty((2, rows), np.uint8)
    point, log_weight = points[0], points[1]
    for row in range(rows):
        point[row] = row
    for i in range(lost):
        point[missing[i]] = k + which[i]
        _copy(repair[i], data[missing[i]])
    for row in range(rows):
        log_weight[row] = _log_weight(np.int64(point[row]), k, missing, which)

    matrix = np.empty((lost, rows), np.uint8)
    for i in range(lost):
        own = _log_weight(missing[i], k, missing, which)
        for row in range(rows):
            matrix[i, row] = _EXP[(log_weight[row] - own - _LOG[missing[i] ^ point[row]]) % 255]

    recovered = np.empty((lost, width), np.uint8)
    _multiply(matrix, data, recovered)
    for i in range(lost):
        _copy(recovered[i], data[missing[i]])
    return True


@kernel
def _log_weight(point: np.int64, k: int, missing: Integers, which: Integers) -> int:
    total = 0
    for i in range(len(missing)):
        total += _LOG[point ^ missing[i]] - _LOG[point ^ (k + which[i])]
    return total % 255


@kernel
def _copy(source: Rows, target: Rows) -> None:
    """Assigning to a slice is slower, both to compile and to run."""
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def _multiply(matrix: Rows, sources: Rows, targets: Rows) -> None:
    """targets = matrix × sources. Columns of the matrix beyond the last source are ignored."""
    width = sources.shape[1]
    if _IS_COMPILED and width >= SPAN_BYTES:
        for row in range(0, len(targets), TILE_ROWS):
            for at in range(0, width, TILE_BYTES):
                multiply_tile(_PRODUCTS, matrix, sources, targets, row, at)
        return
    for row in range(len(targets)):
        for at in range(width):
            total = 0
            for i in range(len(sources)):
                factor, byte = matrix[row, i], sources[i, at]
                total ^= _PRODUCTS[factor, byte & 15] ^ _PRODUCTS[factor, 16 + (byte >> 4)]
            targets[row, at] = total
