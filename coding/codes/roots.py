"""Choosing the field and the roots of a BCH or a Reed-Solomon code."""

from functools import lru_cache
from math import gcd
from numbers import Integral

import numpy as np

from coding.checks import CodeError
from coding.codes.linear import checked_count
from coding.fields.finite_field import FiniteField
from coding.fields.roots import Roots
from coding.polynomials import degree, divide, multiply

FIELD_POLYNOMIALS = {
    2: 0x7, 3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409,
    11: 0x805, 12: 0x1053, 13: 0x201B, 14: 0x4443,
}  # fmt: skip
"""By degree, those of MATLAB's and galois's codes. Not all are Conway's."""
_cached_field = lru_cache(maxsize=16)(FiniteField)


def field_for(n: int, polynomial: int | None, degrees: range) -> FiniteField:
    """The field of this polynomial, or else the least of these degrees with n nonzero elements."""
    if polynomial is None:
        polynomial = FIELD_POLYNOMIALS[min(max(n.bit_length(), degrees[0]), degrees[-1])]
    if not isinstance(polynomial, Integral) or polynomial <= 0:
        raise CodeError(
            "A field polynomial is a positive integer whose bit i is the coefficient of x^i, "
            f"such as 0x11D, not {polynomial!r}."
        )
    m = degree(int(polynomial))
    if m not in degrees:
        span = f"{degrees[0]} to {degrees[-1]}" if len(degrees) > 1 else degrees[0]
        raise CodeError(
            f"The field polynomial has degree {m}, but this code takes one of degree {span}. "
            "Write its highest term too, as in 0x11D for GF(2^8)."
        )
    if n >= 1 << m:
        raise CodeError(
            f"A code over GF(2^{m}) has a length of at most {(1 << m) - 1}. "
            f"n = {n} takes GF(2^{n.bit_length()}), whose polynomial has degree {n.bit_length()}."
        )
    return _cached_field(1 << m, int(polynomial))


def checked_first_root(power: int, field: FiniteField) -> int:
    return checked_count(power, f"first_root, a power of α in {field.name},", 0, field.order - 2)


def checked_root_step(step: int, field: FiniteField, n: int) -> int:
    step = checked_count(step, f"root_step, a power of α in {field.name},", 1, field.order - 2)
    if (order := (field.order - 1) // gcd(step, field.order - 1)) < n:
        raise CodeError(
            f"α^{step} has only {order} different powers, too few to tell {n} symbols apart. "
            f"Use a root_step that shares no factor with {field.order - 1}."
        )
    return step


def conjugates(power: int, field: FiniteField) -> set[int]:
    """A binary polynomial with the root α^power has all these powers of α as roots."""
    return {(power << i) % (field.order - 1) for i in range(field.degree)}


def bch_roots(polynomial: int, n: int) -> Roots | None:
    """The longest run of roots for which this is g(x) of a BCH code of length n, if there is one.

    >>> roots = bch_roots(0xAE3, 23)
    >>> print(roots.field.name, roots.count, roots.stride)
    GF(2048) 4 89
    """
    square = 0b10  # x^(2^m) is x modulo g(x) just if its roots are distinct and lie in GF(2^m).
    for m in range(1, max(FIELD_POLYNOMIALS) + 1):
        square = divide(multiply(square, square), polynomial)[1]
        if square == 0b10 and m > 1:
            break
    else:
        return None
    field = _cached_field(1 << m, FIELD_POLYNOMIALS[m])
    order = field.order - 1
    values = np.zeros(order, np.int64)
    for term in range(polynomial.bit_length()):
        if polynomial >> term & 1:
            values ^= field.exp[term * np.arange(order) % order]
    zeros = set(np.flatnonzero(values == 0).tolist())
    stride = gcd(order, *zeros)
    if n * stride > order:
        return None
    runs = []
    for step in range(stride, order, stride):
        if gcd(step, order) == stride and step == min(conjugates(step, field)):
            others = np.flatnonzero(values[np.arange(0, step * order // stride, step) % order])
            counts = np.diff(others, append=others[0] + order // stride) - 1
            # Each root needs a conjugate in the run.
            for at in np.flatnonzero(counts * m >= len(zeros)):
                first = int(others[at] + 1) % (order // stride)
                runs.append(Roots(field, first, int(counts[at]), step))
    for roots in sorted(runs, key=lambda run: -run.count):
        if zeros == {each for power in roots.powers for each in conjugates(power, field)}:
            return roots
    return None


def polynomial_with_roots(field: FiniteField, powers: list[int]) -> list[int]:
    """The product of x + α^i over these powers, lowest degree first.

    >>> polynomial_with_roots(FiniteField(8), [1, 2, 4])
    [1, 1, 0, 1]
    """
    exp, log = field.exp.tolist(), field.log.tolist()
    coefficients = [1]
    for power in powers:
        scaled = [each and exp[(log[each] + power) % len(exp)] for each in coefficients]
        coefficients = [a ^ b for a, b in zip([*scaled, 0], [0, *coefficients], strict=True)]
    return coefficients
