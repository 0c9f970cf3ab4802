"""Syndrome decoding in a single pass, where a word's message and syndrome fit in one lane."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Bits, Integers, Rows, Statuses
from coding.compiled import kernel
from coding.decoders.word_table import Decode, check_room
from coding.lanes import fill_rows, read_lane, stream_from, write_lane
from coding.word_map import byte_tables

MAX_LENGTH = 32
MAX_REDUNDANCY = 12  # The corrections then stay in the nearest cache.


def decoding(reader: Bits, columns: NDArray[np.uint32], flips: Rows, statuses: Statuses) -> Decode:
    """Reads each word's message and syndrome together, and looks up the syndrome's correction.

    `flips` has a row of eight bytes for each syndrome, with the message bits to flip. In every
    table, message bits are at the high end of a lane, and a syndrome or a status at the low end.
    """
    length, dimension = reader.shape
    read = np.packbits(np.pad(reader, ((0, 0), (0, 64 - dimension))), axis=1)
    effects = np.pad(_as_lanes(read) | columns, (0, MAX_LENGTH - length))
    readings, corrections = byte_tables(effects.reshape(-1, 8)), _as_lanes(flips) | statuses.ravel()
    return partial(_decode_frames, length, dimension, readings, corrections)


def _as_lanes(rows: Rows) -> NDArray[np.uint64]:
    return np.frombuffer(rows.tobytes(), ">u8").astype(np.uint64)


@kernel
def _decode_frames(
    length: int,
    dimension: int,
    readings: NDArray[np.uint64],
    corrections: NDArray[np.uint64],
    received: Rows,
    message_bits: Integers,
    messages: Rows,
    statuses: Statuses,
) -> None:
    u = np.uint64
    n, k = u(length), u(dimension)
    high_end, low_end = ~(~u(0) >> k), u((1 << MAX_REDUNDANCY) - 1)
    check_room(length, dimension, received, message_bits, messages, statuses)
    source, target = stream_from(received, np.int64(8)), np.zeros(messages.size + 8, np.uint8)

    for frame in range(len(message_bits)):
        first_bit, at = u(8 * frame * received.shape[1]), u(frame * messages.shape[1])
        pending = pending_bits = u(0)  # The message bits from the byte `at` on.
        for word in range(-(-message_bits[frame] // dimension)):
            bits, reading = read_lane(source, first_bit >> u(3)) << (first_bit & u(7)), u(0)
            first_bit += n
            for byte in range(MAX_LENGTH // 8):
                reading ^= readings[u(256 * byte) + (bits >> u(56 - 8 * byte) & u(255))]
            correction = corrections[reading & low_end]
            statuses[frame, u(word)] = correction & low_end

            pending |= ((reading ^ correction) & high_end) >> pending_bits
            write_lane(target, at, pending)
            whole_bytes, pending_bits = (pending_bits + k) >> u(3), (pending_bits + k) & u(7)
            at, pending = at + whole_bytes, pending << u(8) * whole_bytes
    fill_rows(messages, target)
