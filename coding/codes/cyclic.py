"""Cyclic codes, from a generator polynomial."""

from collections import Counter

import numpy as np

from coding.arrays import Bits, bytes_for
from coding.code import CodeError
from coding.codes.linear import LinearCode, checked_count, checked_layout, systematic_generator
from coding.layout import Layout
from coding.polynomials import as_text, cyclic_factors, degree, divide

_FACTORS_SHOWN = 12


def cyclic(
    n: int, polynomial: int, *, systematic: bool = True, layout: Layout = Layout.PARITY_FIRST
) -> LinearCode:
    """The multiples of g(x) of degree below n. Bit i of `polynomial` is the coefficient of x^i.

    A systematic codeword is x^(n-k) m(x) plus its remainder by g(x); otherwise it is m(x) g(x).
    Either way a syndrome is the remainder of the received word by g(x).

    >>> cyclic(7, 0b1011).generator[0]
    array([1, 1, 0, 1, 0, 0, 0], dtype=uint8)
    """
    n, layout = checked_count(n, "A cyclic code's length n", 1), checked_layout(layout)
    _check_generator(n, polynomial)
    polynomial = int(polynomial)
    redundancy = degree(polynomial)
    remainders = [divide(1, polynomial)[1]]
    while len(remainders) < n:
        remainders.append(divide(remainders[-1] << 1, polynomial)[1])

    checks = _coefficients(remainders, redundancy).T
    if systematic:
        generator = systematic_generator(checks.T[redundancy:], Layout.PARITY_FIRST)
    else:
        generator = _coefficients([polynomial << shift for shift in range(n - redundancy)], n)
    if layout == Layout.MESSAGE_FIRST:
        generator, checks = np.flip(generator), np.flip(checks)
    return LinearCode(generator.copy(), checks.copy(), layout=layout, family="cyclic")


def _coefficients(polynomials: list[int], width: int) -> Bits:
    """A row for each polynomial, lowest degree first."""
    packed = b"".join(each.to_bytes(bytes_for(width), "little") for each in polynomials)
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
    return bits.reshape(len(polynomials), 8 * bytes_for(width))[:, :width]


def _check_generator(n: int, polynomial: int) -> None:
    if not isinstance(polynomial, int | np.integer) or polynomial <= 0:
        raise CodeError(
            "A generator polynomial is a positive integer whose bit i is the coefficient of x^i, "
            f"such as 0b1011 for 1 + x + x^3, not {polynomial!r}."
        )
    polynomial = int(polynomial)
    if degree(polynomial) >= n:
        fault = f"has degree {degree(polynomial)}, which leaves no message bits in a word of {n}"
    elif divide(1 << n | 1, polynomial)[1]:
        fault = f"does not divide x^{n} + 1, so it gives no cyclic code of length {n}"
    else:
        return
    raise CodeError(f"{as_text(polynomial)} {fault}.\nThe factors of x^{n} + 1 are {_factors(n)}.")


def _factors(n: int) -> str:
    names = [
        as_text(factor) if power == 1 else f"({as_text(factor)})^{power}"
        for factor, power in Counter(cyclic_factors(n)).items()
    ]
    if len(names) > _FACTORS_SHOWN + 1:
        names[_FACTORS_SHOWN:] = [f"{len(names) - _FACTORS_SHOWN} more"]
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
