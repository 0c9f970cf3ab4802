"""Reading and writing packed bits 64 at a time, from any byte on.

A lane is eight bytes as one number, whose high bit is the first on air. A stream is a batch's rows
end to end, with room after the last for lanes that run past it. Indices are unsigned, which spares
Numba's test for negative ones.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows
from coding.compiled import kernel, lowered

FIELD_BITS = 56
"""So many bits fit in a lane, wherever in a byte they start."""


@kernel
def stream_from(rows: Rows, spare_bytes: np.int64) -> NDArray[np.uint8]:
    """A copy of the rows, and then zeros. A plain number for those would compile anew."""
    stream, flat = np.zeros(rows.size + spare_bytes, np.uint8), rows.flat
    for i in range(rows.size):
        stream[i] = flat[i]
    return stream


@kernel
def fill_rows(rows: Rows, stream: NDArray[np.uint8]) -> None:
    """The way back from `stream_from`."""
    flat = rows.flat
    for i in range(rows.size):
        flat[i] = stream[i]


@kernel
def run_of_frames(message_bits: Integers, first: np.int64, fills_rows: bool) -> np.int64:
    """How many frames from this one on can be taken as one, as nothing lies between their words."""
    stop = first + 1
    while fills_rows and stop < len(message_bits) and message_bits[stop] == message_bits[first]:
        stop += 1
    return stop - first


def _emit_read(builder: Any, data: Any, at: Any) -> Any:
    address = builder.bitcast(builder.gep(data, [at]), at.type.as_pointer())
    return builder.bswap(builder.load(address, typ=at.type, align=1))


def _emit_write(builder: Any, data: Any, at: Any, lane: Any) -> None:
    address = builder.bitcast(builder.gep(data, [at]), at.type.as_pointer())
    builder.store(builder.bswap(lane), address, align=1)


@lowered("uint64(Array(uint8, 1, 'C', readonly=True), uint64)", _emit_read)
def read_lane(stream: NDArray[np.uint8], at: np.uint64) -> np.uint64:
    """A single load. A test of bounds here would take longer than copying the rows does."""
    return np.uint64(int.from_bytes(stream[int(at) :][:8].tobytes()))


@lowered("void(uint8[::1], uint64, uint64)", _emit_write)
def write_lane(stream: NDArray[np.uint8], at: np.uint64, lane: np.uint64) -> None:
    """A single store, which LLVM does not reliably make of eight."""
    stream[int(at) :][:8] = list(int(lane).to_bytes(8))


@kernel
def read_field(stream: NDArray[np.uint8], first_bit: np.uint64, bits: np.uint64) -> np.uint64:
    """That many bits from that one on, at the high end of a lane."""
    u = np.uint64
    return read_lane(stream, first_bit >> u(3)) << (first_bit & u(7)) & ~(~u(0) >> bits)


@kernel
def flip_field(stream: NDArray[np.uint8], first_bit: np.uint64, flips: np.uint64) -> None:
    """From that bit on, flip those that are set at the high end of `flips`."""
    at = first_bit >> np.uint64(3)
    write_lane(stream, at, read_lane(stream, at) ^ flips >> (first_bit & np.uint64(7)))


@kernel
def count_ones(lane: np.uint64) -> int:
    """LLVM makes one instruction of this loop."""
    count = 0
    while lane:
        lane &= lane - np.uint64(1)
        count += 1
    return count
