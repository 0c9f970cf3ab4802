"""The binary symmetric channel."""

import numpy as np

from coding.arrays import Integers, Rows
from coding.compiled import kernel
from coding.noise.gaussian import exponential_of
from coding.noise.model import Damage, OnAir
from coding.noise.rng import bits_at, check_seed, gap_scale, geometric_at

_GAPS_AT_ONCE = 32
_UNSURE = -1
# Below that size, a draw in single precision is this close to the logarithm of `geometric_at`.
_LARGEST_ESTIMATE, _TOLERANCE = 8.0, 1e-5


class Bsc:
    """Flips each bit with probability `p`, independently of every other.

    It draws the geometric gaps between flips, so its cost follows their number. A gap runs on
    from one frame into the next, so only a bit's position in the stream decides its fate.
    """

    def __init__(self, p: float, seed: int) -> None:
        if not 0 <= p <= 1:
            raise ValueError(f"A bit error probability lies between 0 and 1, not {p}.")
        check_seed(seed)
        self._seed = seed
        self._gap_scale = gap_scale(p)
        # The draws so far, the next flip, and the gaps drawn ahead. The first gap follows bit -1.
        self._state = np.zeros(2 + _GAPS_AT_ONCE, np.int64)
        self._state[1] = -1

    def damage(self, on_air: OnAir) -> Damage:
        flips = np.zeros((len(on_air.bits), on_air.row_bytes), np.uint8)
        _flip(self._seed, self._gap_scale, self._state, on_air.bits, flips)
        return Damage(flips)


@kernel
def _flip(seed: int, scale: float, state: Integers, bits: Integers, flips: Rows) -> None:
    draws, position, gaps = state[0], state[1], state[2:]
    for row in range(len(bits)):
        while position < bits[row]:
            if position >= 0:
                flips[row, np.uint64(position >> 3)] |= 0x80 >> (position & 7)
            ahead = np.uint64(draws % _GAPS_AT_ONCE)
            if ahead == 0:
                _estimate_gaps(seed, draws, scale, gaps)
            gap = gaps[ahead]
            position += 1 + (geometric_at(seed, draws, scale) if gap == _UNSURE else gap)
            draws += 1
        position -= bits[row]
    state[0], state[1] = draws, position


@kernel
def _estimate_gaps(seed: int, first: int, scale: float, gaps: Integers) -> None:
    """What `geometric_at` gives, wherever a rough logarithm settles it. LLVM does many at once."""
    scale = min(scale, 2 / _TOLERANCE)  # It settles none there, and more would overflow.
    for at in range(len(gaps)):
        draw = np.float64(exponential_of(~bits_at(seed, first + at)))
        low, high = np.int32((draw - _TOLERANCE) * scale), np.int32((draw + _TOLERANCE) * scale)
        gaps[at] = low if (low == high) & (draw < _LARGEST_ESTIMATE) else _UNSURE
