"""The parts of an axis over which a verdict holds, and the borders between them."""

from dataclasses import dataclass, field
from functools import reduce
from itertools import groupby, pairwise, permutations

import numpy as np

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.ranking import Criterion, Verdict, standings, verdict_at
from pipeline.experiments.report.readings import Series
from pipeline.experiments.report.sweep import Panel

_WIDEST_BORDER = 4  # Times the width within which a border should be placed.


@dataclass
class Stretch:
    """Neighbouring points with one verdict, and its interpolated borders beyond them, if known."""

    panel: Panel
    verdict: Verdict
    positions: list[float]
    start: float | None = None
    end: float | None = None
    tied: dict[Series, list[float]] = field(default_factory=dict)
    """Other schemes that are as good as its one winner, and where."""

    @property
    def extent(self) -> tuple[float, float]:
        first, last = self.positions[0], self.positions[-1]
        return first if self.start is None else self.start, last if self.end is None else self.end

    def values(self, series: Series, metric: Metric) -> list[float]:
        """All over it, in rising order: at its points, between them and at its borders."""
        first, last = self.extent
        values = [best for at, best in series.figures(metric).items() if first <= at <= last]
        if borders := [at for at in (self.start, self.end) if at is not None]:
            values += self.panel.interpolated(series, metric, np.array(borders)).tolist()
        return sorted(value for value in values if not np.isnan(value))


def stretches(panel: Panel, criterion: Criterion) -> list[Stretch]:
    """At an added point only the most efficient schemes have run, so latency has none of those."""
    is_latency = criterion is Criterion.RELIABLE_LATENCY
    positions = panel.swept if is_latency else panel.positions
    runs = groupby(positions, lambda position: verdict_at(panel, position, criterion))
    found: list[Stretch] = []
    every = [Stretch(panel, verdict, list(at)) for verdict, at in runs]
    for stretch in _without_close_calls(every):
        if found and (joined := _joined(found[-1], stretch, criterion)):
            found[-1] = joined
        else:
            found.append(stretch)
    if panel.axis.is_numeric and not is_latency:
        for earlier, later in pairwise(found):
            earlier.end = later.start = _border(earlier, later, criterion)
    # A close call that no border has taken the place of is told after all.
    spans = [stretch.extent for stretch in found]
    found += [s for s in every if not any(low <= s.positions[0] <= high for low, high in spans)]
    return sorted(found, key=lambda stretch: stretch.positions[0])


def _joined(first: Stretch, second: Stretch, criterion: Criterion) -> Stretch | None:
    """One stretch, if both have the same verdict or one's winner is tied in the other."""
    positions = first.positions + second.positions
    if first.verdict == second.verdict:
        return Stretch(first.panel, first.verdict, positions, tied=first.tied)
    if criterion is Criterion.RELIABLE_LATENCY or not first.panel.axis.is_numeric:
        return None
    for sole, tie in permutations([first, second]):
        winners, others = sole.verdict.winners, tie.verdict.winners
        is_sole = len(winners) == 1 and not sole.verdict.doubtful
        if is_sole and tie.verdict.is_tie and winners[0] in others:
            tied = {each: sole.tied.get(each, []) + tie.positions for each in others}
            del tied[winners[0]]
            return Stretch(sole.panel, sole.verdict, positions, tied=sole.tied | tied)
    return None


def _without_close_calls(found: list[Stretch]) -> list[Stretch]:
    """Without close calls between a border's sides.

    They are at added points, or at one swept point if it is a tie or lies on a waterfall's limit.
    A limit that is in doubt over a wide gap stays: a border there would be a guess.
    """
    panel = found[0].panel

    def is_firm(stretch: Stretch) -> bool:
        swept = sum(at in panel.swept for at in stretch.positions)
        if stretch in (found[0], found[-1]) or len(stretch.verdict.outcomes) == 1:
            return True
        return swept > (panel.is_waterfall or (stretch.verdict.is_tie and panel.axis.is_numeric))

    firm = [index for index, each in enumerate(found) if is_firm(each)]
    kept = [found[0]]
    for before, after in pairwise(firm):
        left, right = found[before].verdict.outcomes, found[after].verdict.outcomes
        gap = found[before].positions[-1], found[after].positions[0]
        for each in found[before + 1 : after]:
            is_at_no_border = left & right and set(each.positions) & set(panel.swept)
            is_guess = each.verdict.doubtful and panel.is_wide(*gap, _WIDEST_BORDER)
            if is_at_no_border or is_guess or not each.verdict.outcomes <= left | right:
                kept.append(each)
        kept.append(found[after])
    return kept


def _border(earlier: Stretch, later: Stretch, criterion: Criterion) -> float | None:
    """Where one side's winners are overtaken, or either side's cross a limit."""
    if earlier.verdict.outcomes & later.verdict.outcomes:
        return None
    start, end = earlier.positions[-1], later.positions[0]
    has_rivals = earlier.verdict.winners and later.verdict.winners
    if (earlier.panel.axis.is_whole and end - start == 1) or (
        criterion is Criterion.EFFICIENCY and not has_rivals
    ):
        return None
    positions = earlier.panel.spaced(start, end)

    def best(stretch: Stretch) -> np.ndarray:
        merits = [_merit(stretch.panel, s, positions, criterion) for s in stretch.verdict.winners]
        return reduce(np.maximum, merits, np.zeros(len(positions)))

    lead = best(earlier) - best(later)
    for index, (before, after) in enumerate(pairwise(lead)):
        if before > 0 >= after or before >= 0 > after:
            return float(positions[index : index + 2].mean())
    return None


def _merit(panel: Panel, series: Series, positions: np.ndarray, criterion: Criterion) -> np.ndarray:
    """Its efficiency; 0 where it misses a limit, and NaN where that cannot be told."""
    merit = panel.interpolated(series, Metric.EFFICIENCY, positions)
    if criterion is Criterion.EFFICIENCY:
        return merit
    ends = positions[0], positions[-1]
    if any(map(series.is_overloaded, ends)):
        return np.full_like(merit, np.nan)
    first, last = (standings(panel, series, at) for at in ends)
    for metric, limit in panel.limits.by_metric().items():
        if False in (first[metric], last[metric]):
            merit *= np.heaviside(limit - panel.interpolated(series, metric, positions), 1)
    return merit
