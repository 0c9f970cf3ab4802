"""A plot's axes: their scales, ticks and labels."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from pipeline.experiments.report import marks
from pipeline.experiments.report.axis import PlotAxis
from pipeline.experiments.report.sweep import Panel
from pipeline.experiments.report.wording import power_of_ten, quantity, wrapped

_ON_TICKS = ("s", "bit/s", "%")


def lay_out_x(axes: Axes, panel: Panel) -> None:
    axis, first, last = panel.axis, panel.positions[0], panel.positions[-1]
    axes.set_xlabel(_axis_label(axis))
    if not axis.is_numeric:
        names = [axis.text_at(position) for position in panel.positions]
        is_crowded = len(names) * max(map(len, names)) > 40
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if is_crowded else {}
        axes.set_xticks(panel.positions, [wrapped(name, 24) for name in names], **slant)
        if not axis.key:
            axes.set_xticks(
                [marks.placed(panel, series, 0) for series in panel.series],
                [wrapped(series.scheme, 14) for series in panel.series],
            )
        axes.set_xlim(first - 0.5, last + 0.5)
        axes.grid(False, axis="x")
    elif axis.scale == "log":
        margin = (last / first) ** 0.03 if last > first else 2
        axes.set_xscale("log")
        axes.set_xlim(first / margin, last * margin)
        tick_logarithmically(axes.xaxis, first, last, axis.unit)
    else:
        margin = 0.03 * (last - first) or first / 2 or 1
        axes.set_xlim(first - margin, last + margin)
        if axis.key in ("packet_fec.k", "packet_fec.n"):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _tick(x, axis.unit)))


def _axis_label(axis: PlotAxis) -> str:
    """Times and rates carry their unit on each tick, as its prefix changes along the axis."""
    return axis.title + (f" ({axis.unit})" if axis.unit not in (None, *_ON_TICKS) else "")


def _tick(value: float, unit: str | None) -> str:
    return quantity(value, unit if unit in _ON_TICKS else None)


def tick_logarithmically(ticks: Any, low: float, high: float, unit: str | None) -> None:
    decades = math.log10(high / low)
    ticks.set_minor_formatter(NullFormatter())
    ticks.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=10))
    if unit is None and decades >= 2.2 and low < 1e-6:
        ticks.set_major_formatter(FuncFormatter(lambda x, _: power_of_ten(round(math.log10(x)))))
    else:
        ticks.set_major_formatter(FuncFormatter(lambda x, _: _tick(x, unit)))
