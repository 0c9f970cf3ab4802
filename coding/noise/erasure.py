"""The binary erasure channel."""

import numpy as np

from coding.noise.bsc import Bsc
from coding.noise.model import Damage, OnAir


class Erasure:
    """Erases each bit with probability `p`, independently of every other, and flips none."""

    def __init__(self, p: float, seed: int) -> None:
        self._hits = Bsc(p, seed)

    def damage(self, on_air: OnAir) -> Damage:
        erased = self._hits.damage(on_air).flips
        return Damage(np.zeros_like(erased), erased)
