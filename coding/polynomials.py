"""Polynomials over GF(2), as integers: bit i is the coefficient of x^i."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Bits
from coding.checks import CodeError

MAX_LISTED_CODES = 1024


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def reflect(polynomial: int, width: int) -> int:
    """That many coefficients in the opposite order.

    >>> bin(reflect(0b1011, 5))
    '0b11010'
    """
    return int(f"{polynomial:0{width}b}"[::-1], 2)


def multiply(first: int, second: int) -> int:
    """
    >>> as_text(multiply(0b11, 0b1011))
    '1 + x^2 + x^3 + x^4'
    """
    product = 0
    for shift in range(second.bit_length()):
        if second >> shift & 1:
            product ^= first << shift
    return product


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


def powers_of_x(modulus: int) -> Iterator[int]:
    """1, x, x^2, ... modulo a polynomial: the syndromes of single errors in its cyclic code."""
    power, width = 1, degree(modulus)
    while True:
        if power >> width:
            power ^= modulus
        yield power
        power <<= 1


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
    # Berlekamp's method. The sum of x^i over a cyclotomic coset is its own square, so each
    # irreducible factor divides either it or it plus 1, and some coset parts any two factors.
    seen, cosets = 0, []
    for exponent in range(odd):
        coset = 0
        while not seen >> exponent & 1:
            seen |= 1 << exponent
            coset |= 1 << exponent
            exponent = 2 * exponent % odd
        if coset:
            cosets.append(coset)
    return sorted(_separate(1 << odd | 1, cosets) * repeats)


def factors(polynomial: int) -> list[int]:
    """The irreducible factors in rising order, each as often as it divides.

    >>> [as_text(factor) for factor in factors(0b101010)]
    ['x', '1 + x + x^2', '1 + x + x^2']
    """
    if polynomial == 0:
        raise CodeError("Every polynomial divides 0, so it has no list of factors.")
    if polynomial == 1:
        return []
    rising = f"{polynomial:b}"[::-1]
    derivative = int("0".join(rising[1::2])[::-1], 2)
    if derivative == 0:  # Only even powers: f(x^2) = f(x)^2.
        return sorted(factors(int(rising[::2][::-1], 2)) * 2)
    repeated = gcd(polynomial, derivative)
    distinct = divide(polynomial, repeated)[0]
    return sorted(_separate(distinct, _idempotents(distinct)) + factors(repeated))


def _idempotents(modulus: int) -> list[int]:
    """A basis of the remainders that are their own squares: the null space of v^2 + v."""
    basis, square = [], 1
    pivots: dict[int, tuple[int, int]] = {}
    for i in range(degree(modulus)):
        source, image = 1 << i, square ^ 1 << i
        while pivot := pivots.get(degree(image)):
            source, image = source ^ pivot[0], image ^ pivot[1]
        if image:
            pivots[degree(image)] = source, image
        else:
            basis.append(source)
        square = divide(square << 2, modulus)[1]
    return basis


def _separate(square_free: int, idempotents: Iterable[int]) -> list[int]:
    """Split until every idempotent is 0 or 1 modulo each part, which is then irreducible."""
    irreducible, pending = [], [(square_free, set(idempotents))]
    while pending:
        part, splitters = pending.pop()
        splitters = {divide(each, part)[1] for each in splitters} - {0, 1}
        if splitters:
            shared = gcd(part, splitters.pop())
            pending += [(shared, splitters), (divide(part, shared)[0], splitters)]
        else:
            irreducible.append(part)
    return irreducible


def cyclic_generators(n: int, k: int | None = None) -> list[int]:
    """g(x) of each cyclic code of length n that has message bits, or has k of them.

    These are the divisors of x^n + 1 other than itself, in rising order.

    >>> [as_text(generator) for generator in cyclic_generators(7, k=4)]
    ['1 + x + x^3', '1 + x^2 + x^3']
    """
    if n < 1:
        raise CodeError(f"A code's length n is at least 1, not {n}.")
    if k is not None and not 1 <= k <= n:
        raise CodeError(f"A code of length {n} has k from 1 to {n}, not {k}.")
    wanted = range(n) if k is None else [n - k]
    powers = list(Counter(cyclic_factors(int(n))).items())
    # ways[i][d] counts the divisors of degree d that are made of the first i factors.
    ways = [Counter({0: 1})]
    for factor, most in powers:
        ways.append(Counter())
        for times in range(most + 1):
            ways[-1].update({d + times * degree(factor): count for d, count in ways[-2].items()})
    if (count := sum(ways[-1][d] for d in wanted)) > MAX_LISTED_CODES:
        which, advice = ("", " Choose one k.") if k is None else (f" with k = {k}", "")
        raise CodeError(
            f"There are {count} cyclic codes of length {n}{which}, and a list holds at most "
            f"{MAX_LISTED_CODES}.{advice} Each g(x) is a product of factors of x^{n} + 1."
        )
    partial = [(1, d) for d in wanted]  # A product so far, and the degree that it still lacks.
    for (factor, most), remaining in zip(powers[::-1], ways[-2::-1], strict=True):
        extended = []
        for product, lacking in partial:
            for _ in range(most + 1):
                if remaining[lacking]:
                    extended.append((product, lacking))
                product, lacking = multiply(product, factor), lacking - degree(factor)
        partial = extended
    return sorted(product for product, _ in partial)


def as_text(polynomial: int) -> str:
    return terms_text(polynomial >> i & 1 for i in range(polynomial.bit_length()))


def terms_text(coefficients: Iterable[int]) -> str:
    """A polynomial over any field as a textbook writes it, lowest degree first."""
    terms = [
        ("" if coefficient == 1 and i else str(coefficient)) + {0: "", 1: "x"}.get(i, f"x^{i}")
        for i, coefficient in enumerate(coefficients)
        if coefficient
    ]
    return " + ".join(terms) or "0"


@dataclass(frozen=True, init=False, repr=False)
class Polynomial:
    """A polynomial over GF(2), from an integer or from its coefficients, lowest degree first.

    >>> quotient, remainder = divmod(Polynomial(np.array([0, 0, 0, 1, 0, 1])), Polynomial(0b1011))
    >>> print(quotient, remainder.coefficients)
    x^2 [0 0 1]
    >>> [str(factor) for factor in (Polynomial(0b11) * Polynomial(0b111)).factors()]
    ['1 + x', '1 + x + x^2']
    """

    _bits: int

    def __init__(self, coefficients: ArrayLike) -> None:
        if isinstance(coefficients, int | np.integer) and int(coefficients) >= 0:
            bits = int(coefficients)
        elif (array := np.asarray(coefficients)).ndim == 1 and np.isin(array, (0, 1)).all():
            bits = sum(1 << int(i) for i in np.flatnonzero(array))
        else:
            raise CodeError(
                "A polynomial over GF(2) is a row of 0s and 1s, lowest degree first, or an integer "
                "whose bit i is the coefficient of x^i."
            )
        object.__setattr__(self, "_bits", bits)

    @property
    def degree(self) -> int:
        """-1 for the zero polynomial."""
        return degree(self._bits)

    @property
    def coefficients(self) -> Bits:
        return np.array([int(bit) for bit in f"{self._bits:b}"[::-1]], np.uint8)

    def factors(self) -> list["Polynomial"]:
        """The irreducible factors in rising order, each as often as it divides."""
        return [Polynomial(factor) for factor in factors(self._bits)]

    def __add__(self, other: "Polynomial") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return NotImplemented
        return Polynomial(self._bits ^ other._bits)

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        if not isinstance(other, Polynomial):
            return NotImplemented
        return Polynomial(multiply(self._bits, other._bits))

    def __divmod__(self, other: "Polynomial") -> tuple["Polynomial", "Polynomial"]:
        if not isinstance(other, Polynomial):
            return NotImplemented
        quotient, remainder = divide(self._bits, other._bits)
        return Polynomial(quotient), Polynomial(remainder)

    def __floordiv__(self, other: "Polynomial") -> "Polynomial":
        return divmod(self, other)[0]

    def __mod__(self, other: "Polynomial") -> "Polynomial":
        return divmod(self, other)[1]

    def __bool__(self) -> bool:
        return bool(self._bits)

    def __int__(self) -> int:
        return self._bits

    def __str__(self) -> str:
        return as_text(self._bits)

    def __repr__(self) -> str:
        return f"Polynomial({self._bits:#b})"
