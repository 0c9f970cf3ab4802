"""What a plot's two legends list: the schemes, and the meaning of the marks."""

from typing import Any

from matplotlib.lines import Line2D

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report import marks, references
from pipeline.experiments.report.styles import INK, Style
from pipeline.experiments.report.sweep import Sweep
from pipeline.experiments.report.wording import wrapped

_KINDS = {"exact": "exact", "approximate": "approximate", "bound": "upper bound"}


def line_entries(metric: Metric, sweep: Sweep) -> list[tuple[Line2D, str]]:
    """Each scheme, with the kinds of theory that it has, and the lines of reference."""
    entries = []
    for index, scheme in enumerate(sweep.schemes):
        kinds, style = _kinds(metric, sweep, index), Style.of(index)
        look: dict[str, Any] = {"color": style.colour, "dashes": style.dashes, "linewidth": 1.6}
        if not kinds:
            look["linewidth"] = marks.JOINING
        elif "exact" not in kinds:
            look = marks.loose_theory(style)
        handle = Line2D([], [], marker=style.marker, mfc=style.colour, mec=style.colour, **look)
        notes = [note for kind, note in _KINDS.items() if kind in kinds]
        if len(notes) > 1 and "exact" in kinds:
            notes = [f"exact; pale: {' or '.join(notes[1:])}"]
        note = f" ({' or '.join(notes) or 'no theory'})" if _has_theory(metric, sweep) else ""
        entries.append((handle, wrapped(scheme, 28) + note))
    if metric is Metric.EFFICIENCY and any(references.capacity(panel) for panel in sweep.panels):
        entries.append((Line2D([], [], **references.CAPACITY), "Capacity of the BSC"))
    if metric is Metric.RESIDUAL_FRAMES:
        best_codes = max(map(references.normal_approximations, sweep.panels), key=len)
        entries += [(Line2D([], [], **look), label) for _, look, label in best_codes]
    if metric in sweep.limits.by_metric():
        entries.append((Line2D([], [], **references.LIMIT), "The limit"))
    return entries


def line_title(metric: Metric, sweep: Sweep) -> str:
    return "Lines: theory" if _has_theory(metric, sweep) else "Schemes"


def _has_theory(metric: Metric, sweep: Sweep) -> bool:
    return any(_kinds(metric, sweep, index) for index in range(len(sweep.schemes)))


def _kinds(metric: Metric, sweep: Sweep, index: int) -> set[str]:
    every = [series for panel in sweep.panels for series in panel.series if series.index == index]
    return {
        r.theory_kind for series in every for r in series.readings(metric).values() if r.theory_kind
    }


def point_entries(metric: Metric, sweep: Sweep) -> list[tuple[Line2D, str]]:
    """Only the marks that the plot has."""
    dot: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 6, "linestyle": ""}
    small_arrow = {"color": INK, "markersize": 16}
    every = [(panel, series) for panel in sweep.panels for series in panel.series]
    runs = [(panel, [series.reading(metric, at) for at in series.rows]) for panel, series in every]
    theory = [each for _, series in every for each in series.readings(metric).values()]
    looks = [
        (True, dot, "Keeps the limits"),
        (True, dot | {"markerfacecolor": "white"}, "Not shown to keep them"),
        (
            any(len(readings) > len(panel.swept) for panel, readings in runs),
            dot | {"markersize": 3},
            "Small: added between swept points",
        ),
        (metric is Metric.EFFICIENCY, marks.WINNER | {"markersize": 12}, "Best within the limits"),
        (
            any(r.value is not None and r.high is None for _, readings in runs for r in readings),
            marks.OPEN_INTERVAL | small_arrow,
            "Interval with no upper end",
        ),
        (
            any(marks.upper_limits(*each, metric).any() for each in every),
            marks.UPPER_LIMIT | small_arrow,
            "No error seen: upper limit",
        ),
        (
            any(0 < (each.theory_low or 0) < (each.theory_high or 0) for each in theory),
            marks.BAND | {"color": INK, "linewidth": 8},
            "Interval of approximate theory",
        ),
    ]
    return [(Line2D([], [], **look), label) for is_used, look, label in looks if is_used]
