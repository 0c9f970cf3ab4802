"""From samples at some weights to probabilities on a BSC, with their intervals.

The one assumption is monotonicity: a pattern that fails still fails with more bits flipped. So the
failure rate never falls with the weight, and by the Kruskal-Katona theorem it is at least as steep
below a sample as if the patterns that fail were all those that cover one set of bits.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from coding.code import Decoder
from coding.crc import Crc
from coding.outcomes import Uncertain
from coding.theory.binomial import Distribution, binomial_terms
from coding.theory.bisection import root
from coding.theory.weight_sampling import Sample, samples

_TAIL = 0.025


class FailureCurve:
    """`low`, `value` and `high` are the failure rate at each weight. All bounds hold at once."""

    def __init__(self, taken: Sequence[Sample], length: int, radius: int = 0) -> None:
        """No pattern of up to `radius` bits fails."""
        from scipy.special import betaincinv  # Slow to import, and a plain run does not need it.

        self._length, tail = length, _TAIL / len(taken)
        self.low, self.high = np.zeros(length + 1), np.ones(length + 1)
        for weight, trials, failed, *_ in taken:  # Clopper and Pearson's intervals
            if failed:
                least = betaincinv(failed, trials - failed + 1, tail)
                self.low[weight:] = np.maximum(self.low[weight:], least)
            if failed < trials:
                most = float(betaincinv(failed + 1, trials - failed, 1 - tail))
                below = _kruskal_katona(length, weight, most)
                self.high[: weight + 1] = np.minimum(self.high[: weight + 1], below)
        self.high[: radius + 1] = 0
        self._seen = seen = [each for each in taken if each.failed]
        self.value = np.zeros(length + 1)
        if seen:
            weights = np.arange(seen[0].weight, length + 1)
            logs = np.log([(each.weight, each.failed / each.trials) for each in seen])
            self.value[weights] = np.exp(np.interp(np.log(weights), *logs.T))
        self.value = np.clip(self.value, self.low, self.high)

    def failed(self, p: float) -> Uncertain:
        odds = binomial_terms(self._length, p, 1 - p)
        shares, below, _ = self._by_sample(odds)
        misses = [(1 - each.failed / each.trials) / each.failed for each in self._seen]
        doubt = 2 * math.sqrt(shares**2 @ misses) + below
        value, low, high = (float(odds @ each) for each in (self.value, self.low, self.high))
        return Uncertain(value, low, high, doubt).within(0, 1)

    def part(self, name: Literal["wrong", "missed"], p: float) -> Uncertain:
        """That kind of failure is not monotone, so outside the samples any failure may be of it."""
        from scipy.special import gammaincinv

        shares, below, above = self._by_sample(binomial_terms(self._length, p, 1 - p))
        steps = shares / [each.failed for each in self._seen]
        counts = [getattr(each, name) for each in self._seen]
        value, variance = float(steps @ counts), float(steps**2 @ counts)

        def quantile(mean: float, spread: float, share: float) -> float:
            """Fay and Feuer's, for a weighted sum of Poisson counts."""
            return spread and spread / mean * float(gammaincinv(mean**2 / spread, share))

        step, failed = float(steps.max(initial=0)), self.failed(p)
        high = quantile(value + step, variance + step**2, 1 - _TAIL)
        blur = 1 + failed.doubt / failed.value if failed.value else 1
        doubt = max(2 * math.sqrt(variance), step) + below + above
        estimate = Uncertain(
            value, quantile(value, variance, _TAIL) / blur, high * blur + below + above, doubt
        )
        return estimate.within(0, failed.high)

    def _by_sample(self, odds: Distribution) -> tuple[Distribution, float, float]:
        """The failures that each sample stands for, and the most at lighter and heavier weights."""
        weights = [each.weight for each in self._seen]
        if not weights:
            return np.zeros(0), float(odds @ self.high), 0.0
        sampled = np.arange(weights[0], weights[-1] + 1)
        failures = odds[sampled] * self.value[sampled]
        shares = [failures @ np.interp(sampled, weights, one) for one in np.eye(len(weights))]
        below = float(odds[: weights[0]] @ self.high[: weights[0]])
        return np.array(shares), below, float(odds[weights[-1] + 1 :].sum())


@lru_cache(maxsize=64)
def failure_curve(decoder: Decoder, crc: Crc | None, radius: int) -> FailureCurve:
    return FailureCurve(samples(decoder, crc), decoder.code.length, radius)


def _kruskal_katona(length: int, weight: int, rate: float) -> Distribution:
    """The most that the rate can be at each weight up to one at which it is known.

    In Lovász's form, the set that is covered may have a fractional size s. The rate at weight w is
    then the product of 1 - s/j over all j above w.

    >>> _kruskal_katona(10, 5, 5 * 4 / (10 * 9)).round(4).tolist()
    [0.0, 0.0, 0.0222, 0.0667, 0.1333, 0.2222]
    """
    heavier = np.arange(weight + 1, length + 1)
    size = root(lambda s: math.log(rate) - np.log1p(-s / heavier).sum(), 0.0, weight + 1 - 1e-9)
    size *= len(heavier) > 0
    steps = np.maximum(0, 1 - size / np.arange(weight, 0, -1))
    # Below s this counts less than one pattern, and so none.
    return np.asarray(rate * np.cumprod([1, *steps])[::-1] * (np.arange(weight + 1) > size - 1e-6))
