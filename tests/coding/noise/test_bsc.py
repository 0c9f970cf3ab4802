import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coding.noise.bsc import Bsc
from coding.noise.model import OnAir
from coding.noise.rng import uniform


def stream(noise, sizes):
    """The flips of those frames, end to end."""
    sizes = np.array(sizes, np.int64)
    row_bytes = int(sizes.max(initial=0)) // 8 + 1
    flips = np.unpackbits(noise.damage(OnAir(0, sizes, sizes, sizes, row_bytes)).flips, axis=1)
    inside = np.arange(8 * row_bytes) < sizes[:, None]
    assert not flips[~inside].any()
    return flips[inside]


def assert_binomial(count, trials, p):
    assert abs(count - trials * p) <= 4.5 * math.sqrt(trials * p * (1 - p))


@pytest.mark.parametrize("p", [0, 5e-324, 1e-15, 1e-4, 0.01, 0.5, 0.9, 1])
def test_flips_are_independent_and_as_frequent_as_asked(p):
    flips = stream(Bsc(p, seed=1), [100] * 20_000)
    assert_binomial(flips.sum(), len(flips), p)
    assert_binomial((flips[::2] & flips[1::2]).sum(), len(flips) // 2, p * p)
    for edge in (0, 99):
        assert_binomial(flips[edge::100].sum(), 20_000, p)


def test_the_first_bit_of_a_run_is_like_any_other():
    assert_binomial(sum(int(stream(Bsc(0.3, seed), [1])[0]) for seed in range(2000)), 2000, 0.3)


@pytest.mark.parametrize("p", [0.3, 0.01, 1e-3, 3e-5, 2e-6])
def test_gaps_invert_the_geometric_distribution(p):
    positions = np.flatnonzero(stream(Bsc(p, 7), [int(min(50_000 / p, 10**7))]))
    gaps = np.diff(positions, prepend=-1) - 1
    expected = np.log(1 - uniform(7, 0, len(gaps))) / math.log1p(-p)
    np.testing.assert_array_equal(gaps, expected.astype(np.int64))


@settings(derandomize=True, deadline=None)
@given(
    st.floats(0, 1),
    st.integers(0, 2**63 - 1),
    st.lists(st.lists(st.integers(0, 70), max_size=5), min_size=1, max_size=6),
)
def test_flips_depend_on_position_and_not_on_frames_or_batches(p, seed, batches):
    noise = Bsc(p, seed)
    batched = np.concatenate([stream(noise, sizes) for sizes in batches])
    assert np.array_equal(batched, stream(Bsc(p, seed), [len(batched)]))


@pytest.mark.parametrize(("p", "seed"), [(-0.1, 1), (1.1, 1), (math.nan, 1), (0, -1), (0, 2**63)])
def test_bad_parameters_are_refused(p, seed):
    with pytest.raises(ValueError, match=r"probability|seed"):
        Bsc(p, seed)
