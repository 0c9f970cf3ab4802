"""A row of the table: our rate beside a peer's, in turns so that both meet the same machine."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median


class AtMost(float):
    """A target for a ratio of costs."""


class OwnRate(float):
    """A target for our rate itself, in the row's unit."""


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    unit: str
    ours: float
    theirs: float
    target: float | None
    """A plain number is the least ratio."""

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        rates = f"{self.ours:,.0f} | {self.theirs:,.0f} | {self.unit}"
        shown = f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
        return f"| {self.work} | {self.peer} | {rates} | {shown} | {self._verdict(ratio)} |"

    def _verdict(self, ratio: float) -> str:
        match self.target:
            case None:
                return "none"
            case AtMost(most):
                target, is_met = f"at most {most:g}", ratio <= most
            case OwnRate(least):
                target, is_met = f"{least:g} {self.unit}", self.ours >= least
            case least:
                target, is_met = f"{least:g}", ratio >= least
        return f"{target}, {'met' if is_met else '**missed**'}"


HEADER = "| Work | Peer | Ours | Peer's | Unit | Ratio | Target |\n|---|---|--:|--:|---|--:|---|"


def rate_of(work: Callable[[], object], amount: float) -> Callable[[], float]:
    """Makes a measurement of `work`, which does that amount."""

    def measure() -> float:
        started = time.perf_counter()
        work()
        return amount / (time.perf_counter() - started)

    return measure


def medians(
    ours: Callable[[], float], theirs: Callable[[], float], turns: int = 7
) -> tuple[float, float]:
    """Each gives a rate or a cost. A first turn warms both up, and does not count."""
    rates = [(ours(), theirs()) for _ in range(turns + 1)][1:]
    return median(rate for rate, _ in rates), median(rate for _, rate in rates)
