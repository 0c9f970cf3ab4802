"""What holds for every code, whatever its type and size."""

import numpy as np
import pytest

from coding import Layout, WordStatus, cyclic, hamming, linear, parity, repetition, uncoded
from tests.coding.textbook import assert_predicts_itself, decode, pack, times

SECDED_PARITY = [[x >> i & 1 for i in range(8)] for x in range(256) if x.bit_count() in (3, 5)][:64]
SMALL = [
    uncoded(),
    hamming(2),
    hamming(3),
    hamming(3, layout=Layout.PARITY_FIRST),
    parity(8),
    parity(3, layout=Layout.PARITY_FIRST),
    repetition(3, 1),
    repetition(3, 2),
    repetition(3, 3),
    repetition(3, 4),
    repetition(2, 5),
    cyclic(5, 1),
    cyclic(7, 0b1011, systematic=False),
    cyclic(15, 0b111010001),
    cyclic(15, 0b10100110111, systematic=False, layout=Layout.MESSAGE_FIRST),
    linear(parity_check=[[1, 1, 0, 1, 0], [0, 1, 1, 1, 1], [1, 0, 1, 0, 1]]),
]
LARGE = [
    hamming(8),
    parity(100),
    repetition(67, 3),
    cyclic(23, 0xAE3),
    cyclic(31, 0o5423325),
    cyclic(127, 0o41567, systematic=False),
    linear(parity=SECDED_PARITY),
]
every_code = pytest.mark.parametrize("code", SMALL + LARGE, ids=str)


def ragged_frames(code, rng):
    """Message sizes, longest first so that leftovers would show, and their padded words."""
    k = code.dimension
    sizes = np.array([19 * k, 0, 1, 8 * k, k, 8 * k + 1, *rng.integers(0, 19 * k, 10)])
    frames = [np.pad(rng.integers(0, 2, size), (0, -size % k)).reshape(-1, k) for size in sizes]
    return sizes, frames


@every_code
def test_frames_are_encoded_word_by_word_as_m_times_g(code):
    sizes, frames = ragged_frames(code, np.random.default_rng(1))
    expected = pack([times(frame, code.generator) for frame in frames], 19 * code.length)
    coded = np.zeros_like(expected)
    code.encode_frames(pack(frames, 19 * code.dimension), sizes, coded)
    np.testing.assert_array_equal(coded, expected)
    assert not times(code.generator, code.parity_check.T).any()


@every_code
@pytest.mark.parametrize("correct", [None, "complete"])
def test_guaranteed_errors_are_corrected_and_nothing_is_written_past_a_frame(code, correct):
    rng = np.random.default_rng(2)
    sizes, frames = ragged_frames(code, rng)
    received = [times(frame, code.generator) for frame in frames]
    expected = np.zeros((len(sizes), 19), np.uint8)
    for frame, words in enumerate(received):
        for index, word in enumerate(words):
            errors = rng.integers((code.minimum_distance + 1) // 2)
            word[rng.choice(code.length, errors, replace=False)] ^= 1
            expected[frame, index] = WordStatus.CORRECTED if errors else WordStatus.VALID
    sent = pack(frames, 19 * code.dimension)
    messages, statuses = np.zeros_like(sent), np.zeros_like(expected)
    code.decoder(correct).decode_frames(
        pack(received, 19 * code.length), None, sizes, messages, statuses
    )
    np.testing.assert_array_equal(messages, sent)
    np.testing.assert_array_equal(statuses, expected)


@every_code
def test_detection_rejects_just_the_words_that_fail_a_check(code):
    rng = np.random.default_rng(3)
    words = times(rng.integers(0, 2, (200, code.dimension)), code.generator)
    words ^= rng.random(words.shape) < 1 / code.length
    syndromes = times(words, code.parity_check.T)
    messages, statuses = decode(code.decoder(0), words)
    np.testing.assert_array_equal(statuses, syndromes.any(axis=1) * WordStatus.DETECTED)
    np.testing.assert_array_equal(messages, times(words, code.message_reader))
    np.testing.assert_array_equal([code.decoder(0).syndrome(word) for word in words], syndromes)


@pytest.mark.parametrize("code", SMALL, ids=str)
@pytest.mark.parametrize("correct", [None, 0, "complete"])
def test_chances_match_decoding_every_error_pattern(code, correct):
    assert_predicts_itself(code.decoder(correct))


@pytest.mark.parametrize("code", LARGE, ids=str)
def test_chances_of_long_codes_sum_to_one(code):
    chances = code.decoder().word_chances(0.02)
    assert chances.accepted + chances.detected == pytest.approx(1, rel=1e-12)


def test_rows_that_are_too_narrow_are_refused():
    messages, coded = np.zeros((1, 4), np.uint8), np.zeros((1, 6), np.uint8)
    with pytest.raises(ValueError, match="too narrow"):
        hamming(3).encode_frames(messages, np.array([32]), coded)
