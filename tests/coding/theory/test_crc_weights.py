from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coding import uncoded
from coding.crc import Crc
from coding.polynomials import multiply
from coding.theory.crc_weights import QUICK, THOROUGH, SearchDepth, missed_errors
from coding.theory.frames import transmission_probabilities

BY_SEARCH = SearchDepth(dimension=0, look_ups=1e5, weights=99)


def every_multiple(crc, payload_bits):
    counts = [0] * (payload_bits + crc.width + 1)
    for message in range(1, 1 << payload_bits):
        counts[multiply(message, crc.generator).bit_count()] += 1
    return counts


@st.composite
def crcs(draw, widest):
    width = draw(st.integers(1, widest))
    return Crc("drawn", width, draw(st.integers(0, 2**width - 1)) | 1)


@settings(max_examples=40)
@given(crcs(64), st.integers(1, 10))
def test_the_search_and_the_listing_count_what_brute_force_counts(crc, payload_bits):
    expected = every_multiple(crc, payload_bits)
    searched = missed_errors(crc, payload_bits, BY_SEARCH).counts
    assert len(searched) > min(5, len(expected) - 1)
    assert list(searched) == expected[: len(searched)]
    assert list(missed_errors(crc, payload_bits).counts) == expected


@settings(max_examples=40)
@given(crcs(8), st.sampled_from([0, 1e-30, 1e-6, 0.1, 0.5, 0.999999, 1]))
def test_the_dual_code_gives_the_exact_probability_at_any_p(crc, p):
    counts, flip = every_multiple(crc, 10), Fraction(p)
    exact = sum(c * flip**w * (1 - flip) ** (len(counts) - 1 - w) for w, c in enumerate(counts))
    missed = missed_errors(crc, 10, SearchDepth(dimension=8, look_ups=0, weights=3))
    assert missed.exact and missed.dual
    assert list(missed.counts) == counts[: len(missed.counts)]
    assert missed.probability(p) == pytest.approx(float(exact), rel=1e-12, abs=0)


@pytest.mark.parametrize("reach", [THOROUGH, BY_SEARCH])
def test_ccitt_over_48_bits(reach):
    counts = missed_errors(Crc.named("XMODEM"), 48, reach).counts
    assert counts[:7] == (0, 0, 0, 0, 84, 0, 2430)


@pytest.mark.parametrize(
    ("payload_bits", "distance"), [(171, 7), (172, 6), (268, 6), (269, 5), (2975, 4)]
)
def test_crc_32_loses_distance_at_the_known_lengths(payload_bits, distance):
    reach = QUICK._replace(look_ups=3e7)
    assert missed_errors(Crc.named("CRC-32"), payload_bits, reach).distance == distance


def test_crc_32_misses_223059_errors_of_weight_4_in_an_ethernet_frame():
    assert missed_errors(Crc.named("CRC-32"), 12112, THOROUGH).counts[4] == 223_059


@pytest.mark.parametrize("payload_bits", [64, 256, 2040])
def test_a_run_s_estimate_for_crc_24_is_near_the_exact_probability(payload_bits):
    crc = Crc.named("CRC-24/BLE")
    truth = missed_errors(crc, payload_bits, THOROUGH._replace(weights=1))
    assert truth.exact
    for p in (1e-9, 1e-5, 1e-3, 0.01, 0.5):
        outcomes = transmission_probabilities(uncoded().decoder(), crc, payload_bits, p)
        assert not outcomes.exact
        assert outcomes.undetected == pytest.approx(truth.probability(p), rel=0.1, abs=0)


def test_a_run_s_estimate_for_crc_32_falls_with_the_sixth_power_of_p():
    low, high = (
        transmission_probabilities(uncoded().decoder(), Crc.named("CRC-32"), 256, p).undetected
        for p in (1e-8, 1e-7)
    )
    assert high / low == pytest.approx(1e6, rel=1e-3)


def test_crc_16_is_exact_in_the_longest_uncoded_frame():
    bits, p = 8 * 65_536, 1e-12
    outcomes = transmission_probabilities(uncoded().decoder(), Crc.named("KERMIT"), bits, p)
    pairs = sum(bits + 16 - gap for gap in range(32_767, bits + 16, 32_767))  # the period of g(x)
    assert outcomes.exact
    assert outcomes.undetected == pytest.approx(pairs * p**2, rel=1e-5, abs=0)


@pytest.mark.parametrize("name", ["CRC-24/FLEXRAY-A", "CRC-24/LTE-B"])
def test_a_light_weight_that_was_not_counted_gives_only_a_bound(name):
    """Of weight 4, the first misses none and the second four times the mean."""
    estimate = missed_errors(Crc.named(name), 2000, QUICK._replace(look_ups=1e5)).estimate(1e-6)
    counted = missed_errors(Crc.named(name), 2000).counted_probability(1e-6)
    assert not estimate.is_close and estimate.low <= counted <= estimate.high
