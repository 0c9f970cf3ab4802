"""What a schedule says of one key, over time."""

import heapq
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from stages.transport.clock import NEVER


class Given(NamedTuple):
    """Of a key's values that hold, the greatest of these wins: the one that began last."""

    since_ns: int
    order: int
    value: Any


@dataclass(frozen=True)
class Track:
    key: str
    device: str | None
    times_ns: Sequence[int]  # rising, and if it repeats those of the first round
    given: Sequence[Given | None]  # from each of those times on
    every_ns: int | None = None

    def steps_until(self, time_ns: int) -> int:
        """How many steps it has taken by that time."""
        if not self.every_ns or time_ns < self.times_ns[0]:
            return bisect_right(self.times_ns, time_ns)
        rounds, rest = divmod(time_ns - self.times_ns[0], self.every_ns)
        return rounds * len(self.times_ns) + bisect_right(self.times_ns, self.times_ns[0] + rest)

    def time_of(self, step: int) -> int:
        rounds, at = divmod(step, len(self.times_ns))
        if rounds and not self.every_ns:
            return NEVER
        return min(self.times_ns[at] + rounds * (self.every_ns or 0), NEVER)

    def at(self, time_ns: int) -> tuple[Given | None, int]:
        """What it gives then, and until when.

        >>> Track("link.loss", None, [10, 12], [Given(10, 0, 1.0), None], every_ns=5).at(21)
        (Given(since_ns=20, order=0, value=1.0), 22)
        """
        steps = self.steps_until(time_ns)
        rounds, at = divmod(steps - 1, len(self.times_ns))
        given = self.given[at] if steps else None
        if given and rounds:
            given = given._replace(since_ns=given.since_ns + rounds * (self.every_ns or 0))
        return given, self.time_of(steps)


def merged(key: str, device: str | None, spans: Iterable[tuple[Given, int]]) -> Track:
    """One track for many values, each with its end, so that a lookup need not try them all."""
    coming = sorted(spans, reverse=True)
    times_ns = sorted({ns for given, end_ns in coming for ns in (given.since_ns, end_ns)} - {NEVER})
    holding: list[tuple[int, int, int, Given]] = []  # a heap, with the winner on top
    winners: list[Given | None] = []
    for time_ns in times_ns:
        while coming and coming[-1][0].since_ns <= time_ns:
            given, end_ns = coming.pop()
            heapq.heappush(holding, (-given.since_ns, -given.order, end_ns, given))
        while holding and holding[0][2] <= time_ns:
            heapq.heappop(holding)
        winners.append(holding[0][3] if holding else None)
    return Track(key, device, times_ns, winners)
