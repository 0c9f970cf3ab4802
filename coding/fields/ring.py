"""What a finite field and the integers modulo m have in common."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from coding.arrays import Integers
from coding.checks import CodeError

MAX_ORDER = 1 << 16
MAX_TABLE_ORDER = 1 << 10


class Ring(ABC):
    """Arithmetic on the elements 0 to `order` - 1, given singly or as arrays, which broadcast."""

    def __init__(self, order: int) -> None:
        if not isinstance(order, int | np.integer) or not 2 <= order <= MAX_ORDER:
            raise CodeError(
                f"The number of elements is a whole number from 2 to {MAX_ORDER}, not {order!r}."
            )
        self.order = int(order)

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def add(self, first: ArrayLike, second: ArrayLike) -> Integers: ...

    @abstractmethod
    def multiply(self, first: ArrayLike, second: ArrayLike) -> Integers: ...

    @abstractmethod
    def negative(self, elements: ArrayLike) -> Integers: ...

    @abstractmethod
    def inverse(self, elements: ArrayLike) -> Integers:
        """Raises ZeroDivisionError if an element has none."""

    def addition_table(self) -> Integers:
        return self.add(*self._pairs())

    def multiplication_table(self) -> Integers:
        return self.multiply(*self._pairs())

    def _pairs(self) -> tuple[Integers, Integers]:
        if self.order > MAX_TABLE_ORDER:
            raise CodeError(
                f"Tables go up to {MAX_TABLE_ORDER} elements, and {self.name} has {self.order}. "
                "Call add or multiply on the elements that you need."
            )
        elements = np.arange(self.order, dtype=np.int64)
        return elements[:, np.newaxis], elements

    def _checked(self, elements: ArrayLike) -> Integers:
        array = np.asarray(elements)
        if array.size and (
            array.dtype.kind not in "biu" or array.min() < 0 or array.max() >= self.order
        ):
            raise CodeError(
                f"The elements of {self.name} are the whole numbers from 0 to {self.order - 1}."
            )
        return array.astype(np.int64)
