"""A bound from above on the probability that Viterbi's decoder chooses a wrong path."""

import math
from functools import lru_cache

import numpy as np

from coding.theory.binomial import binomial_terms
from coding.theory.error_events import distance_spectrum
from coding.trellis import Trellis

_MOST_STEPS = 1000
_SETTLED = 1e-12


@lru_cache(maxsize=256)
def union_bound(trellis: Trellis, message_bits: int, p: float) -> float:
    """Over every error event at every step of a frame that ends in a tail.

    The lightest events count with their exact probability, and the others with Chernoff's bound.

    >>> f"{union_bound(Trellis(3, (0o7, 0o5), ((1,), (1,))), 1, 1e-3):.2e}"
    '3.04e-08'
    """
    if not 0 < p < 0.5:
        return float(p > 0)
    chernoff, spectrum = 2 * math.sqrt(p * (1 - p)), distance_spectrum(trellis)
    light = sum(events * _wins(weight, p) for weight, events, _ in spectrum)
    heavy = _transfer_function(trellis, chernoff, message_bits + trellis.memory)
    heavy -= sum(events * chernoff**weight for weight, events, _ in spectrum)
    slack = _slack(spectrum[-1].weight + 1, p)
    periods = -(-message_bits // trellis.period)
    return min(1.0, periods * (light + slack * max(0.0, heavy)))


def long_errors_bound(trellis: Trellis, message_bits: int, span: int, p: float) -> float:
    """On the wrong bits' spanning more than that many: one long event, or any two."""
    if not 0 < p < 0.5:
        return float(p > 0)
    chernoff, steps = 2 * math.sqrt(p * (1 - p)), message_bits + trellis.memory
    one = _transfer_function(trellis, chernoff, steps, span + trellis.memory)
    one *= _slack(trellis.free_distance, p) * -(-message_bits // trellis.period)
    return min(1.0, one + union_bound(trellis, message_bits, p) ** 2 / 2)


def _slack(lightest: int, p: float) -> float:
    """An event's probability over Chernoff's bound, which falls with every two bits of weight."""
    chernoff = 2 * math.sqrt(p * (1 - p))
    return max(_wins(weight, p) / (chernoff**weight or 1) for weight in (lightest, lightest + 1))


def _wins(weight: int, p: float) -> float:
    """Random data makes a tie fall either way."""
    flips = binomial_terms(weight, p, 1 - p)
    return float(flips[weight // 2 + 1 :].sum() + (weight % 2 == 0) * flips[weight // 2] / 2)


def _transfer_function(trellis: Trellis, base: float, steps: int, skipped: int = 0) -> float:
    """The sum of base^weight over the events that start in one period and end in these steps."""
    gains, paths, total = base**trellis.weights, np.zeros(trellis.states), 0.0
    for step in range(min(steps + trellis.period, _MOST_STEPS)):
        by_branch = paths.repeat(2)
        by_branch[1] = step < trellis.period
        paths = (by_branch * gains[step % trellis.period]).reshape(2, -1).sum(axis=0)
        total, paths[0] = total + float(paths[0]) * (step >= skipped), 0
        if step >= trellis.period and paths.sum() <= _SETTLED * total:
            return total
    return total if steps + trellis.period <= _MOST_STEPS else math.inf
