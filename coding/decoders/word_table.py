"""Decoding short words by looking each one up, in a single pass."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows, Statuses
from coding.code import Code
from coding.compiled import kernel
from coding.lanes import fill_rows, read_lane, run_of_frames, stream_from, write_lane

MAX_LENGTH = 8  # Eight words then fit in a lane.
_LOW = np.uint64(0xFFFF_FFFF)

Decode = Callable[[Rows, Integers, Rows, Statuses], None]
"""Fills the messages and statuses, given received rows and their message bits."""


def word_table(code: Code, decode: Decode) -> Decode:
    """Looks up what `decode` makes of every possible word of a linear code."""
    n, k = code.length, code.dimension
    words = (np.arange(1 << n) << 8 - n).astype(np.uint8).reshape(-1, 1)
    messages, statuses = np.zeros_like(words), np.zeros_like(words)
    decode(words, np.full(len(words), k, np.int64), messages, statuses)
    # For each place among four words, a word's share of their messages and then of their statuses.
    places, shares = np.arange(4, dtype=np.uint64), np.zeros((4, 256), np.uint64)
    shares[:, : 1 << n] = (messages.astype(np.uint64) << 56 >> k * places).T
    shares[:, : 1 << n] |= (statuses.astype(np.uint64) << 24 >> 8 * places).T
    return partial(_look_up, n, k, shares.ravel())


@kernel
def _look_up(
    length: int,
    dimension: int,
    shares: NDArray[np.uint64],
    received: Rows,
    message_bits: Integers,
    messages: Rows,
    statuses: Statuses,
) -> None:
    """Eight words are n bytes, and give k bytes of messages and eight of statuses.

    A lane may run past its frame, but only with zeros, and later frames are written later.
    """
    u = np.uint64
    n, k, word_mask = u(length), u(dimension), u((1 << length) - 1)
    check_room(length, dimension, received, message_bits, messages, statuses)
    source = stream_from(received, np.int64(8))
    message_stream = np.zeros(messages.size + 8, np.uint8)
    status_stream = np.zeros(statuses.size + 8, np.uint8)

    frame = np.int64(0)
    while frame < len(message_bits):
        words = (max(message_bits[frame], 0) + dimension - 1) // dimension
        word_at = u(frame * received.shape[1])
        message_at, status_at = u(frame * messages.shape[1]), u(frame * statuses.shape[1])
        used = words * length, words * dimension, words
        room = 8 * received.shape[1], 8 * messages.shape[1], statuses.shape[1]
        count = run_of_frames(message_bits, frame, used == room)
        frame, words = frame + count, words * count
        while words > 0:
            group = read_lane(source, word_at) >> u(64) - u(8) * n
            if words < 8:  # Words past the frame's end become zeros, which decode to zeros.
                group &= ~u(0) << u(8 - words) * n
            early = late = u(0)
            for place in range(3, -1, -1):
                early |= shares[u(256 * place) + (group >> u(4) * n & word_mask)]
                late |= shares[u(256 * place) + (group & word_mask)]
                group >>= n
            write_lane(message_stream, message_at, early & ~_LOW | (late & ~_LOW) >> u(4) * k)
            write_lane(status_stream, status_at, early << u(32) | late & _LOW)
            word_at, message_at, status_at = word_at + n, message_at + k, status_at + u(8)
            words -= 8
    fill_rows(messages, message_stream)
    fill_rows(statuses, status_stream)


@kernel
def check_room(
    length: int,
    dimension: int,
    received: Rows,
    message_bits: Integers,
    messages: Rows,
    statuses: Statuses,
) -> None:
    """Kernels do not check their indices, so refuse frames that do not fit their rows."""
    if min(len(received), len(messages), len(statuses)) < len(message_bits):
        raise ValueError("There are fewer rows than frames.")
    words = min(
        8 * received.shape[1] // length, 8 * messages.shape[1] // dimension, statuses.shape[1]
    )
    for bits in message_bits:
        if bits > words * dimension:
            raise ValueError("A row is too narrow for its frame's words.")
