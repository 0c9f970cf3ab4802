"""Which schemes keep the limits at a point, and which of them is shown to be the best."""

import math
from dataclasses import dataclass, field
from enum import Enum

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.readings import Reading, Series
from pipeline.experiments.report.sweep import Panel

CLOSE = {Metric.EFFICIENCY: 0.01, Metric.LATENCY_P99: 0.05}
"""Schemes tie if they are shown to be within this share of the best."""
# Approximate theory counts this far below a limit, if a run of some length saw no error.
_ESTIMATE_MARGIN = 10
_MOST_UNSEEN = 0.01
_ROUNDING = 1 + 1e-9


class Criterion(Enum):
    RELIABLE_EFFICIENCY = "the most efficient of the schemes that keep the limits"
    # An uncoded link often wins this one, by delivering damaged frames along with the rest.
    EFFICIENCY = "the most efficient of all"
    RELIABLE_LATENCY = "the quickest of the schemes that keep the limits"

    @property
    def metric(self) -> Metric:
        return Metric.LATENCY_P99 if self is Criterion.RELIABLE_LATENCY else Metric.EFFICIENCY


@dataclass(frozen=True)
class Verdict:
    winners: list[Series] = field(default_factory=list)
    """Several are tied, unless it is open."""
    is_open: bool = False
    """Whether the winners are neither told apart nor shown to be close."""
    doubtful: list[Series] = field(default_factory=list)
    """Those that may do better, but are not shown to keep the limits nor to miss them."""

    @property
    def is_tie(self) -> bool:
        return len(self.winners) > 1 and not (self.is_open or self.doubtful)

    @property
    def candidates(self) -> list[Series]:
        return self.winners + self.doubtful

    @property
    def outcomes(self) -> set[Series | None]:
        """Who may be the best. None stands for no scheme."""
        return {*self.candidates} if self.winners else {None, *self.doubtful}


def standings(panel: Panel, series: Series, position: float) -> dict[Metric, bool | None]:
    """For each limit: shown to be kept, shown to be missed, or None."""
    found: dict[Metric, bool | None] = {}
    for metric, limit in panel.limits.by_metric().items():
        low, high = series.range(metric, position)
        if high <= limit * _ROUNDING or rests_on_estimate(series.reading(metric, position), limit):
            found[metric] = True
        else:
            found[metric] = False if low > limit else None
    return found


def keeps_limits(panel: Panel, series: Series, position: float) -> bool | None:
    """A scheme that cannot carry its load keeps none."""
    each = standings(panel, series, position).values()
    if False in each or series.is_overloaded(position):
        return False
    return all(each) or None


def rests_on_estimate(errors: Reading, limit: float) -> bool:
    """Whether a run with no error falls short of showing what approximate theory expects."""
    if errors.theory_kind != "approximate" or errors.theory is None or errors.high is None:
        return False
    return (
        not errors.value
        and limit < errors.range[1] <= max(_MOST_UNSEEN, limit * _ESTIMATE_MARGIN)
        and errors.theory_high is None
        and errors.theory <= limit / _ESTIMATE_MARGIN
    )


def verdict_at(panel: Panel, position: float, criterion: Criterion) -> Verdict:
    sure: dict[Series, tuple[float, float]] = {}
    unsure: dict[Series, tuple[float, float]] = {}
    for series in panel.series:
        is_in = criterion is Criterion.EFFICIENCY or keeps_limits(panel, series, position)
        # A scheme that delivered nothing has no latency, and is best at nothing.
        is_dead = position in series.rows and not series.reading(criterion.metric, position).value
        if is_in is not False and not is_dead:
            (sure if is_in else unsure)[series] = merit(series, position, criterion)
    floor = max((low for low, _ in sure.values()), default=0.0)
    top = max((high for _, high in sure.values()), default=0.0)
    share = 1 - CLOSE[criterion.metric]
    unbeaten = [series for series, (_, high) in sure.items() if high * _ROUNDING >= floor]
    close = [series for series, (low, _) in sure.items() if low >= share * top]
    is_tie = all(series in close for series in unbeaten)
    winners = close if is_tie else unbeaten
    winners = [series for series in winners if not series.is_overloaded(position)] or winners
    if is_tie and criterion is Criterion.RELIABLE_LATENCY:
        winners = _most_efficient(winners, position)
    doubtful = [series for series, (_, high) in unsure.items() if share * high > floor]
    return Verdict(winners, not is_tie and len(winners) > 1, doubtful)


def _most_efficient(tied: list[Series], position: float) -> list[Series]:
    """As quick while carrying less is no tie."""
    ranges = {series: series.range(Metric.EFFICIENCY, position) for series in tied}
    floor = (1 - CLOSE[Metric.EFFICIENCY]) * max((low for low, _ in ranges.values()), default=0)
    return [series for series, (_, high) in ranges.items() if high >= floor]


def merit(series: Series, position: float, criterion: Criterion) -> tuple[float, float]:
    """A range in which more is better."""
    low, high = series.range(criterion.metric, position)
    if criterion.metric is Metric.EFFICIENCY:
        return low, high
    return 1 / high, 1 / low if low else math.inf
