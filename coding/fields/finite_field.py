"""GF(p) and GF(p^m)."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Integers
from coding.checks import CodeError
from coding.fields import moduli
from coding.fields.ring import Ring


class FiniteField(Ring):
    """The polynomials over GF(p), modulo an irreducible one of degree m; the order is p^m.

    Elements and the modulus are integers whose digit i in base p is the coefficient of x^i. The
    default modulus is the Conway polynomial, as in the galois package.

    >>> gf8 = FiniteField(8, modulus=0b1011)
    >>> gf8.multiply(7, np.arange(8))
    array([0, 7, 5, 2, 1, 6, 4, 3])
    >>> gf8.inverse([2, 3, 4])
    array([5, 6, 7])
    >>> FiniteField(9).add([1, 5], 5)
    array([3, 7])
    """

    def __init__(self, order: int, modulus: int | None = None) -> None:
        super().__init__(order)
        primes = moduli.prime_factors(self.order)
        if primes[0] != primes[-1]:
            raise CodeError(
                f"There is no GF({order}). A finite field is a vector space over GF(p) for one "
                f"prime p, so it has p^m elements, but {order} = {' × '.join(map(str, primes))}."
            )
        self.characteristic, self.degree = primes[0], len(primes)
        self.modulus = (
            moduli.conway(self.characteristic, self.degree)
            if modulus is None
            else self._checked_modulus(modulus)
        )
        self._places: Integers = self.characteristic ** np.arange(self.degree, dtype=np.int64)

    def __repr__(self) -> str:
        return f"FiniteField({self.order}, modulus={self.modulus})"

    @property
    def name(self) -> str:
        return f"GF({self.order})"

    @cached_property
    def primitive_element(self) -> int:
        """α, the least element whose powers are all the nonzero ones; x, if that is primitive."""
        p = self.characteristic
        return next(a for a in range(1, self.order) if moduli.is_primitive(a, self.modulus, p))

    @cached_property
    def exp(self) -> Integers:
        """α^i for i from 0 to order - 2.

        >>> FiniteField(8).exp
        array([1, 2, 4, 3, 6, 7, 5])
        """
        p, alpha = self.characteristic, self.primitive_element
        # Multiplying by α is linear, so its effect on 1, x, x^2, ... gives it for every element.
        images = [moduli.multiply(int(place), alpha, self.modulus, p) for place in self._places]
        times_alpha = self._number(self._digits(np.arange(self.order)) @ self._digits(images))
        powers = np.ones(self.order - 1, np.int64)
        for i in range(1, len(powers)):
            powers[i] = times_alpha[powers[i - 1]]
        powers.flags.writeable = False
        return powers

    @cached_property
    def log(self) -> Integers:
        """The power of α that each element is; -1 stands for 0, which is none.

        >>> FiniteField(8).log
        array([-1,  0,  1,  3,  2,  6,  4,  5])
        """
        logarithms = np.full(self.order, -1, np.int64)
        logarithms[self.exp] = np.arange(self.order - 1)
        logarithms.flags.writeable = False
        return logarithms

    def add(self, first: ArrayLike, second: ArrayLike) -> Integers:
        if self.characteristic == 2:
            return self._checked(first) ^ self._checked(second)
        return self._number(self._digits(first) + self._digits(second))

    def multiply(self, first: ArrayLike, second: ArrayLike) -> Integers:
        left, right = self.log[self._checked(first)], self.log[self._checked(second)]
        product: Integers = self.exp[(left + right) % len(self.exp)] * ((left >= 0) & (right >= 0))
        return product

    def negative(self, elements: ArrayLike) -> Integers:
        return self._number(-self._digits(elements))

    def inverse(self, elements: ArrayLike) -> Integers:
        checked = self._checked(elements)
        if not checked.all():
            raise ZeroDivisionError(f"0 has no inverse in {self.name}.")
        return self.exp[-self.log[checked]]

    def _digits(self, elements: ArrayLike) -> Integers:
        return self._checked(elements)[..., np.newaxis] // self._places % self.characteristic

    def _number(self, digits: Integers) -> Integers:
        return digits % self.characteristic @ self._places

    def _checked_modulus(self, modulus: int) -> int:
        p, m = self.characteristic, self.degree
        if not isinstance(modulus, int | np.integer) or modulus <= 0:
            raise CodeError(
                f"A modulus is a positive integer whose digit i in base {p} is the coefficient "
                f"of x^i, not {modulus!r}."
            )
        modulus = int(modulus)
        *lower, leading = moduli.digits(modulus, p)
        if len(lower) != m:
            fault = f"The modulus of {self.name} has degree {m}, not {len(lower)}."
        elif leading != 1:
            fault = f"A modulus has the leading coefficient 1, not {leading}."
        elif len(factors := moduli.factors(modulus, p)) > 1:
            product = "".join(f"({moduli.as_text(factor, p)})" for factor in factors)
            fault = (
                f"{moduli.as_text(modulus, p)} is reducible over GF({p}): it is {product}. "
                "Those factors would have no inverse, so it gives no field."
            )
        else:
            return modulus
        raise CodeError(f"{fault}\n{moduli.as_text(moduli.conway(p, m), p)} would work.")
