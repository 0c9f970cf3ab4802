"""The Gilbert-Elliott channel: errors in bursts."""

import math
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows
from coding.compiled import kernel
from coding.noise.model import Damage, LinkFacts, OnAir
from coding.noise.rng import check_seed, gap_scale, geometric_at, uniform_at


@dataclass(frozen=True)
class TwoStates:
    """A Markov chain that steps once per bit, and the probability of a flip in each state."""

    good_to_bad: float
    bad_to_good: float
    p_good: float = 0.0
    p_bad: float = 0.5

    def __post_init__(self) -> None:
        if not all(0 <= each <= 1 for each in astuple(self)):
            raise ValueError(f"Probabilities lie between 0 and 1, unlike some of {self}.")
        if not self.bad_to_good:
            raise ValueError("A burst must be able to end, so bad_to_good lies above 0.")

    @classmethod
    def of_bursts(
        cls, p: float, burst_length: float, p_good: float = 0.0, p_bad: float = 0.5
    ) -> Self:
        """The chain that flips a share `p` of all bits, and stays bad for that many on average.

        >>> TwoStates.of_bursts(0.1, 8)
        TwoStates(good_to_bad=0.03125, bad_to_good=0.125, p_good=0.0, p_bad=0.5)
        """
        if p_good >= p_bad:
            raise ValueError(f"p_bad ({p_bad:g}) must be above p_good ({p_good:g}).")
        # Between two bursts lies at least one good bit.
        highest = (p_good + p_bad * burst_length) / (1 + burst_length)
        if not p_good <= p <= highest or p == p_bad:
            raise ValueError(
                f"With p_good {p_good:g}, p_bad {p_bad:g} and bursts of {burst_length:g} bits, the "
                f"average error rate lies from {p_good:g} to {highest:.6g}, so it cannot be {p:g}."
            )
        bursts_per_good_bit = (p - p_good) / (p_bad - p) / burst_length
        return cls(min(bursts_per_good_bit, 1.0), 1 / burst_length, p_good, p_bad)

    @property
    def bad_share(self) -> float:
        return self.good_to_bad / (self.good_to_bad + self.bad_to_good)

    @property
    def steady_state(self) -> NDArray[np.float64]:
        """The shares of the good and the bad state."""
        good_share = self.bad_to_good / (self.good_to_bad + self.bad_to_good)
        return np.array([good_share, self.bad_share])

    def transitions(self, bits: int) -> NDArray[np.float64]:
        """The transition matrix for that many steps, with the good state first."""
        up, down = self.good_to_bad, self.bad_to_good
        return np.linalg.matrix_power(np.array([[1 - up, up], [down, 1 - down]]), bits)

    def forgets_within(self, bits: int, tolerance: float) -> bool:
        """Whether, across such a gap, the past changes no probability by more than that share."""
        if not self.good_to_bad or self.p_good == self.p_bad:
            return True
        memory = abs(1 - self.good_to_bad - self.bad_to_good) ** (bits + 1)
        return bool(memory <= tolerance * self.steady_state.min())


class GilbertElliott:
    """Starts in the steady state, and steps through headers and idle time as through frames.

    It draws whole stays in a state and the gaps between flips, so its cost follows their number.
    """

    def __init__(self, chain: TwoStates, link: LinkFacts, seed: int) -> None:
        check_seed(seed)
        self._chain, self._link, self._seed = chain, link, seed
        self._stay_scales = np.array([gap_scale(chain.good_to_bad), gap_scale(chain.bad_to_good)])
        self._flip_scales = np.array([gap_scale(chain.p_good), gap_scale(chain.p_bad)])
        bad = int(uniform_at(seed, 0) < chain.bad_share)
        stay = 1 + geometric_at(seed, 1, self._stay_scales[bad])
        self._draws_state_and_stay = np.array([2, bad, stay], np.int64)
        self._free_ns = 0

    def damage(self, on_air: OnAir) -> Damage:
        chain, link = self._chain, self._link
        ends_ns = np.concatenate(([self._free_ns], on_air.end_ns))
        self._free_ns = int(ends_ns[-1])
        idle_bits = np.rint((on_air.start_ns - ends_ns[:-1]) * (link.bit_rate / 1e9))
        unseen_bits = np.clip(idle_bits, 0, 2**61).astype(np.int64) + link.header_bits
        flips = np.zeros((len(on_air.bits), on_air.row_bytes), np.uint8)
        _flip(
            self._seed,
            chain.bad_share,
            1.0 - chain.good_to_bad - chain.bad_to_good,
            self._stay_scales,
            self._flip_scales,
            self._draws_state_and_stay,
            unseen_bits,
            on_air.bits,
            flips,
        )
        return Damage(flips)


@kernel
def _flip(
    seed: int,
    bad_share: float,
    memory: float,
    stay_scales: NDArray[np.float64],
    flip_scales: NDArray[np.float64],
    draws_state_and_stay: Integers,
    unseen_bits: Integers,
    bits: Integers,
    flips: Rows,
) -> None:
    """`stay` counts the bits that are left in the present state."""
    draws, bad, stay = draws_state_and_stay[0], draws_state_and_stay[1], draws_state_and_stay[2]
    for row in range(len(bits)):
        stay -= unseen_bits[row]
        if stay < 0:
            # The state changed that many bits ago. The n-step law skips all that followed.
            probability = bad_share + (1 - bad - bad_share) * math.pow(memory, float(-stay))
            bad = 1 if uniform_at(seed, draws) < probability else 0
            stay = 1 + geometric_at(seed, draws + 1, stay_scales[bad])
            draws += 2
        start = 0
        while start < bits[row]:
            if stay == 0:
                bad = 1 - bad
                stay = 1 + geometric_at(seed, draws, stay_scales[bad])
                draws += 1
            stop = min(start + stay, bits[row])
            position = start + geometric_at(seed, draws, flip_scales[bad])
            draws += 1
            while position < stop:
                flips[row, position >> 3] |= 0x80 >> (position & 7)
                position += 1 + geometric_at(seed, draws, flip_scales[bad])
                draws += 1
            stay -= stop - start
            start = stop
    draws_state_and_stay[0], draws_state_and_stay[1], draws_state_and_stay[2] = draws, bad, stay
