"""A channel that does just what it is told, for worked examples and tests."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

import numpy as np

from coding.noise.model import Damage, OnAir


class Script:
    """Flips the listed bits of the listed transmissions, and loses those in `lose`.

    Both count from 0. A bit past a frame's end is ignored, and one listed twice is flipped once.
    """

    def __init__(self, flips: Mapping[int, Sequence[int]], lose: Collection[int] = ()) -> None:
        lowest = min(chain(flips, lose, *flips.values()), default=0)
        if lowest < 0:
            raise ValueError(f"Transmissions and bits count from 0, so {lowest} names none.")
        self._flips = {number: tuple(bits) for number, bits in flips.items()}
        self._flipped = sorted(flips)
        self._lost = sorted(lose)

    def damage(self, on_air: OnAir) -> Damage:
        flips = np.zeros((len(on_air.bits), on_air.row_bytes), np.uint8)
        for row in _rows_among(self._flipped, on_air):
            for bit in self._flips[on_air.first + row]:
                if bit < on_air.bits[row]:
                    flips[row, bit >> 3] |= 0x80 >> (bit & 7)
        lost = np.zeros(len(on_air.bits), np.bool_)
        lost[_rows_among(self._lost, on_air)] = True
        return Damage(flips, lost=lost)


def _rows_among(sorted_numbers: list[int], on_air: OnAir) -> list[int]:
    start = bisect_left(sorted_numbers, on_air.first)
    stop = bisect_left(sorted_numbers, on_air.first + len(on_air.bits))
    return [number - on_air.first for number in sorted_numbers[start:stop]]
