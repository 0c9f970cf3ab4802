"""Polynomial codes: the multiples of any g(x), up to any length."""

from functools import cached_property, partial
from itertools import islice

import numpy as np

from coding.arrays import Bits, bytes_for
from coding.checks import CodeError
from coding.code import Correct, Decoder
from coding.codes.linear import LinearCode, checked_count, systematic_generator
from coding.codes.roots import bch_roots
from coding.decoders.algebraic import AlgebraicDecoder
from coding.decoders.coset_leaders import MAX_REDUNDANCY
from coding.decoders.radius import asked_burst, checked_radius, goes_further
from coding.decoders.renumbered import RenumberedDecoder
from coding.fields.roots import Roots
from coding.layout import Layout, checked_layout
from coding.polynomials import as_text, degree, powers_of_x
from coding.theory.spheres import bch_outcomes


class PolynomialCode(LinearCode):
    """The multiples of g(x) of degree below `length`."""

    polynomial: int
    """g(x): bit i is the coefficient of x^i."""

    def __init__(self, length: int, polynomial: int, systematic: bool, layout: Layout) -> None:
        self.polynomial, self.systematic = polynomial, systematic
        generator, checks = polynomial_matrices(length, polynomial, systematic, layout)
        super().__init__(generator, checks, layout=layout, family="polynomial")

    @cached_property
    def roots(self) -> Roots | None:
        """Those of a BCH code with too many check bits for a table of syndromes."""
        return bch_roots(self.polynomial, self.length) if self.redundancy > MAX_REDUNDANCY else None

    @property
    def designed_distance(self) -> int:
        return self.roots.count + 1 if self.roots else 1

    def facts(self) -> dict[str, str | int]:
        facts: dict[str, str | int] = {"generator_polynomial": as_text(self.polynomial)}
        if self.roots:
            facts |= self.roots.facts() | {"designed_distance": self.designed_distance}
        return facts

    def decoder(self, correct: Correct = None) -> Decoder:
        """A BCH code's, unless a search can do more and is asked to."""
        if correct == 0 or asked_burst(correct) or not self.roots:
            return super().decoder(correct)
        if self.is_searchable:
            radius = checked_radius(self, correct)
            if radius is None or goes_further(radius, self.designed_distance):
                return super().decoder(correct)
        if not self.systematic:
            twin = PolynomialCode(self.length, self.polynomial, True, self.layout)
            return RenumberedDecoder(self, twin.decoder(correct))
        outcomes = partial(bch_outcomes, self, self.polynomial.bit_count() % 2 == 0)
        return AlgebraicDecoder(self, self.roots, correct, outcomes)

    def shortened(self, s: int) -> "PolynomialCode":
        """Without the message bits of highest degree, so that the same circuits still serve."""
        return PolynomialCode(self.length - s, self.polynomial, self.systematic, self.layout)


def polynomial_code(
    n: int, polynomial: int, *, systematic: bool = True, layout: Layout = Layout.MESSAGE_FIRST
) -> PolynomialCode:
    """As `cyclic`, but g(x) need not divide x^n + 1. By default a word is a message and its CRC.

    >>> print(polynomial_code(8, 0b1011).encode([1, 1, 0, 1, 1]))
    [1 1 0 1 1 0 0 1]
    """
    n, layout = checked_count(n, "A polynomial code's length n", 1), checked_layout(layout)
    polynomial = checked_polynomial(polynomial, "generator")
    if degree(polynomial) >= n:
        raise CodeError(
            f"{as_text(polynomial)} has degree {degree(polynomial)}, which leaves no message bits "
            f"in a word of {n}. n counts the message bits and the check bits together."
        )
    if not polynomial & 1:
        raise CodeError(
            f"{as_text(polynomial)} lacks the term 1, so a check bit would always be 0. If the "
            f"number is in Koopman's notation, write {2 * polynomial + 1:#x}."
        )
    return PolynomialCode(n, polynomial, systematic, layout)


def checked_polynomial(polynomial: int, kind: str) -> int:
    if not isinstance(polynomial, int | np.integer) or polynomial <= 0:
        raise CodeError(
            f"A {kind} polynomial is a positive integer whose bit i is the coefficient of x^i, "
            f"such as 0b1011 for 1 + x + x^3, not {polynomial!r}."
        )
    return int(polynomial)


def polynomial_matrices(
    length: int, polynomial: int, systematic: bool, layout: Layout
) -> tuple[Bits, Bits]:
    """G and H of the multiples of g(x) of degree below `length`."""
    redundancy, checks = degree(polynomial), remainders(length, polynomial)
    if systematic:
        generator = systematic_generator(checks.T[redundancy:], Layout.PARITY_FIRST)
    else:
        shifts = range(length - redundancy)
        generator = _coefficients([polynomial << shift for shift in shifts], length)
    if layout == Layout.MESSAGE_FIRST:
        generator, checks = np.flip(generator), np.flip(checks)
    return generator.copy(), checks.copy()


def remainders(length: int, polynomial: int) -> Bits:
    """H, lowest degree first: column i is the remainder of x^i."""
    return _coefficients(list(islice(powers_of_x(polynomial), length)), degree(polynomial)).T


def _coefficients(polynomials: list[int], width: int) -> Bits:
    """A row for each polynomial, lowest degree first."""
    packed = b"".join(each.to_bytes(bytes_for(width), "little") for each in polynomials)
    bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
    return bits.reshape(len(polynomials), 8 * bytes_for(width))[:, :width]
