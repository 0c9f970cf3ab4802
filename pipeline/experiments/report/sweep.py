"""A comparison's rows, arranged for reading: panels, each with a series for every scheme."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pipeline.experiments.limits import Limits
from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.axis import PlotAxis
from pipeline.experiments.report.readings import Row, Series
from pipeline.experiments.report.wording import one_line

MOST_PANELS = 12  # More cannot be read. The table of points still has every row.
_STEPS = 200
_NARROWER = 8  # A change of winner is placed within this part of a step of the sweep,
_NARROW_RATIO = 1.2  # and on a log scale within this factor.
_NARROW_DB = 0.5


@dataclass(frozen=True)
class Panel:
    """The part of a grid in which only the axis varies. The label says what the rest is."""

    label: str
    axis: PlotAxis
    series: list[Series]
    limits: Limits

    @property
    def swept(self) -> list[float]:
        return sorted(self.axis.position({self.axis.key: value}) for value in self.axis.values)

    @property
    def positions(self) -> list[float]:
        """Those swept, and those added for all of its schemes."""
        return sorted(set.intersection(*(series.positions for series in self.series)))

    @property
    def is_waterfall(self) -> bool:
        """Codes over Eb/N0, which already counts their rates: the question is what each needs."""
        modes = {series.any_row["scenario"]["mode"] for series in self.series}
        return self.axis.key == "channel.ebn0" and len(self.swept) > 1 and modes == {"fec"}

    @property
    def has_rivals(self) -> bool:
        """If not, the only question is where each scheme keeps the limits."""
        return len(self.series) > 1 and not self.is_waterfall

    def is_wide(self, low: float, high: float, slack: int) -> bool:
        """Whether a border between these is placed less than 1 / `slack` as well as it should."""
        if self.axis.unit == "dB":
            return high - low > slack * _NARROW_DB
        if self.axis.scale == "log" and high / low > _NARROW_RATIO**slack:
            return True
        step = next(end - start for start, end in pairwise(self.swept) if start <= low < end)
        return high - low > 1.1 * slack * step / _NARROWER  # A middle is rounded.

    def apart(self) -> list["Panel"]:
        """One for each scheme, in which it wins wherever it keeps the limits."""
        return [replace(self, series=[series]) for series in self.series]

    def frame_sizes(self) -> dict[tuple[int, int], Series]:
        """The first scheme with each (n, k) that has a normal approximation."""
        sizes: dict[tuple[int, int], Series] = {}
        for series in self.series:
            if mark := series.any_row.get("normal_approximation"):
                sizes.setdefault((mark["n"], mark["k"]), series)
        return sizes

    def spaced(self, start: float, end: float) -> np.ndarray:
        return (np.geomspace if self.axis.scale == "log" else np.linspace)(start, end, _STEPS)

    def interpolated(self, series: Series, metric: Metric, positions: np.ndarray) -> np.ndarray:
        return series.interpolated(metric, positions, self.axis.scale == "log")


@dataclass(frozen=True)
class Sweep:
    schemes: list[str]
    axes: list[PlotAxis]
    limits: Limits
    panels: list[Panel]
    panels_left_out: int

    @classmethod
    def of(cls, results: Mapping[str, Any]) -> Self:
        axes = [PlotAxis.of(swept) for swept in results["sweep"]]
        axis = min(axes, key=lambda a: (len(a.values) < 2, not a.is_numeric), default=PlotAxis())
        others = [other for other in axes if other is not axis]
        limits, added = Limits.of(results.get("limits", {})), results.get("added", {})
        rows, curves, between = (
            _grouped(entries, axis, others)
            for entries in (
                results["rows"] + added.get("rows", []),
                results["curves"] + added.get("curves", []),
                added.get("curves", []),
            )
        )
        schemes = [one_line(name) for name in results["schemes"]]
        places = sorted({place for place, _ in rows})
        panels = []
        for place in places[:MOST_PANELS]:
            label = ", ".join(
                f"{other.name} = {other.text_at(position)}"
                for other, position in zip(others, place, strict=True)
            )
            series = [
                Series(schemes[index], index, rows[key], curves[key], {*rows[key], *between[key]})
                for index, name in enumerate(results["schemes"])
                if (key := (place, name)) in rows
            ]
            panels.append(Panel(label, axis, series, limits))
        return cls(schemes, axes, limits, panels, len(places) - len(panels))

    @property
    def is_waterfall(self) -> bool:
        return all(panel.is_waterfall for panel in self.panels)


def _grouped(
    entries: list[Row], axis: PlotAxis, others: list[PlotAxis]
) -> dict[tuple[tuple[float, ...], str], dict[float, Row]]:
    """By place on the other axes and scheme, then by position. A later entry wins."""
    groups: dict[tuple[tuple[float, ...], str], dict[float, Row]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda entry: axis.position(entry["point"])):
        place = tuple(other.position(entry["point"]) for other in others)
        groups[place, entry["scheme"]][axis.position(entry["point"])] = entry
    return groups
