"""What is drawn inside one panel of a plot."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.transforms import ScaledTranslation

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.answer import names
from pipeline.experiments.report.ranking import Criterion, keeps_limits, verdict_at
from pipeline.experiments.report.readings import Series
from pipeline.experiments.report.stretches import stretches
from pipeline.experiments.report.styles import Style
from pipeline.experiments.report.sweep import Panel

_GREY = "#7b8491"
WINNER: dict[str, Any] = {"marker": "o", "markersize": 16, "color": "#F7EC8A", "linestyle": ""}
_BAR: dict[str, Any] = {"linewidth": 5, "solid_capstyle": "butt"}
JOINING = 1.0
"""The width of a line that only joins measurements."""
BAND: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}
_ARROW = np.array([(0, 0), (0, 1), (-0.16, 0.72), (0, 1), (0.16, 0.72), (0, 1), (0, 0)])
UPPER_LIMIT: dict[str, Any] = {"marker": -_ARROW, "markersize": 28, "mfc": "none", "ls": ""}
OPEN_INTERVAL: dict[str, Any] = UPPER_LIMIT | {"marker": _ARROW}
_SIDE_BY_SIDE_POINTS = 2.0


def draw_series(axes: Axes, panel: Panel, series: Series, metric: Metric) -> None:
    _draw_theory(axes, panel, series, metric)
    style = Style.of(series.index)
    readings = [series.reading(metric, position) for position in series.rows]
    xs = np.array([placed(panel, series, position) for position in series.rows])
    values, lows, highs = np.array([(r.value, r.low, r.high) for r in readings], float).T
    reliable = np.array([bool(keeps_limits(panel, series, position)) for position in series.rows])
    is_swept = np.isin([*series.rows], panel.swept)
    is_limit, is_open = upper_limits(panel, series, metric), ~np.isnan(values) & np.isnan(highs)

    def plot(chosen: np.ndarray, ys: np.ndarray, **look: Any) -> None:
        if chosen.any():
            axes.plot(xs[chosen], ys[chosen], color=style.colour, zorder=3, **look)

    bars = np.column_stack([lows, np.fmax(highs, values), lows * np.nan])[~np.isnan(values)]
    bar_xs = np.repeat(xs[~np.isnan(values)], 3)
    axes.plot(bar_xs, bars.ravel(), color=style.colour, lw=1, marker="_", ms=4)
    plot(is_open, values, **OPEN_INTERVAL)
    # Runs of one length share their upper limit, and would hide one another.
    rank = panel.series.index(series) - (len(panel.series) - 1) / 2
    shift = rank * _SIDE_BY_SIDE_POINTS / 72 * panel.axis.is_numeric
    aside = axes.transData + ScaledTranslation(shift, 0, axes.figure.dpi_scale_trans)
    plot(is_limit, highs, transform=aside, **UPPER_LIMIT)
    for chosen, face in ((reliable, style.colour), (~reliable, "white")):
        look = {"marker": style.marker, "mfc": face, "ls": ""}
        plot(chosen & is_swept, values, ms=6.5, **look)
        plot(chosen & ~is_swept, values, ms=3.5, **look)
        plot(chosen & is_limit, highs, ms=4.5, transform=aside, **look)


def upper_limits(panel: Panel, series: Series, metric: Metric) -> np.ndarray:
    """Which runs without an error get an arrow. All of them would lie on one line.

    Theory says more than they do. Where there is none, the one next to a run with errors will do,
    or else one at a place of the scheme's own.
    """
    readings = [series.reading(metric, position) for position in series.rows]
    is_bare = np.array(
        [r.value is None and r.high is not None and r.theory is None for r in readings]
    )
    saw_errors = np.array([reading.value is not None for reading in readings])
    if not panel.axis.is_numeric:
        return is_bare
    if saw_errors.any():
        return np.where(np.convolve(saw_errors, [1, 1, 1])[1:-1], is_bare, False)
    share, bare = (panel.series.index(series) + 0.5) / len(panel.series), np.flatnonzero(is_bare)
    return np.isin(range(len(readings)), bare[int(share * len(bare)) :][:1])


def _draw_theory(axes: Axes, panel: Panel, series: Series, metric: Metric) -> None:
    style, theory = Style.of(series.index), series.readings(metric)
    if not panel.axis.is_numeric or len(theory) == 1:
        for position, reading in theory.items():
            if reading.theory is not None:
                x, half = placed(panel, series, position), 0.35 / len(panel.series)
                look = {"color": style.colour} if reading.exact is not None else loose_theory(style)
                half *= (x or 1) if panel.axis.is_numeric else 1
                axes.plot([x - half, x + half], [reading.theory] * 2, **look)
        return
    xs, parts = [*theory], [(r.theory, r.theory_low, r.theory_high) for r in theory.values()]
    ys, lows, highs = np.array(parts, float).T
    is_exact = np.array([reading.exact is not None for reading in theory.values()])
    if all(reading.theory_kind in (None, "bound") for reading in theory.values()):
        values = np.array([series.reading(metric, at).value for at in series.rows], float)
        axes.plot([*series.rows], values, color=style.colour, lw=JOINING, dashes=style.dashes)
    else:  # Where an estimate gives way to a loose bound, a line would look like an error floor.
        ys[[reading.is_loose_bound for reading in theory.values()]] = np.nan
    axes.plot(xs, np.where(is_exact, ys, np.nan), color=style.colour, lw=1.6, dashes=style.dashes)
    # The pale line reaches to its exact neighbours, so that the two leave no gap.
    is_loose = np.convolve(~is_exact, [1, 1, 1])[1:-1] > 0
    axes.plot(xs, np.where(is_loose, ys, np.nan), **loose_theory(style))
    if (has_interval := (lows > 0) & (lows < highs)).any():
        axes.fill_between(xs, lows, highs, has_interval.tolist(), color=style.colour, **BAND)


def loose_theory(style: Style) -> dict[str, Any]:
    """Broad and pale, for an approximation or a bound."""
    dashes = [length / 2 for length in style.dashes]  # They grow with the line's width.
    return {"color": to_rgba(style.colour, 0.42), "linewidth": 3.2, "dashes": dashes}


def placed(panel: Panel, series: Series, position: float) -> float:
    """Within a category the schemes stand side by side."""
    if panel.axis.is_numeric:
        return position
    return position + 0.8 * ((panel.series.index(series) + 0.5) / len(panel.series) - 0.5)


def draw_winners(axes: Axes, panel: Panel) -> None:
    for position in panel.swept:
        verdict = verdict_at(panel, position, Criterion.RELIABLE_EFFICIENCY)
        for series in [] if verdict.is_open else verdict.winners:
            value = series.reading(Metric.EFFICIENCY, position).value or 0
            axes.plot(placed(panel, series, position), value, zorder=1.6, **WINNER)
    if panel.axis.is_numeric and len(panel.swept) > 1:
        _draw_stretches(axes, panel)


def _draw_stretches(axes: Axes, panel: Panel) -> None:
    """A bar above the plot for each winner, with its name and borders where there is room."""
    to_share, above = axes.transScale + axes.transLimits, axes.get_xaxis_transform()
    letters = 42 if panel.label else 95  # across the plot
    labelled = {17: -math.inf, 27: -math.inf}  # the last border on each line of text
    for stretch in stretches(panel, Criterion.RELIABLE_EFFICIENCY):
        verdict = stretch.verdict
        start, end = (to_share.transform((x, 0))[0] for x in stretch.extent)
        colour = Style.of(verdict.winners[0].index).colour if len(verdict.winners) == 1 else _GREY
        axes.plot(stretch.extent, [1, 1], transform=above, clip_on=False, color=colour, **_BAR)
        name = names(verdict.winners, "or") if verdict.winners else "none"
        if len(name) <= (end - start) * letters + 1:
            _write(axes, name, (start + end) / 2, 6, fontweight="bold", color=colour)
        if stretch.end is not None:
            axes.axvline(stretch.end, zorder=1.7, color=_GREY, linewidth=0.7)
            border = panel.axis.roughly(stretch.end)
            for height, last in labelled.items():
                if (end - last) * letters > len(border) + 1.5:
                    labelled[height] = end
                    _write(axes, border, end, height)
                    break


def _write(axes: Axes, text: str, share: float, points_above: float, **look: Any) -> None:
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(text, (share, 1), (0, points_above), ha="center", fontsize=8.5, **place, **look)
