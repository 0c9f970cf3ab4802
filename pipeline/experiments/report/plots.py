"""A metric over the whole sweep, as SVG."""

import io
import math
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report import legends, marks, references
from pipeline.experiments.report.readings import rate_of
from pipeline.experiments.report.styles import INK
from pipeline.experiments.report.sweep import Panel, Sweep
from pipeline.experiments.report.ticks import lay_out_x, tick_logarithmically
from pipeline.experiments.report.wording import wrapped


@dataclass(frozen=True)
class Plot:
    name: str
    metric: Metric
    label: str
    unit: str | None = None


PLOTS = (
    Plot("efficiency", Metric.EFFICIENCY, "Efficiency (throughput, % of the bit rate)"),
    Plot("residual-frames", Metric.RESIDUAL_FRAMES, "Residual FER: frames wrong or dropped"),
    Plot("residual-bits", Metric.RESIDUAL_BITS, "Residual BER: wrong bits per bit delivered"),
    Plot("latency-p50", Metric.LATENCY_P50, "Median latency", "s"),
    Plot("latency-p99", Metric.LATENCY_P99, "99th-percentile latency", "s"),
)
_UNDETECTED = Plot("undetected", Metric.UNDETECTED, "Frames delivered wrong, per frame offered")
_OUTPUT_BITS = Plot(
    "output-bits", Metric.OUTPUT_BITS, "BER after decoding, rejected frames included"
)
_SMALLEST_RATE = 1e-18
_LEGEND_PLACES: tuple[Any, ...] = ("outside lower left", "outside lower right")
_SETTINGS = {
    "svg.hashsalt": "noisylink",  # Otherwise ids are random.
    "svg.fonttype": "none",  # The viewer's fonts have the glyphs that Matplotlib's lack.
    "text.parse_math": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#7b8491",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ecf0",
}


def plots_of(sweep: Sweep) -> tuple[Plot, ...]:
    has_limit = sweep.limits.undetected is not None
    return PLOTS + (_UNDETECTED,) * has_limit + (_OUTPUT_BITS,) * sweep.is_waterfall


def draw(plot: Plot, sweep: Sweep) -> bytes:
    """The same sweep gives the same bytes, whatever the user's Matplotlib settings are."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        svg = io.BytesIO()
        figure(plot, sweep).savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()


def figure(plot: Plot, sweep: Sweep) -> Figure:
    count = max(1, len(sweep.panels))
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = math.ceil(count / columns)
    entries = legends.line_entries(plot.metric, sweep), legends.point_entries(plot.metric, sweep)
    lines = max(sum(1 + label.count("\n") for _, label in each) for each in entries)
    legend_inches = 0.2 * (lines + 1)
    size = (7.6, 5 + legend_inches) if count == 1 else (11.5, 1 + 3.2 * rows + legend_inches)
    whole = Figure(figsize=size, layout="constrained")
    limits, quantity_label = _limits(plot, sweep), _y_label(plot, sweep)
    for index, panel in enumerate(sweep.panels):
        axes = whole.add_subplot(rows, columns, index + 1)
        lay_out_x(axes, panel)
        _lay_out_y(axes, plot, limits)
        # The padding leaves room for the winners' names and borders.
        title = wrapped(panel.label, 120 // columns)
        axes.set_title(
            title,
            fontsize=10,
            fontweight="bold",
            loc="left",
            pad=40 if title and plot is PLOTS[0] else 4,
        )
        if index % columns == 0:
            axes.set_ylabel(wrapped(quantity_label, 70 if count == 1 else 28))
        _fill(axes, plot, panel)
    titles = legends.line_title(plot.metric, sweep), "Points: measured, 95% intervals"
    for each, place, title in zip(entries, _LEGEND_PLACES, titles, strict=True):
        legend = whole.legend(
            [handle for handle, _ in each],
            ["-"] * len(each),
            loc=place,
            title=title,
            title_fontproperties={"weight": "bold", "size": 9.5},
            alignment="left",
            frameon=False,
            fontsize=9.5,
            handlelength=3.6 if each is entries[0] else 2,
        )
        # Set afterwards, as older Matplotlib hides a label that starts with an underscore.
        for text, (_, label) in zip(legend.get_texts(), each, strict=True):
            text.set_text(label)
    return whole


def _y_label(plot: Plot, sweep: Sweep) -> str:
    rows = (row for panel in sweep.panels for each in panel.series for row in each.rows.values())
    return plot.label + ", with the queue" * (plot.unit == "s" and all(map(rate_of, rows)))


def _fill(axes: Axes, plot: Plot, panel: Panel) -> None:
    for series in panel.series:
        marks.draw_series(axes, panel, series, plot.metric)
    if plot.metric is Metric.EFFICIENCY:
        references.draw_capacity(axes, panel)
        marks.draw_winners(axes, panel)
    if plot.metric is Metric.RESIDUAL_FRAMES:
        references.draw_normal_approximations(axes, panel)
    if limit := panel.limits.by_metric().get(plot.metric):
        axes.axhline(limit, **references.LIMIT)


def _limits(plot: Plot, sweep: Sweep) -> tuple[float, float]:
    """One range for all panels, so that they can be compared."""
    if plot.metric is Metric.EFFICIENCY:
        return -0.02, 1.04
    measured, predicted = [], []
    for panel in sweep.panels:
        for series in panel.series:
            readings = [series.reading(plot.metric, position) for position in series.rows]
            measured += [value for each in readings for value in (each.value, each.high) if value]
            predicted += [
                each.theory for each in series.readings(plot.metric).values() if each.theory
            ]
    if limit := sweep.limits.by_metric().get(plot.metric):
        measured.append(limit)
    if plot.unit:
        return min(measured, default=1e-3) / 1.5, max(measured, default=1) * 1.5
    lowest = min(measured, default=1e-3) / 10
    # Over decibels theory plunges, and following it would flatten all that was measured.
    floor = lowest / 10 if sweep.panels[0].axis.unit == "dB" else min(lowest, _SMALLEST_RATE)
    return max(floor, min([lowest, *predicted]) / 2), 2.0


def _lay_out_y(axes: Axes, plot: Plot, limits: tuple[float, float]) -> None:
    if plot.metric is Metric.EFFICIENCY:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        axes.set_yscale("log")
        tick_logarithmically(axes.yaxis, *limits, plot.unit)
    axes.set_ylim(*limits)
