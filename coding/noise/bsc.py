"""The binary symmetric channel."""

import math

import numpy as np

from coding.arrays import Integers, Rows
from coding.compiled import kernel
from coding.noise.draws import check_seed, uniform_at
from coding.noise.model import Damage, OnAir

_NEVER = 2**62
"""A gap that no run reaches, and that still leaves room in an int64."""


class Bsc:
    """Flips each bit with probability `p`, independently of every other.

    It draws the geometric gaps between flips, so its cost follows their number. A gap runs on
    from one frame into the next, so only a bit's position in the stream decides its fate.
    """

    def __init__(self, p: float, seed: int) -> None:
        if not 0 <= p <= 1:
            raise ValueError(f"A bit error probability lies between 0 and 1, not {p}.")
        check_seed(seed)
        self.p = p
        self.seed = seed
        self._gap_scale = math.inf if p == 0 else 0.0 if p == 1 else -1 / math.log1p(-p)
        self._draws_and_gap = np.zeros(2, np.int64)

    def damage(self, on_air: OnAir) -> Damage:
        flips = np.zeros((len(on_air.bits), on_air.row_bytes), np.uint8)
        _flip(self.seed, self._gap_scale, self._draws_and_gap, on_air.bits, flips)
        return Damage(flips)


@kernel
def _gap(seed: int, draw: int, scale: float) -> int:
    """The number of intact bits before a flip, by inverting the geometric distribution."""
    gap = -math.log(1.0 - uniform_at(seed, draw)) * scale
    return int(gap) if gap < _NEVER else _NEVER


@kernel
def _flip(seed: int, scale: float, draws_and_gap: Integers, bits: Integers, flips: Rows) -> None:
    draws, position = draws_and_gap[0], draws_and_gap[1]
    if draws == 0:
        draws, position = 1, _gap(seed, 0, scale)
    for row in range(len(bits)):
        while position < bits[row]:
            flips[row, position >> 3] |= 0x80 >> (position & 7)
            position += 1 + _gap(seed, draws, scale)
            draws += 1
        position -= bits[row]
    draws_and_gap[0], draws_and_gap[1] = draws, position
