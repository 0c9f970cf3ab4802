"""Cyclic codes, from a generator or a check polynomial."""

from collections import Counter

from coding.checks import CodeError
from coding.codes.linear import checked_count
from coding.codes.polynomial import PolynomialCode, checked_polynomial
from coding.layout import Layout, checked_layout
from coding.polynomials import as_text, cyclic_factors, degree, divide

_FACTORS_SHOWN = 12


class CyclicCode(PolynomialCode):
    """g(x) divides x^n + 1. Once shortened, `length` is less than n."""

    check_polynomial: int
    """h(x) = (x^n + 1) / g(x)."""

    def __init__(
        self, n: int, polynomial: int, systematic: bool, layout: Layout, dropped: int = 0
    ) -> None:
        self._n, self.check_polynomial = n, divide(1 << n | 1, polynomial)[0]
        super().__init__(n - dropped, polynomial, systematic, layout)
        self.family = "shortened cyclic" if dropped else "cyclic"

    def facts(self) -> dict[str, str | int]:
        return super().facts() | {"check_polynomial": as_text(self.check_polynomial)}

    def shortened(self, s: int) -> "CyclicCode":
        dropped = self._n - self.length + s
        return CyclicCode(self._n, self.polynomial, self.systematic, self.layout, dropped)


def cyclic(
    n: int,
    polynomial: int | None = None,
    *,
    check_polynomial: int | None = None,
    systematic: bool = True,
    layout: Layout = Layout.PARITY_FIRST,
) -> CyclicCode:
    """The multiples of g(x) of degree below n. Bit i of `polynomial` is the coefficient of x^i.

    A systematic codeword is x^(n-k) m(x) plus its remainder by g(x); otherwise it is m(x) g(x).
    Either way a syndrome is the remainder of the received word by g(x).
    `check_polynomial` is h(x) = (x^n + 1) / g(x), and may stand in for g(x).

    >>> cyclic(7, 0b1011).generator[0]
    array([1, 1, 0, 1, 0, 0, 0], dtype=uint8)
    >>> bin(cyclic(7, check_polynomial=0b10111).polynomial)
    '0b1011'
    """
    n, layout = checked_count(n, "A cyclic code's length n", 1), checked_layout(layout)
    if polynomial is not None:
        polynomial = _checked_divisor(n, polynomial, "generator", range(n))
    if check_polynomial is not None:
        check = _checked_divisor(n, check_polynomial, "check", range(1, n + 1))
        implied = divide(1 << n | 1, check)[0]
        if polynomial not in (None, implied):
            raise CodeError(
                f"g(x) and h(x) disagree: their product must be x^{n} + 1, so this h(x) goes with "
                f"g(x) = {as_text(implied)}. Give only one and the other is derived."
            )
        polynomial = implied
    if polynomial is None:
        raise CodeError("A cyclic code needs a polynomial, g(x), or a check_polynomial, h(x).")
    return CyclicCode(n, polynomial, systematic, layout)


def _checked_divisor(n: int, polynomial: int, kind: str, degrees: range) -> int:
    polynomial, instead = checked_polynomial(polynomial, kind), ""
    if degree(polynomial) <= n and degree(polynomial) not in degrees:
        fault = f"has degree {degree(polynomial)}, which leaves no message bits in a word of {n}"
    elif divide(1 << n | 1, polynomial)[1]:
        fault = f"does not divide x^{n} + 1, so it gives no cyclic code of length {n}"
        if kind == "generator" and degree(polynomial) < n:
            instead = (
                "\nIts multiples are a code of any length, as a CRC's are: "
                f"{{type: polynomial, n: {n}, polynomial: {polynomial:#x}}}."
            )
    else:
        return polynomial
    raise CodeError(
        f"{as_text(polynomial)} {fault}.\nThe factors of x^{n} + 1 are {_factors(n)}.{instead}"
    )


def _factors(n: int) -> str:
    names = [
        as_text(factor) if power == 1 else f"({as_text(factor)})^{power}"
        for factor, power in Counter(cyclic_factors(n)).items()
    ]
    if len(names) > _FACTORS_SHOWN + 1:
        names[_FACTORS_SHOWN:] = [f"{len(names) - _FACTORS_SHOWN} more"]
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
