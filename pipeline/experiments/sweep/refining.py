"""What to measure after the swept points, so that the verdicts hold between them and at them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from coding.noise.rng import derive_seed
from pipeline.errors import InputError
from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.ranking import Criterion, Verdict, merit, standings, verdict_at
from pipeline.experiments.report.readings import Series
from pipeline.experiments.report.sweep import Panel, Sweep
from pipeline.experiments.sweep.experiment import Experiment
from pipeline.experiments.sweep.points import SEEDS, Point

_LONGER = 4  # Each further run of a point is this many times as long, which halves its intervals.
_MOST_FRAMES = 250_000  # No further run goes past both this and stop.max_frames.


@dataclass(frozen=True)
class Step:
    runs: list[tuple[Point, dict[str, int]]] = field(default_factory=list)
    """Each with its stop rule."""
    predictions: list[Point] = field(default_factory=list)


class Refiner:
    """A point is added as theory alone. Then the schemes that may win there are run."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment = experiment
        self._asked: set[tuple[str, int | None]] = set()

    def next_step(self, results: Mapping[str, Any]) -> Step | None:
        step = Step()
        for whole in Sweep.of(results).panels:
            for panel, criterion in _questions(whole):
                positions = (
                    panel.swept if criterion is Criterion.RELIABLE_LATENCY else panel.positions
                )
                verdicts = {at: verdict_at(panel, at, criterion) for at in positions}
                busy = {
                    at
                    for at, each in verdicts.items()
                    if self._run(step, panel, at, each, criterion)
                }
                if criterion is not Criterion.RELIABLE_LATENCY:
                    for at in self._between(panel, criterion, verdicts, busy):
                        points = (self._point(panel, series, at) for series in panel.series)
                        with suppress(InputError):  # A value between two that run need not run.
                            step.predictions.extend(filter(self._is_new, list(points)))
        return step if step.runs or step.predictions else None

    def _run(
        self, step: Step, panel: Panel, at: float, verdict: Verdict, criterion: Criterion
    ) -> bool:
        """Plan the runs that could change that verdict, and say whether there are any."""
        stop = self._experiment.stop
        # Only the answer gets two longer runs, and not close to a border, where none would do.
        is_answer = criterion is Criterion.RELIABLE_EFFICIENCY and not panel.is_waterfall
        times = 2 if is_answer and at in panel.swept else 1
        most = max(stop.max_frames, min(stop.max_frames * _LONGER**times, _MOST_FRAMES))
        runs: dict[Series, tuple[Point, dict[str, int]]] = {}
        for series in verdict.candidates:
            if (row := series.rows.get(at)) is None:
                runs[series] = self._point(panel, series, at), stop.model_dump()
                continue
            frames = min(_LONGER * row["frames"], most)
            if series in verdict.doubtful:
                helps = _could_show(panel, series, at, most)
            else:
                low, high = series.range(criterion.metric, at)
                helps = verdict.is_open and low < high
            if helps and frames >= 2 * row["frames"]:
                point = _reseeded(self._point(panel, series, at), frames)
                runs[series] = point, {"errors": frames, "max_frames": frames}
        # The best go first: if they keep the limits, the others need not run.
        floor = max((merit(series, at, criterion)[0] for series in runs), default=0)
        for series, (point, rule) in runs.items():
            if merit(series, at, criterion)[1] >= floor and self._is_new(point, rule["max_frames"]):
                step.runs.append((point, rule))
        return bool(runs)

    def _between(
        self,
        panel: Panel,
        criterion: Criterion,
        verdicts: Mapping[float, Verdict],
        busy: set[float],
    ) -> Iterator[float]:
        """Where to look next: at a winner that only theory has found, or halfway to another."""
        axis = next((axis for axis in self._experiment.axes if axis.key == panel.axis.key), None)
        if axis is None or not axis.has_values_between or axis.key == "seed":
            return
        for (low, before), (high, after) in pairwise(verdicts.items()):
            if low in busy or high in busy:
                continue
            known = before.candidates + after.candidates
            hidden = [
                at
                for at in panel.series[0].curve
                if low < at < high and _has_new_winner(panel, at, criterion, known)
            ]
            # Where one side is in doubt, the border is as blurred, and half the effort will do.
            slack = 1 if before.outcomes.isdisjoint(after.outcomes) else 2
            differ = before != after and set(before.winners).isdisjoint(after.winners)
            if hidden:
                yield hidden[len(hidden) // 2]
            elif differ and panel.is_wide(low, high, slack):
                yield from axis.middle(low, high)

    def _point(self, panel: Panel, series: Series, at: float) -> Point:
        axes, where = self._experiment.axes, dict(series.any_row["point"])
        if panel.axis.is_numeric:
            where[panel.axis.key] = type(where[panel.axis.key])(at)
        elif panel.axis.key:
            where[panel.axis.key] = panel.axis.values[int(at)]
        return self._experiment.schemes[series.index].at(axes, [where[axis.key] for axis in axes])

    def _is_new(self, point: Point, frames: int | None = None) -> bool:
        """Several criteria may ask for the same."""
        key = f"{point} {point.scenario.seed}", frames
        is_new = key not in self._asked
        self._asked.add(key)
        return is_new


def _questions(panel: Panel) -> list[tuple[Panel, Criterion]]:
    if not panel.has_rivals:
        return [(each, Criterion.RELIABLE_EFFICIENCY) for each in panel.apart()]
    return [(panel, criterion) for criterion in Criterion]


def _has_new_winner(panel: Panel, at: float, criterion: Criterion, known: list[Series]) -> bool:
    """By theory alone. A known winner for which that is silent is taken to stay on its curve."""
    verdict = verdict_at(panel, at, criterion)
    if not verdict.winners or any(series in known for series in verdict.winners):
        return False
    floor = merit(verdict.winners[0], at, criterion)[0]
    return not any(
        panel.interpolated(series, Metric.EFFICIENCY, np.array([at]))[0] >= floor
        for series in verdict.doubtful
        if series in known
    )


def _could_show(panel: Panel, series: Series, at: float, frames: int) -> bool:
    """Not if so many frames without an error would still leave a limit on errors in doubt."""
    limits, growth = panel.limits.by_metric(), frames / series.rows[at]["frames"]
    return any(
        metric is Metric.LATENCY_P99
        or (reading := series.reading(metric, at)).value
        or (reading.high or 0) / growth <= limits[metric]
        for metric, is_kept in standings(panel, series, at).items()
        if is_kept is None
    )


def _reseeded(point: Point, frames: int) -> Point:
    """With the same noise, a longer run would repeat the luck that called for it."""
    seed = derive_seed(point.scenario.seed or 0, "longer", frames) % SEEDS
    return replace(point, scenario=point.scenario.model_copy(update={"seed": seed}))
