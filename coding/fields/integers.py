"""The integers modulo m."""

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Integers
from coding.fields.ring import Ring


class IntegersModulo(Ring):
    """The remainders by m, which is the `order`.

    >>> z8 = IntegersModulo(8)
    >>> z8.is_field, z8.zero_divisors
    (False, array([2, 4, 6]))
    >>> z8.multiply(2, [3, 4, 5])
    array([6, 0, 2])
    """

    def __repr__(self) -> str:
        return f"IntegersModulo({self.order})"

    @property
    def name(self) -> str:
        return f"Z{self.order}"

    @property
    def zero_divisors(self) -> Integers:
        """The nonzero elements with no inverse: those that share a factor with m."""
        nonzero = np.arange(1, self.order, dtype=np.int64)
        return nonzero[np.gcd(nonzero, self.order) > 1]

    @property
    def is_field(self) -> bool:
        return not self.zero_divisors.size

    def add(self, first: ArrayLike, second: ArrayLike) -> Integers:
        return (self._checked(first) + self._checked(second)) % self.order

    def multiply(self, first: ArrayLike, second: ArrayLike) -> Integers:
        return self._checked(first) * self._checked(second) % self.order

    def negative(self, elements: ArrayLike) -> Integers:
        return -self._checked(elements) % self.order

    def inverse(self, elements: ArrayLike) -> Integers:
        checked = self._checked(elements)
        lacking = checked[np.gcd(checked, self.order) > 1]
        if lacking.size:
            raise ZeroDivisionError(f"{lacking[0]} has no inverse in {self.name}.")
        inverses = [pow(int(each), -1, self.order) for each in checked.flat]
        return np.array(inverses, np.int64).reshape(checked.shape)[()]
