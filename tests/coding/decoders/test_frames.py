"""Decoders move eight bytes at a time, and must not let one frame reach into the next."""

import numpy as np
import pytest

from coding import bch, cyclic, golay, hamming, parity, repetition, shorten
from tests.coding.textbook import decode, pack

DECODERS = [
    hamming(3).decoder(),
    hamming(3, extended=True).decoder(),
    parity(7).decoder(),
    repetition(1, 3).decoder(),
    hamming(4).decoder(),
    hamming(5, extended=True).decoder(),
    golay(extended=True).decoder(),
    cyclic(15, 0b111010001, systematic=False).decoder("complete"),
    shorten(hamming(7, extended=True), 56).decoder(),
    bch(31, 16).decoder(0),
    repetition(1, 9).decoder(),
    repetition(130, 3).decoder(),
]
every_decoder = pytest.mark.parametrize("decoder", DECODERS, ids=lambda decoder: str(decoder.code))


@every_decoder
@pytest.mark.parametrize("room", [1, 3, 8, 17])
def test_what_follows_a_frame_is_neither_read_nor_written(decoder, room):
    """As when a lost frame has no words, but its row still holds bits."""
    n, k, rng = decoder.code.length, decoder.code.dimension, np.random.default_rng(1)
    counts = np.array([room, room, 0, *rng.integers(0, room + 1, 20), room, room, room])
    words = rng.integers(0, 2, (len(counts), room, n), np.uint8)
    alone = [decode(decoder, frame[:count]) for frame, count in zip(words, counts, strict=True)]
    expected = pack([message for message, _ in alone], room * k)

    messages, statuses = np.zeros_like(expected), np.zeros((len(counts), room), np.uint8)
    decoder.decode_frames(pack(words, room * n), None, counts * k, messages, statuses)
    np.testing.assert_array_equal(messages, expected)
    for row, (_, status) in zip(statuses, alone, strict=True):
        np.testing.assert_array_equal(row, np.pad(status, (0, room - len(status))))


@every_decoder
@pytest.mark.parametrize("short", range(3), ids=["received", "messages", "statuses"])
@pytest.mark.parametrize("lack", [(1, 0), (0, 1)], ids=["row", "column"])
def test_arrays_that_are_too_small_are_refused(decoder, short, lack):
    n, k = decoder.code.length, decoder.code.dimension
    shapes = np.array([(2, n), (2, k), (2, 8)])
    shapes[short] -= lack
    received, messages, statuses = (np.zeros(shape, np.uint8) for shape in shapes)
    with pytest.raises(ValueError, match=r"too narrow|fewer rows|no room"):
        decoder.decode_frames(received, None, np.full(2, 8 * k), messages, statuses)
