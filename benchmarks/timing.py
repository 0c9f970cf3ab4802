"""A row of the table: our rate beside a peer's, in turns so that both meet the same machine."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    unit: str
    ours: float
    theirs: float
    target: float

    def __str__(self) -> str:
        ratio = self.ours / self.theirs
        verdict = "met" if ratio >= self.target else "**missed**"
        rates = f"{self.ours:,.0f} | {self.theirs:,.0f} | {self.unit}"
        return f"| {self.work} | {self.peer} | {rates} | {ratio:.2f} | {self.target:g}, {verdict} |"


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
    """Each gives a rate. A first turn warms both up, and does not count."""
    rates = [(ours(), theirs()) for _ in range(turns + 1)][1:]
    return median(rate for rate, _ in rates), median(rate for _, rate in rates)
