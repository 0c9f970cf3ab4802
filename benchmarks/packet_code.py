"""The code across frames, beside ISA-L, whose Cauchy matrix is the same as ours.

Ours is called from Python as the link calls it: about an envelope of blocks to encode, and one
block to recover. Its time includes those calls, checking arguments and allocating outputs. A call
through ctypes would add about half to ISA-L's time for a block, so a compiled loop drives it over
all blocks, with its buffers and its tables for encoding made beforehand.

To decode, each side inverts a matrix for each block's own four lost data frames. ISA-L inverts only
the 4 × 4 part that they need, which is quicker than inverting the 16 × 16 matrix of the survivors.
"""

from ctypes import CDLL, c_int, c_void_p
from ctypes.util import find_library

import numba
import numpy as np

from benchmarks.peers import aligned, declared
from benchmarks.timing import Row, medians, rate_of
from coding.fields.finite_field import FiniteField
from coding.packet_code import PacketCode

K, N, FRAME_BYTES = 16, 20, 1024
LOST = N - K
BLOCKS, BLOCKS_PER_CALL = 96, 4
PASSES, TURNS = 20, 15
TARGET = 0.5

_isal = CDLL(find_library("isal"))
gen_cauchy = declared(_isal.gf_gen_cauchy1_matrix, c_void_p, c_int, c_int, gives=None)
invert_matrix = declared(_isal.gf_invert_matrix, c_void_p, c_void_p, c_int)
init_tables = declared(_isal.ec_init_tables, c_int, c_int, c_void_p, c_void_p, gives=None)
encode_data = declared(
    _isal.ec_encode_data, c_int, c_int, c_int, c_void_p, c_void_p, c_void_p, gives=None
)
TIMES = FiniteField(256).multiplication_table().astype(np.uint8)


def addresses(blocks):
    """Of each frame in each block."""
    return np.array([[frame.ctypes.data for frame in block] for block in blocks], np.uintp)


@numba.njit
def isal_encode(tables, data, repair):
    for block in range(len(data)):
        encode_data(FRAME_BYTES, K, LOST, tables.ctypes, data[block].ctypes, repair[block].ctypes)


@numba.njit
def isal_decode(cauchy, kept, missing, sources, targets):
    """A block's sources are its data frames that were kept, and then its repair frames."""
    square, inverse = np.empty((LOST, LOST), np.uint8), np.empty((LOST, LOST), np.uint8)
    matrix, tables = np.empty((LOST, K), np.uint8), np.empty(32 * LOST * K, np.uint8)
    for block in range(len(sources)):
        for i in range(LOST):
            for j in range(LOST):
                square[i, j] = cauchy[i, missing[block, j]]
        invert_matrix(square.ctypes, inverse.ctypes, LOST)
        for i in range(LOST):
            for column in range(K - LOST):
                total = 0
                for j in range(LOST):
                    total ^= TIMES[inverse[i, j], cauchy[j, kept[block, column]]]
                matrix[i, column] = total
            for j in range(LOST):
                matrix[i, K - LOST + j] = inverse[i, j]
        init_tables(K, LOST, matrix.ctypes, tables.ctypes)
        encode_data(
            FRAME_BYTES, K, LOST, tables.ctypes, sources[block].ctypes, targets[block].ctypes
        )


def row(verb, ours, theirs):
    def rate(work):
        def passes():
            for _ in range(PASSES):
                work()

        return rate_of(passes, PASSES * BLOCKS * K * FRAME_BYTES * 8 / 1e6)

    rates = medians(rate(ours), rate(theirs), turns=TURNS)
    return Row(f"{verb} {K} + {LOST} frames of 1 KiB", "ISA-L", "Mbit/s", *rates, TARGET)


def encoding(code, cauchy, data, repair):
    """Fills in `repair`."""
    tables = np.empty(32 * LOST * K, np.uint8)
    init_tables(K, LOST, cauchy.ctypes.data, tables.ctypes.data)
    arguments = tables, addresses(data), addresses(repair)
    batches = list(data.reshape(-1, BLOCKS_PER_CALL * K, FRAME_BYTES))

    def ours():
        for batch in batches:
            code.encode(batch)

    isal_encode(*arguments)
    assert np.array_equal(np.ravel([code.encode(batch) for batch in batches]), repair.ravel())
    return row("Encode", ours, lambda: isal_encode(*arguments))


def decoding(code, cauchy, data, repair, rng):
    order = rng.permuted(np.tile(np.arange(K), (BLOCKS, 1)), axis=1)
    missing, kept, which = np.sort(order[:, :LOST]), np.sort(order[:, LOST:]), np.arange(LOST)
    received = aligned(data)
    frames = addresses(received)
    sources = np.hstack([np.take_along_axis(frames, kept, 1), addresses(repair)])
    targets = np.take_along_axis(frames, missing, 1)
    blocks = list(zip(received, missing, repair, strict=True))

    def ours():
        for block, lost, repair_frames in blocks:
            code.recover(block, lost, repair_frames, which)

    def theirs():
        isal_decode(cauchy, kept, missing, sources, targets)

    for side in (ours, theirs):
        received[np.arange(BLOCKS)[:, np.newaxis], missing] = 0
        side()
        assert np.array_equal(received, data)
    return row("Decode", ours, theirs)


def rows():
    rng, code, generator = np.random.default_rng(1), PacketCode(K, N), np.empty((N, K), np.uint8)
    gen_cauchy(generator.ctypes.data, N, K)
    data = aligned(rng.integers(0, 256, (BLOCKS, K, FRAME_BYTES), np.uint8))
    repair = aligned(np.zeros((BLOCKS, LOST, FRAME_BYTES), np.uint8))
    yield encoding(code, generator[K:], data, repair)
    yield decoding(code, generator[K:], data, repair, rng)
