"""Analysis of the codes that no table of syndromes decodes."""

from itertools import product

import numpy as np
import pytest

from coding.analysis.properties import Analysis
from coding.analysis.tables import standard_array, syndrome_table
from coding.checks import CodeError
from coding.circuits.code_circuits import circuits_of
from coding.code import WordStatus
from coding.codes import convolutional, dual, extend, ldpc, reed_solomon, shorten

TRELLIS = convolutional(3, [0o7, 0o5]).for_words(12)


@pytest.mark.parametrize("correct", [None, 1, 2, 3])
def test_the_bounds_hold_for_viterbi_decoding(correct):
    p, words = 0.1, np.array(list(product([0, 1], repeat=12)), np.uint8)
    decoded = TRELLIS.decoder(correct).decode(words)
    flips = words.sum(axis=1)
    probabilities = p**flips * (1 - p) ** (12 - flips)
    rejected, wrong = decoded.status == WordStatus.DETECTED, decoded.message.any(axis=1)
    bounds = Analysis(TRELLIS).chance_bounds(p, correct)
    for name, chosen in [
        ("corrected", ~rejected & ~wrong & (flips > 0)),
        ("detected", rejected),
        ("undetected", ~rejected & wrong),
    ]:
        assert (
            bounds[name].at_least - 1e-12
            <= probabilities[chosen].sum()
            <= bounds[name].at_most + 1e-12
        )
    assert (bounds["detected"].at_most == 0) == (correct is None)


@pytest.mark.parametrize("step", [syndrome_table, standard_array, dual, extend])
@pytest.mark.parametrize(
    ("code", "reason"), [(TRELLIS, "trellis|no fixed length"), (reed_solomon(7, 5), "symbol")]
)
def test_a_refusal_gives_the_true_reason(step, code, reason):
    with pytest.raises(CodeError, match=reason):
        step(code)


def test_a_convolutional_code_needs_no_shortening():
    with pytest.raises(CodeError, match="shorter frame"):
        shorten(TRELLIS, 1)


def test_no_probability_of_correction_is_claimed_for_message_passing():
    analysis = Analysis(ldpc(base=[[0, 1, 2, 0, -1], [3, 0, 7, 0, 0]], lifting=20))
    for correct in (None, 1):
        bounds = analysis.chance_bounds(0.01, correct)
        assert bounds["corrected"] == pytest.approx((0, 1 - 0.99**100))
        assert bounds["detected"].at_least == 0
    assert analysis.chance_bounds(0.01, 0)["corrected"].exact == 0


@pytest.mark.parametrize("attempt", [syndrome_table, circuits_of, dual, extend])
def test_a_long_ldpc_code_is_too_long_for_what_takes_its_matrices(attempt):
    code = ldpc(base=[[0, 1, 0]], lifting=1400)
    with pytest.raises(CodeError, match=r"too long for .* up to n = 4096"):
        attempt(code)
    assert Analysis(code).covering_radius.at_most == 1400
