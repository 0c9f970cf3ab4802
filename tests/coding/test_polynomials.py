import random

import galois
import numpy as np
import pytest

from coding import Polynomial, cyclic_generators
from coding.checks import CodeError
from coding.polynomials import cyclic_factors, degree, divide


@pytest.mark.parametrize("n", [*range(1, 29), 63, 255])
def test_factors_of_x_to_the_n_plus_1_are_irreducible_and_complete(n):
    rest = 1 << n | 1
    for factor in cyclic_factors(n):
        assert all(divide(factor, trial)[1] for trial in range(2, 2 << degree(factor) // 2))
        rest, remainder = divide(rest, factor)
        assert remainder == 0
    assert rest == 1


@pytest.mark.parametrize("seed", range(20))
def test_arithmetic_agrees_with_galois(seed):
    draw = random.Random(seed)
    numbers = draw.getrandbits(100), draw.getrandbits(draw.randrange(40)) + 1
    (a, b), (c, d) = map(Polynomial, numbers), map(galois.Poly.Int, numbers)
    ours, theirs = (a + b, a * b, a // b, a % b), (c + d, c * d, c // d, c % d)
    assert list(map(int, ours)) == list(map(int, theirs))
    assert Polynomial(a.coefficients) == a


def test_factors_are_the_irreducible_polynomials_that_were_multiplied():
    irreducible = [int(each) for m in range(1, 8) for each in galois.irreducible_polys(2, m)]
    draw = random.Random(1)
    for _ in range(200):
        chosen = draw.choices(irreducible[: draw.randint(1, 41)], k=draw.randrange(12))
        product = galois.Poly.One()
        for factor in chosen:
            product *= galois.Poly.Int(factor)
        assert list(map(int, Polynomial(int(product)).factors())) == sorted(chosen)


@pytest.mark.parametrize("n", range(1, 13))
def test_cyclic_generators_are_all_the_divisors(n):
    divisors = [g for g in range(1, 1 << n) if not divide(1 << n | 1, g)[1]]
    assert cyclic_generators(n) == divisors
    for k in range(1, n + 1):
        assert cyclic_generators(n, k) == [g for g in divisors if degree(g) == n - k]


@pytest.mark.parametrize("coefficients", [-1, [0, 2], np.eye(2), "101", 1.0])
def test_what_is_no_polynomial_is_refused(coefficients):
    with pytest.raises(CodeError, match="lowest degree first"):
        Polynomial(coefficients)
