import numpy as np
import pytest

from coding import WordStatus, repetition
from tests.coding.textbook import (
    all_words,
    assert_decodes_to_nearest,
    assert_predicts_itself,
    decode,
)


@pytest.mark.parametrize(("k", "times"), [(3, 2), (3, 3), (2, 4), (2, 5)])
def test_votes_find_the_nearest_codeword(k, times):
    code = repetition(k, times)
    assert_decodes_to_nearest(code.decoder("complete"), None)
    for radius in range((times + 1) // 2):
        assert_decodes_to_nearest(code.decoder(radius), radius)
        assert_predicts_itself(code.decoder(radius))


def test_a_tied_vote_is_detected_and_leaves_the_first_copy():
    words = all_words(8)
    tied = (words.reshape(-1, 4, 2).sum(axis=1) == 2).any(axis=1)
    messages, statuses = decode(repetition(2, 4).decoder(), words)
    np.testing.assert_array_equal(statuses == WordStatus.DETECTED, tied)
    np.testing.assert_array_equal(messages[tied], words[tied, :2])
