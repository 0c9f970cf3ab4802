"""A product with a binary matrix, as gates that work on all the bits at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from coding.arrays import Bits


@dataclass(frozen=True)
class XorNetwork:
    """Each output is the sum of some of the `width` inputs, which are counted from 0."""

    width: int
    sums: tuple[tuple[int, ...], ...]
    inverted: frozenset[int] = frozenset()
    """The outputs that then pass through a NOT gate."""

    @classmethod
    def from_rows(cls, rows: Bits) -> Self:
        """An output for each row, with an input for each column."""
        sums = tuple(tuple(np.flatnonzero(row).tolist()) for row in rows)
        return cls(rows.shape[1], sums)

    def outputs(self, bits: Sequence[int]) -> tuple[int, ...]:
        """What the gates make of these inputs.

        >>> XorNetwork(3, ((0, 1), (1, 2))).outputs([1, 1, 0])
        (0, 1)
        """
        return tuple(
            (sum(bits[term] for term in terms) + (output in self.inverted)) % 2
            for output, terms in enumerate(self.sums)
        )
