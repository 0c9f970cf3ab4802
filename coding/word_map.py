"""Multiplying every word of packed frames by a binary matrix.

Encoding, reading the message and finding the syndrome are all this one operation. Words are
taken in groups of up to eight, so that a group starts on a byte both going in and coming out.
A group's output is cut into lanes of 64 bits. By linearity a lane is the XOR of one table entry
per input byte, and only the bytes on which the lane depends have tables. A lane that only repeats
eight bytes of the input, as in most systematic codes of whole bytes, is copied instead.
"""

from math import gcd

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows
from coding.compiled import kernel
from coding.lanes import fill_rows, read_lane, run_of_frames, stream_from, write_lane

_STEP_BYTES = 4  # The kernel looks up this many neighbouring bytes at a time.
_AS_A_COPY = np.uint64(1) << np.arange(64, dtype=np.uint64)[::-1].reshape(8, 8)
_NO_COPY = 1 << 32


class WordMap:
    """Turns each word w of a frame into w @ matrix, for a code of that `dimension`.

    >>> product = np.zeros((1, 1), np.uint8)
    >>> twice = WordMap(np.array([[1, 1]], np.uint8), dimension=1)
    >>> twice.apply(np.array([[0b1010_0000]], np.uint8), np.array([3]), product)
    >>> f"{product[0, 0]:08b}"
    '11001100'
    """

    def __init__(self, matrix: Bits, dimension: int) -> None:
        bits_in, bits_out = matrix.shape
        group = 8 // gcd(8, bits_in, bits_out)
        columns = np.ascontiguousarray(matrix.T)
        effects: list[NDArray[np.uint64]] = []
        offsets: list[int] = []
        lanes: list[tuple[int, int]] = []  # Where each is copied from, and where its steps end.
        for first_bit in range(0, group * bits_out, 64):
            effect = _effect_on_lane(columns, group, first_bit)
            inputs = np.flatnonzero(effect.any(axis=1)).tolist()
            if inputs and np.array_equal(effect[inputs[0] : inputs[-1] + 1], _AS_A_COPY):
                lanes.append((inputs[0], len(offsets)))
                continue
            covered = 0
            for offset in inputs:
                if offset >= covered:
                    covered = offset + _STEP_BYTES
                    offsets.append(offset)
                    effects.append(effect[offset:covered].copy())
            lanes.append((_NO_COPY, len(offsets)))

        self._sizes = np.array([dimension, bits_in, bits_out, group], np.uint64)
        self._tables = byte_tables(np.array(effects, np.uint64).reshape(-1, 8))
        self._offsets = np.array(offsets, np.uint64)
        self._lanes = np.array(lanes, np.uint64).reshape(-1, 2)

    def apply(self, frames: Rows, message_bits: Integers, products: Rows) -> None:
        """Write each frame's products, back to back, into the zeroed rows of `products`."""
        _map_frames(
            self._sizes, self._tables, self._offsets, self._lanes,
            frames, message_bits, products,
        )  # fmt: skip


def _effect_on_lane(columns: Bits, group: int, first_bit: int) -> NDArray[np.uint64]:
    """For each byte of a group and each bit of that byte, the bits of the lane that it flips."""
    bits_out, bits_in = columns.shape
    effect = np.zeros(group * bits_in + 8 * _STEP_BYTES, np.uint64)
    for bit in range(first_bit, min(first_bit + 64, group * bits_out)):
        word, column = divmod(bit, bits_out)
        place = 63 - bit % 64
        effect[word * bits_in : (word + 1) * bits_in] |= columns[column] * np.uint64(1 << place)
    return effect.reshape(-1, 8)


def byte_tables(effects: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The effects of all 256 values of each byte, from those of its eight bits, end to end."""
    tables = np.zeros((len(effects), 256), np.uint64)
    for bit in range(8):
        tables[:, 1 << bit : 2 << bit] = tables[:, : 1 << bit] ^ effects[:, 7 - bit, np.newaxis]
    return tables.ravel()


@kernel
def _map_frames(
    sizes: NDArray[np.uint64],
    tables: NDArray[np.uint64],
    offsets: NDArray[np.uint64],
    lanes: NDArray[np.uint64],
    frames: Rows,
    message_bits: Integers,
    products: Rows,
) -> None:
    u = np.uint64
    dimension, bits_in, bits_out, group = sizes[0], sizes[1], sizes[2], sizes[3]
    stride_in, stride_out = group * bits_in >> u(3), group * bits_out >> u(3)
    if len(frames) < len(message_bits) or len(products) < len(message_bits):
        raise ValueError("There are fewer rows than frames.")
    source = stream_from(frames, np.int64(stride_in) + 8)
    target = np.zeros(products.size + 8, np.uint8)

    frame = np.int64(0)
    while frame < len(message_bits):
        words = (u(max(message_bits[frame], 0)) + dimension - u(1)) // dimension
        spare_in = 8 * frames.shape[1] - np.int64(words * bits_in)
        spare_out = 8 * products.shape[1] - np.int64(words * bits_out)
        if spare_in < 0 or spare_out < 0:
            raise ValueError("A row is too narrow for its frame's words.")
        start_in, start_out = u(frame * frames.shape[1]), u(frame * products.shape[1])
        count = run_of_frames(message_bits, frame, spare_in == spare_out == 0)
        end = start_out + u(count * products.shape[1] - (spare_out >> 3))
        frame += count
        at, lane, step = start_out, u(0), u(0)
        while at < end:  # One loop for groups and their lanes, as a group often has just one.
            copied, last_step = lanes[lane, 0], lanes[lane, 1]
            bits = u(0) if copied == u(_NO_COPY) else read_lane(source, start_in + copied)
            while step < last_step:
                first, table = start_in + offsets[step], step * u(256 * _STEP_BYTES)
                for byte in range(_STEP_BYTES):
                    bits ^= tables[table + u(256 * byte) + source[first + u(byte)]]
                step += u(1)
            write_lane(target, at, bits)
            at, lane = at + u(8), lane + u(1)
            if lane == u(len(lanes)):
                start_in, start_out = start_in + stride_in, start_out + stride_out
                at, lane, step = start_out, u(0), u(0)

        # The last lane may have run past the last word, even into a row that is yet to be filled.
        if words and bits_out:
            last, spare = end - u(1), spare_out & 7
            target[last] = target[last] >> spare << spare
            write_lane(target, end, u(0))
    fill_rows(products, target)
