"""Polynomials over GF(2), as integers: bit i is the coefficient of x^i."""


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """The quotient and the remainder.

    >>> [as_text(part) for part in divide(0b101000111, 0b100111)]
    ['1 + x + x^3', 'x + x^2 + x^4']
    """
    if divisor == 0:
        raise ZeroDivisionError("division by the zero polynomial")
    quotient = 0
    while (shift := degree(dividend) - degree(divisor)) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def gcd(first: int, second: int) -> int:
    while second:
        first, second = second, divide(first, second)[1]
    return first


def cyclic_factors(n: int) -> list[int]:
    """The irreducible factors of x^n + 1 in rising order, each as often as it divides.

    >>> [as_text(factor) for factor in cyclic_factors(7)]
    ['1 + x', '1 + x + x^3', '1 + x^2 + x^3']
    """
    repeats = n & -n  # Squaring is linear: x^2m + 1 = (x^m + 1)^2.
    odd = n // repeats
    factors = [1 << odd | 1]
    # Berlekamp's method. The sum of x^i over a cyclotomic coset is its own square, so each
    # irreducible factor divides either it or it plus 1, and some coset parts any two factors.
    seen = 0
    for exponent in range(odd):
        coset = 0
        while not seen >> exponent & 1:
            seen |= 1 << exponent
            coset |= 1 << exponent
            exponent = 2 * exponent % odd
        if coset:
            factors = [part for factor in factors for part in _split(factor, coset)]
    return sorted(factors * repeats)


def _split(polynomial: int, by: int) -> list[int]:
    shared = gcd(by, polynomial)
    return [part for part in (shared, divide(polynomial, shared)[0]) if part != 1]


def as_text(polynomial: int) -> str:
    """The polynomial as a textbook writes it, lowest degree first."""
    powers = (i for i in range(polynomial.bit_length()) if polynomial >> i & 1)
    return " + ".join({0: "1", 1: "x"}.get(i, f"x^{i}") for i in powers) or "0"
