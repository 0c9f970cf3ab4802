import pytest
from scipy import stats

from coding.theory.capacity import bsc_capacity


@pytest.mark.parametrize("p", [0, 1e-15, 0.01, 0.11, 0.5, 0.9, 1])
def test_capacity_is_one_minus_the_entropy(p):
    assert bsc_capacity(p) == pytest.approx(1 - stats.entropy([p, 1 - p], base=2), abs=1e-15)


@pytest.mark.parametrize("p", [-0.1, 1.1, float("nan")])
def test_what_is_no_probability_is_refused(p):
    with pytest.raises(ValueError, match="between 0 and 1"):
        bsc_capacity(p)
