"""The Gilbert-Elliott theory, against every error pattern given to the real decoder."""

from itertools import pairwise, product

import numpy as np
import pytest

from coding import bch, hamming, parity, reed_solomon, repetition, uncoded
from coding.code import WordStatus
from coding.crc import Crc
from coding.interleaver import Interleaver
from coding.noise.gilbert_elliott import TwoStates
from coding.theory import bursts, interleaving
from coding.theory.bursts import BurstProbabilities, burst_probabilities
from coding.theory.columns import block_transfer
from coding.theory.error_counts import ErrorCounts
from coding.theory.frames import transmission_probabilities
from pipeline.scenario.loading import load_code

CHAINS = [
    TwoStates(0.05, 0.3, 0.01, 0.6),
    TwoStates(0.9, 0.8, 0.0, 0.3),  # It tends to alternate.
    TwoStates.of_bursts(1e-18, 3),
]


def every_pattern(bits):
    return (np.arange(1 << bits)[:, None] >> np.arange(bits) & 1).astype(np.uint8)


def pattern_probabilities(chain, patterns):
    up, down = chain.good_to_bad, chain.bad_to_good
    step, flip = np.array([[1 - up, up], [down, 1 - down]]), np.array([chain.p_good, chain.p_bad])
    states = np.array([down, up]) / (up + down)
    for column in patterns.T:
        states = (states * np.where(column[:, None], flip, 1 - flip)) @ step
    return states.sum(axis=1)


def decoded(decoder, words, interleaver):
    """Each pattern on air, its words, and for each of these the errors left and its rejection."""
    code = decoder.code
    bits = words * code.length
    errors = on_air = every_pattern(bits)
    if interleaver:
        rows = interleaver.deinterleave(np.packbits(on_air, axis=1), np.full(len(on_air), bits))
        errors = np.unpackbits(rows, axis=1, count=bits)
    errors = errors.reshape(-1, words, code.length)
    result = decoder.decode(errors ^ code.encode(np.zeros(code.dimension, np.uint8)))
    return on_air, errors, result.message, result.status == WordStatus.DETECTED


def fates(outcomes):
    return outcomes.clean, outcomes.corrected, outcomes.failed


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_the_reference_sums_over_every_path_of_states():
    chain, patterns = CHAINS[0], every_pattern(6)
    leaving, flip = (chain.good_to_bad, chain.bad_to_good), np.array([chain.p_good, chain.p_bad])
    total = 0
    for path in product((0, 1), repeat=6):
        weight = chain.bad_share if path[0] else 1 - chain.bad_share
        for state, following in pairwise(path):
            weight *= leaving[state] if state != following else 1 - leaving[state]
        flips = flip[list(path)]
        total += weight * np.where(patterns, flips, 1 - flips).prod(axis=1)
    assert pattern_probabilities(chain, patterns) == close(total)


@pytest.mark.parametrize("depth", ["none", None, 1, 2, 3, 4, 5, 7, 100])
@pytest.mark.parametrize(
    ("decoder", "words"),
    [
        (uncoded().decoder(), 9),
        (parity(3, odd=True).decoder(), 3),
        (repetition(1, 3).decoder(), 5),
        (repetition(1, 5).decoder(), 3),
        (repetition(1, 5).decoder(1), 3),
        (hamming(3).decoder("complete"), 2),
        (hamming(3).decoder(0), 2),
        (bch(15, 7).decoder(), 1),
        (reed_solomon(3, 1).decoder(), 2),
    ],
    ids=lambda each: str(getattr(each, "code", each)),
)
def test_words_and_frames_agree_with_brute_force(decoder, words, depth):
    interleaver = None if depth == "none" else Interleaver(decoder.code, depth)
    on_air, errors, wrong, rejected = decoded(decoder, words, interleaver)
    hit, failed = errors.any(axis=2), wrong.any(axis=2) | rejected
    any_hit, any_failed = hit.any(axis=1), failed.any(axis=1)
    for chain in CHAINS:
        weights = pattern_probabilities(chain, on_air)
        bits = words * decoder.code.dimension
        theory = burst_probabilities(decoder, None, bits, interleaver, chain, loss=0.25)
        by_word = [weights @ each.mean(axis=1) for each in (~hit, hit & ~failed, failed)]
        by_frame = [0.75 * weights @ each for each in (~any_hit, any_hit & ~any_failed, any_failed)]
        assert fates(theory.words) == close(by_word)
        assert fates(theory.transmissions) == close(by_frame)
        assert theory.transmissions.right_is_exact
        assert theory.most_spoiled == close(0.25 + by_frame[2])


@pytest.mark.parametrize("depth", ["none", None, 3])
@pytest.mark.parametrize("name", ["none", "bch-15-7", "golay-23-12", "rs-15-11", "rs-255-223"])
@pytest.mark.parametrize("p", [1e-9, 0.004])
def test_a_chain_without_memory_is_a_bsc(name, depth, p):
    code, crc = load_code(name).build(), Crc.named("CRC-8/SMBUS")
    decoder, chain = code.decoder(), TwoStates(0.25, 0.75, p / 2, 2.5 * p)
    interleaver = None if depth == "none" else Interleaver(code, depth)
    bits = max(3 * code.dimension, 16) - crc.width
    theory = burst_probabilities(decoder, crc, bits, interleaver, chain, 0.1)
    assert fates(theory.words) == close(fates(decoder.word_chances(p)))
    expected = transmission_probabilities(decoder, crc, bits, p, 0.1)
    assert fates(theory.transmissions) == close(fates(expected))


@pytest.fixture
def as_if_deep(monkeypatch):
    """No layout is shallow enough to follow every word's count."""
    monkeypatch.setattr(interleaving, "_MAX_WORK", 0)
    monkeypatch.setattr(bursts, "frame_outcomes", interleaving.frame_outcomes.__wrapped__)


@pytest.mark.usefixtures("as_if_deep")
@pytest.mark.parametrize(
    ("decoder", "words", "depth"),
    [
        (repetition(1, 3).decoder(), 5, None),
        (repetition(1, 5).decoder(), 3, None),
        (hamming(3).decoder("complete"), 2, None),
        (reed_solomon(3, 1).decoder(), 2, None),
        (repetition(1, 3).decoder(), 4, 2),  # two words in a row
        (repetition(1, 4).decoder(1), 4, 8),  # two rows in a word
        (repetition(1, 6).decoder(2), 2, 4),
    ],
    ids=lambda each: str(getattr(each, "code", each)),
)
def test_words_in_step_with_the_rows_agree_with_brute_force(decoder, words, depth):
    interleaver = Interleaver(decoder.code, depth)
    on_air, errors, wrong, rejected = decoded(decoder, words, interleaver)
    hit, failed = errors.any(axis=(1, 2)), wrong.any(axis=(1, 2)) | rejected.any(axis=1)
    for chain in [*CHAINS[:2], TwoStates.of_bursts(1e-3, 20)]:
        weights = pattern_probabilities(chain, on_air)
        theory = burst_probabilities(
            decoder, None, words * decoder.code.dimension, interleaver, chain
        )
        expected = [weights @ each for each in (~hit, hit & ~failed, failed)]
        assert fates(theory.transmissions) == close(expected)
        assert theory.transmissions.right_is_exact


@pytest.mark.parametrize(("symbols", "words", "bits", "radius"), [(255, 3, 8, 16), (63, 7, 1, 2)])
@pytest.mark.parametrize("burst_length", [2, 32, 5000])
def test_long_words_agree_with_following_every_count(symbols, words, bits, radius, burst_length):
    counts = ErrorCounts(TwoStates.of_bursts(1e-3, burst_length), bits, radius)
    places = interleaving.Grid(words, symbols, symbols).places(np.arange(words) * symbols)
    block, rounding = block_transfer(counts, symbols, words, 1)
    expected = counts.scattered(places)
    assert (abs(block - expected) <= rounding + 1e-11 * expected).all()


@pytest.mark.parametrize("p", [1e-9, 1e-12, 1e-18])
def test_a_rate_that_rounding_may_have_spoiled_is_only_a_bound(request, p):
    code, chain = bch(63, 51), TwoStates.of_bursts(p, 1e4)
    frame = code.decoder(), None, 7 * 51, Interleaver(code), chain
    exact = burst_probabilities(*frame).transmissions.failed
    request.getfixturevalue("as_if_deep")
    bounded = burst_probabilities(*frame)
    assert bounded.transmissions is None
    assert exact <= bounded.most_spoiled < 2 * exact


def test_a_channel_without_errors_is_exact_at_any_depth():
    code, chain = bch(63, 51), TwoStates.of_bursts(0, 100)
    theory = burst_probabilities(code.decoder(), None, 35 * 51, Interleaver(code, 24), chain)
    assert fates(theory.transmissions) == (1, 0, 0)


@pytest.mark.parametrize("depth", [None, 6, 13])
@pytest.mark.parametrize("burst_length", [1.5, 8, 40, 5000])
def test_the_bound_lies_a_little_above_the_exact_rate(monkeypatch, depth, burst_length):
    chain = TwoStates.of_bursts(1e-4, burst_length)
    grid = interleaving.Grid(9, 15, Interleaver(bch(15, 7), depth).width(9 * 15))
    exact = interleaving.frame_outcomes(chain, grid, 1, 2).most_failed
    monkeypatch.setattr(interleaving, "_MAX_WORK", 60_000)
    monkeypatch.setattr(interleaving, "is_affordable", lambda *_: False)
    monkeypatch.setattr(interleaving, "_BOUND_WORK", 500_000 if depth else 60_000)
    bounded = interleaving.frame_outcomes.__wrapped__(chain, grid, 1, 2)
    assert bounded.frame is None
    assert exact <= bounded.most_failed <= 2 * exact


@pytest.mark.parametrize("payload_bits", [5, 6, 7])
def test_padding_makes_the_frame_error_rate_an_estimate_from_above(payload_bits):
    decoder, chain = hamming(3).decoder(), CHAINS[0]
    on_air, _, wrong, _ = decoded(decoder, 2, None)
    spoiled = wrong.reshape(-1, 8)[:, :payload_bits].any(axis=1)
    exact = pattern_probabilities(chain, on_air) @ spoiled
    theory = burst_probabilities(decoder, None, payload_bits, None, chain)
    assert exact < theory.most_spoiled < 1.5 * exact
    assert theory.transmissions is None if payload_bits < 7 else not theory.transmissions.exact


@pytest.mark.parametrize(
    "decoder",
    [
        load_code("conv-k3").build().decoder(),
        load_code("hamming-8-4").build().decoder("complete"),
        repetition(4, 3).decoder(),
    ],
)
def test_a_decoder_that_goes_by_more_than_the_count_of_errors_has_no_theory(decoder):
    assert burst_probabilities(decoder, None, 64, None, CHAINS[0]) == BurstProbabilities()


@pytest.mark.parametrize("depth", ["none", None, 2, 1000])
@pytest.mark.parametrize("name", ["none", "hamming-7-4", "rs-255-223"])
def test_the_longest_frames_have_a_word_error_rate_and_a_bound(name, depth):
    code, chain = load_code(name).build(), TwoStates.of_bursts(1e-5, 50_000)
    interleaver = None if depth == "none" else Interleaver(code, depth)
    theory = burst_probabilities(code.decoder(), None, 8 << 16, interleaver, chain)
    assert sum(fates(theory.words)) == close(1)
    assert 0 < theory.words.failed < theory.most_spoiled < 0.01
