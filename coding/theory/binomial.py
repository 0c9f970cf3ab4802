"""The binomial distribution, with the relative precision of its small terms kept."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Distribution: TypeAlias = NDArray[np.float64]


def binomial_terms(count: int, hit: float, spared: float) -> Distribution:
    """C(count, i) hit^i spared^(count - i), for i from 0 to count."""
    hits = np.arange(count + 1)
    if hit == 0 or spared == 0:
        return np.asarray(hit**hits * spared ** (count - hits), np.float64)
    log_ways = np.concatenate([[0], np.cumsum(np.log(hits[:0:-1] / hits[1:]))])
    return np.asarray(np.exp(log_ways + hits * np.log(hit) + (count - hits) * np.log(spared)))


def log_factorials(most: int) -> Distribution:
    return np.concatenate([[0], np.cumsum(np.log(np.arange(1, most + 1)))])


def clean_and_hit(length: int, p: float) -> tuple[float, float]:
    """That no bit of so many is flipped, and that some are."""
    log_clean = length * math.log1p(-p) if p < 1 else -math.inf
    return math.exp(log_clean), abs(math.expm1(log_clean))


def at_most(flips: int, bits: int, p: float) -> float:
    if not 0 <= flips < bits:
        return float(flips >= 0)
    from scipy.special import bdtr

    return float(bdtr(flips, bits, p))


def more_than(flips: int, bits: int, p: float) -> float:
    if flips >= bits:
        return 0.0
    from scipy.special import bdtrc

    return float(bdtrc(flips, bits, p))
