import pytest

from coding.polynomials import cyclic_factors, degree, divide


@pytest.mark.parametrize("n", [*range(1, 29), 63, 255])
def test_factors_of_x_to_the_n_plus_1_are_irreducible_and_complete(n):
    rest = 1 << n | 1
    for factor in cyclic_factors(n):
        assert all(divide(factor, trial)[1] for trial in range(2, 2 << degree(factor) // 2))
        rest, remainder = divide(rest, factor)
        assert remainder == 0
    assert rest == 1
