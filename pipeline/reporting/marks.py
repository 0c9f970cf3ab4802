"""What is drawn inside one panel of a plot."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from coding.theory.capacity import bsc_capacity
from pipeline.comparing.metrics import Metric
from pipeline.reporting.crossings import main_crossings
from pipeline.reporting.findings import roughly
from pipeline.reporting.ranking import RESIDUAL_LIMIT, Contest, is_reliable, winners
from pipeline.reporting.styles import Style
from pipeline.reporting.sweep import Panel, Series

INK = "#1c2430"
CAPACITY: dict[str, Any] = {"color": INK, "linewidth": 1.0}
LIMIT: dict[str, Any] = {"color": INK, "linewidth": 0.8, "dashes": (8, 3)}
WINNER: dict[str, Any] = {"marker": "o", "markersize": 16, "color": "#F7EC8A", "linestyle": ""}
# A path from the point downwards, with a bar on top and an arrowhead below.
UPPER_LIMIT: dict[str, Any] = {
    "marker": [(0, 0), (0, -1), (-0.22, -0.65), (0, -1), (0.22, -0.65), (0, -1), (0, 0)],
    "markersize": 26,
    "markerfacecolor": "none",
    "linestyle": "",
}
LOOSE_THEORY: dict[str, Any] = {"linewidth": 3.5, "alpha": 0.35}


def draw_series(axes: Axes, panel: Panel, series: Series, metric: Metric) -> None:
    _draw_theory(axes, panel, series, metric)
    style = Style.of(series.index)
    for position in series.rows:
        reading, x = series.reading(metric, position), placed(panel, series, position)
        y = reading.high if reading.value is None else reading.value
        if y is None:
            continue
        if reading.value is None:
            axes.plot(x, y, color=style.colour, **UPPER_LIMIT)
        elif reading.low is not None:
            # An interval with no upper end runs off the top.
            high = axes.get_ylim()[1] if reading.high is None else reading.high
            axes.plot(
                [x, x], [reading.low, high], color=style.colour, linewidth=1, marker="_", ms=4
            )
        face = style.colour if is_reliable(series, position) else "white"
        axes.plot(x, y, color=style.colour, marker=style.marker, ms=5.5, mfc=face, zorder=3)


def _draw_theory(axes: Axes, panel: Panel, series: Series, metric: Metric) -> None:
    style, theory = Style.of(series.index), series.theory(metric)
    if not panel.axis.is_numeric:
        for position, value, kind in theory:
            if value is not None:
                x, half = placed(panel, series, position), 0.35 / len(panel.series)
                look = {} if kind == "exact" else LOOSE_THEORY
                axes.plot([x - half, x + half], [value, value], color=style.colour, **look)
        return
    xs = [position for position, _, _ in theory]
    ys = np.array([value for _, value, _ in theory], float)
    is_exact = np.array([kind == "exact" for _, _, kind in theory])
    if np.isnan(ys).all():
        values = np.array([series.reading(metric, at).value for at in series.rows], float)
        axes.plot(list(series.rows), values, color=style.colour, lw=0.6, dashes=style.dashes)
        return
    axes.plot(xs, np.where(is_exact, ys, np.nan), color=style.colour, lw=1.6, dashes=style.dashes)
    # The pale line reaches to its exact neighbours, so that the two leave no gap.
    is_loose = np.convolve(~is_exact, [1, 1, 1])[1:-1] > 0
    axes.plot(xs, np.where(is_loose, ys, np.nan), color=style.colour, **LOOSE_THEORY)


def placed(panel: Panel, series: Series, position: float) -> float:
    """Within a category the schemes stand side by side."""
    if panel.axis.is_numeric:
        return position
    return position + 0.8 * ((panel.series.index(series) + 0.5) / len(panel.series) - 0.5)


def draw_winners(axes: Axes, panel: Panel) -> None:
    for position in panel.positions:
        for series in winners(panel, position, Contest.RELIABLE_EFFICIENCY):
            value = series.reading(Metric.EFFICIENCY, position).value or 0
            axes.plot(placed(panel, series, position), value, zorder=1.6, **WINNER)


def draw_crossings(axes: Axes, panel: Panel) -> None:
    """A line down to the axis from each, and its value unless a neighbour's is in the way."""
    to_share = axes.transScale + axes.transLimits
    labelled = -math.inf
    for crossing in main_crossings(panel):
        x = crossing.position
        axes.plot([x, x], [0, crossing.efficiency], color=INK, linewidth=0.6, alpha=0.6)
        share = to_share.transform((x, 0))[0]
        if share - labelled > 0.035:
            labelled = share
            axes.annotate(
                roughly(panel.axis, crossing),
                (x, 0.09 * axes.get_ylim()[1]),
                xytext=(-1, 0),
                textcoords="offset points",
                rotation=90,
                ha="right",
                va="bottom",
                fontsize=8.5,
            )


def draw_limit(axes: Axes) -> None:
    axes.axhline(RESIDUAL_LIMIT, **LIMIT)


def capacity(panel: Panel) -> list[tuple[float, float]]:
    """Shannon's limit along the axis. Empty unless all schemes meet the same BSC."""
    limits = []
    for position in panel.positions:
        channels = [
            series.rows[position]["scenario"].get("channel", {})
            for series in panel.series
            if position in series.rows
        ]
        if channels[0].get("type") != "bsc" or any(each != channels[0] for each in channels):
            return []
        limits.append((position, channels[0]["p"]))
    if panel.axis.key == "channel.p" and panel.axis.is_numeric:
        spaced = np.geomspace if panel.axis.scale == "log" else np.linspace
        limits = [(p, p) for p in spaced(limits[0][0], limits[-1][0], 200).tolist()]
    return [(position, bsc_capacity(p)) for position, p in limits]


def draw_capacity(axes: Axes, panel: Panel) -> None:
    limits = capacity(panel)
    if panel.axis.is_numeric and len(panel.positions) > 1:
        axes.plot([x for x, _ in limits], [y for _, y in limits], **CAPACITY)
    elif panel.axis.is_numeric and limits:
        axes.axhline(limits[0][1], **CAPACITY)
    else:
        for x, y in limits:
            axes.plot([x - 0.45, x + 0.45], [y, y], **CAPACITY)
