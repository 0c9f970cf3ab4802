"""How long frames take in link time, and how late the machine is with them."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from itertools import accumulate

import numpy as np
from typing_extensions import TypedDict

from coding.arrays import Integers
from stages.settings import SECOND_NS
from stages.transport.notes import Figure

_BUCKETS_PER_E = 1 / math.log(1.01)


class Percentiles(TypedDict):
    p50: Figure | None
    p99: Figure | None
    max: Figure | None


class Latencies:
    """Percentiles from buckets 1% wide. Only those in use take memory, as each device has some.

    Each bucket keeps its largest value, so a percentile is a latency that occurred.
    """

    __slots__ = ("_buckets", "_counts", "_largest_ns")

    def __init__(self) -> None:
        self._buckets, self._counts, self._largest_ns = array("H"), array("q"), array("q")

    def add(self, latencies_ns: Integers) -> None:
        ordered, start = np.sort(latencies_ns).data, 0
        while start < len(ordered):
            # Short of the bucket's end, by more than rounding could be.
            most_ns = math.expm1((_bucket_of(ordered[start]) + 1) / _BUCKETS_PER_E) * (1 - 1e-9)
            stop = bisect_right(ordered, max(int(most_ns), ordered[start]), start)
            self.add_one(ordered[stop - 1], stop - start)
            start = stop

    def add_one(self, latency_ns: int, times: int = 1) -> None:
        bucket = _bucket_of(latency_ns)
        at = bisect_left(self._buckets, bucket)
        if at == len(self._buckets) or self._buckets[at] != bucket:
            self._buckets.insert(at, bucket)
            self._counts.insert(at, times)
            self._largest_ns.insert(at, latency_ns)
        else:
            self._counts[at] += times
            if latency_ns > self._largest_ns[at]:
                self._largest_ns[at] = latency_ns

    @classmethod
    def merged(cls, parts: Iterable["Latencies"]) -> "Latencies":
        together = cls()
        for part in parts:
            for largest_ns, count in zip(part._largest_ns, part._counts, strict=True):
                together.add_one(largest_ns, count)
        return together

    @property
    def count(self) -> int:
        return sum(self._counts)

    def count_above(self, limit_s: float) -> int:
        first = bisect_right(self._largest_ns, limit_s, key=lambda each: each / SECOND_NS)
        return sum(self._counts[first:])

    def percentile_s(self, percent: float) -> float | None:
        if not (reached := list(accumulate(self._counts))):
            return None
        rank = max(1, math.ceil(reached[-1] * percent / 100))
        return self._largest_ns[bisect_left(reached, rank)] / SECOND_NS

    def summary(self) -> Percentiles:
        at = self.percentile_s
        return {"p50": at(50), "p99": at(99), "max": at(100)}


def _bucket_of(latency_ns: int) -> int:
    return int(math.log1p(latency_ns) * _BUCKETS_PER_E)


class Lag:
    """By how much deliveries on the real clock have missed their link time."""

    def __init__(self) -> None:
        self.worst_ns = 0
        self._recent_ns = 0
        self._recent_at = 0

    def add(self, lag_ns: int, wall_ns: int) -> None:
        self.worst_ns = max(self.worst_ns, lag_ns)
        if lag_ns >= self.recent_ns(wall_ns):
            self._recent_ns, self._recent_at = lag_ns, wall_ns

    def recent_ns(self, wall_ns: int) -> int:
        """The worst of about the last second."""
        return self._recent_ns if wall_ns - self._recent_at < SECOND_NS else 0
