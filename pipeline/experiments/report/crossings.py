"""Where one scheme's efficiency overtakes another's."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.ranking import Contest, Stretch, is_reliable, winners
from pipeline.experiments.report.sweep import Panel, Series

# Two schemes that cross at this share of the best efficiency have both stopped working.
_NEGLIGIBLE = 0.01
_STEPS = 50


@dataclass(frozen=True)
class Crossing:
    """`rising` is behind at the swept point `before`, and ahead at the swept point `after`."""

    rising: Series
    falling: Series
    position: float
    efficiency: float
    before: float
    after: float
    is_exact: bool

    @property
    def method(self) -> str:
        return "exact theory" if self.is_exact else "measurements"


def crossings(panel: Panel) -> list[Crossing]:
    """In order along the axis. Curves that only wander within their intervals do not cross."""
    if not panel.axis.is_numeric:
        return []
    best = max(
        series.reading(Metric.EFFICIENCY, position).value or 0
        for series in panel.series
        for position in series.rows
    )
    found = [
        crossing
        for one, other in combinations(panel.series, 2)
        for crossing in _of_pair(one, other, panel)
        if crossing.efficiency > _NEGLIGIBLE * best
    ]
    return sorted(found, key=lambda crossing: crossing.position)


def main_crossings(panel: Panel) -> list[Crossing]:
    """Those at which a lead changes hands, and those between correcting and retransmitting."""
    return [each for each in crossings(panel) if _takes_lead(panel, each) or _is_arq_and_fec(each)]


def handover(panel: Panel, earlier: Stretch, later: Stretch, contest: Contest) -> Crossing | None:
    """The crossing at which one sole winner gives way to the next, if that is why it does."""
    if contest is Contest.RELIABLE_LATENCY:
        return None
    ends = earlier.positions[-1], later.positions[0]
    rivals = earlier.winners + later.winners
    if contest is Contest.RELIABLE_EFFICIENCY and not all(
        is_reliable(series, position) for series in rivals for position in ends
    ):
        return None
    for each in crossings(panel):
        is_theirs = ([each.falling], [each.rising]) == (earlier.winners, later.winners)
        if is_theirs and ends[0] <= each.position <= ends[1]:
            return each
    return None


def _takes_lead(panel: Panel, crossing: Crossing) -> bool:
    return any(
        crossing.falling in winners(panel, crossing.before, contest)
        and crossing.rising in winners(panel, crossing.after, contest)
        for contest in (Contest.EFFICIENCY, Contest.RELIABLE_EFFICIENCY)
    )


def _is_arq_and_fec(crossing: Crossing) -> bool:
    pair = [each.rows[crossing.before]["scenario"] for each in (crossing.rising, crossing.falling)]
    return {each.get("mode") for each in pair if _is_protected(each)} == {"arq", "fec"}


def _is_protected(scenario: dict[str, object]) -> bool:
    across_frames = isinstance(scenario.get("packet_fec"), dict)
    return scenario.get("mode") == "arq" or across_frames or has_code(scenario)


def has_code(scenario: dict[str, object]) -> bool:
    code = scenario.get("code")
    return isinstance(code, dict) and code.get("type") != "none"


def _of_pair(one: Series, other: Series, panel: Panel) -> Iterator[Crossing]:
    is_log = panel.axis.scale == "log"
    leads = [(at, lead) for at in one.rows if (lead := _lead(one, other, at))]
    for (before, lead_before), (after, lead_after) in pairwise(leads):
        if lead_before == lead_after:
            continue
        rising, falling = (one, other) if lead_after > 0 else (other, one)
        below, above = (_exact_curve(each, before, after) for each in (rising, falling))
        is_exact = bool(below and above)
        if not is_exact:
            below, above = (
                _measured_curve(each, before, after, is_log) for each in (rising, falling)
            )
        for left, right in pairwise(at for at in below if at in above):
            behind, ahead = above[left] - below[left], below[right] - above[right]
            if behind > 0 <= ahead:
                share = behind / (behind + ahead)
                at = left * (right / left) ** share if is_log else left + share * (right - left)
                efficiency = below[left] + share * (below[right] - below[left])
                if panel.axis.key == "source.rate" and below[first := min(below)]:
                    # One curve still grows with the load, and the other is flat at its capacity.
                    efficiency = above[max(above)]
                    at = min(max(before, first * efficiency / below[first]), after)
                yield Crossing(rising, falling, at, efficiency, before, after, is_exact)
                break


def _lead(one: Series, other: Series, position: float) -> int:
    """1 if `one` is ahead, -1 if it is behind, 0 if that cannot be told."""
    first, second = (each.reading(Metric.EFFICIENCY, position) for each in (one, other))
    if first.exact is not None and second.exact is not None:
        margin = 1 + 1e-9
        return (first.exact > second.exact * margin) - (second.exact > first.exact * margin)
    return first.is_clearly_above(second) - second.is_clearly_above(first)


def _exact_curve(series: Series, start: float, end: float) -> dict[float, float]:
    """Empty unless the theory is exact all the way."""
    part = [each for each in series.theory(Metric.EFFICIENCY) if start <= each[0] <= end]
    if any(kind != "exact" for _, _, kind in part):
        return {}
    return {position: value or 0.0 for position, value, _ in part}


def _measured_curve(series: Series, start: float, end: float, is_log: bool) -> dict[float, float]:
    """A monotone cubic through the measurements: chords would cut the corner of a falling curve."""
    values = {at: series.reading(Metric.EFFICIENCY, at).value for at in series.rows}
    known = {at: value for at, value in values.items() if value is not None}
    if start not in known or end not in known:
        return {}
    scaled = np.log if is_log else np.asarray
    curve = PchipInterpolator(scaled(list(known)), list(known.values()))
    positions = (np.geomspace if is_log else np.linspace)(start, end, _STEPS)
    return dict(zip(positions.tolist(), curve(scaled(positions)).tolist(), strict=True))
