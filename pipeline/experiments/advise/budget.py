"""What a run costs, and what a run of that length can prove.

Work is reckoned in seconds, but from the design and never from a clock, so that a seed gives
one answer on every machine.
"""

import math
from dataclasses import dataclass

from pipeline.experiments.advise.framings import Framing
from pipeline.experiments.advise.space import Space

TRIAL_S = 3.0
ROUND_TRIP_S = 80e-6
ARQ_FRAME_S = 10e-6
_FRAME_S = 0.5e-6
_BIT_S = 2e-9
_INTERLEAVED_BIT_S = 6e-9
_CORRECTED_BIT_S = 1.2e-9  # for each error that a word can stand
_ERASURES_COST = 4
_SOFT_BIT_S = 4e-9
_SEARCHED_BIT_S = 14e-9  # by a decoder that has no radius
_LONGEST_RUN_S = 1e9  # of link time, whose nanoseconds must fit in 63 bits
_SHORT_TRACE = 3000  # One with fewer transmissions is still run, if only for the efficiency.

_SPREAD = 3.3  # standard deviations: those of a 95% interval, and some for a run's bad luck
_UNSEEN = 4.5  # errors that a run which saw none cannot rule out


@dataclass
class Budget:
    left_s: float
    refusals: int = 0

    def charge(self, seconds: float) -> None:
        self.left_s -= seconds

    def spend(self, seconds: float) -> bool:
        """Whether there was that much left."""
        if seconds > self.left_s:
            self.refusals += 1
            return False
        self.left_s -= seconds
        return True


def transmission_s(space: Space, framing: Framing) -> float:
    bit_s = _BIT_S + _INTERLEAVED_BIT_S * (framing.interleave != "none")
    bit_s += _SOFT_BIT_S * space.base.channel.is_soft
    if framing.radius is None:
        bit_s += _SEARCHED_BIT_S
    elif framing.family.is_soft:  # By a trellis of syndromes, or by ordered statistics.
        bit_s += 1e-9 * min(
            2 ** min(framing.length - framing.dimension, 10), 8 * framing.length + 100
        )
    else:
        errata = framing.radius * (_ERASURES_COST if space.base.channel.can_erase else 1)
        bit_s += _CORRECTED_BIT_S * errata / framing.symbol_bits
    return _FRAME_S + framing.coded_bits * bit_s


def affordable_frames(space: Space, frame_cost_s: float, capacity: float) -> int:
    """For a design that carries `capacity` frames a second."""
    frames = min(TRIAL_S / frame_cost_s, _LONGEST_RUN_S * min(capacity, space.rate or math.inf))
    return int(min(frames, max(space.trace.length, _SHORT_TRACE)) if space.trace else frames)


def provable_share(limit: float, samples: float) -> float:
    """The highest true share that so many independent samples will show to be within the limit.

    >>> round(provable_share(0.01, 3000), 4), provable_share(1e-6, 3000)
    (0.0045, 0.0)
    """
    spare = limit * samples - _UNSEEN
    if spare <= 0:
        return 0.0
    return ((math.sqrt(_SPREAD**2 + 4 * spare) - _SPREAD) / 2) ** 2 / samples


def samples_to_prove(share: float, limit: float) -> float:
    """The inverse of `provable_share`.

    >>> round(samples_to_prove(provable_share(0.01, 3000), 0.01))
    3000
    """
    if share >= limit:
        return math.inf
    spread, room = _SPREAD * math.sqrt(share), limit - share
    return ((spread + math.sqrt(spread**2 + 4 * room * _UNSEEN)) / (2 * room)) ** 2
