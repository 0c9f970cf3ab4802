"""What a plot measures the schemes against: a limit, capacity, and the best code of a length."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from coding.theory.capacity import bsc_capacity
from pipeline.experiments.report.readings import Series
from pipeline.experiments.report.styles import INK
from pipeline.experiments.report.sweep import Panel
from pipeline.scenario.building import bsc_p
from pipeline.scenario.loading import load_scenario

CAPACITY: dict[str, Any] = {"color": INK, "linewidth": 1.0}
_BEST_CODE: dict[str, Any] = {"color": INK, "linewidth": 0.9, "markersize": 5}
LIMIT: dict[str, Any] = {"color": INK, "linewidth": 0.8, "dashes": (8, 3)}


def normal_approximations(panel: Panel) -> list[tuple[Series, dict[str, Any], str]]:
    """One for each size of frame, with its look and label. Of nearly equal curves, the first."""
    drawn: list[tuple[Series, dict[str, Any], str]] = []
    is_fixed = panel.axis.key.startswith("channel.")
    for ((n, k), series), marker in zip(panel.frame_sizes().items(), cycle("x+1234")):
        if panel.axis.is_numeric and not any(_coincide(series, other) for other, *_ in drawn):
            label = f"Best {f'({n}, {k}) ' * is_fixed}code (normal approximation)"
            drawn.append((series, _BEST_CODE | {"marker": marker}, label))
    return drawn


def _coincide(one: Series, other: Series) -> bool:
    """On a log scale, as when a convolutional code's tail adds a few bits to a long frame."""
    ours, theirs = one.normal_approximation(), other.normal_approximation()
    shared = [at for at in ours if at in theirs]
    first, second = (np.log([max(each[at], 1e-300) for at in shared]) for each in (ours, theirs))
    return bool(shared) and np.allclose(first, second, rtol=0.05, atol=0.3)


def draw_normal_approximations(axes: Axes, panel: Panel) -> None:
    for series, look, _ in normal_approximations(panel):
        rates = series.normal_approximation()
        axes.plot([*rates], [*rates.values()], markevery=2, **look)


def capacity(panel: Panel) -> list[tuple[float, float]]:
    """Shannon's limit along the axis. Empty unless all schemes meet the same BSC.

    With AWGN the code rate decides p, and the limit is that of the best BSC that a scheme meets.
    """
    limits = []
    for position in panel.swept:
        scenarios = [each.rows[position]["scenario"] for each in panel.series]
        channel, *others = (scenario.get("channel", {}) for scenario in scenarios)
        is_bsc = channel.get("type") in ("bsc", "awgn") and channel.get("decisions") != "soft"
        if not is_bsc or any(each != channel for each in others):
            return []
        p = channel["p"] if channel["type"] == "bsc" else min(map(_awgn_p, scenarios))
        limits.append((position, p))
    if panel.axis.key == "channel.p" and panel.axis.is_numeric:
        spaced = np.geomspace if panel.axis.scale == "log" else np.linspace
        limits = [(p, p) for p in spaced(limits[0][0], limits[-1][0], 200).tolist()]
    return [(position, bsc_capacity(p)) for position, p in limits]


def _awgn_p(keys: dict[str, Any]) -> float:
    return bsc_p(load_scenario({key: keys[key] for key in ("code", "frame", "channel")})) or 0.0


def draw_capacity(axes: Axes, panel: Panel) -> None:
    limits = capacity(panel)
    if panel.axis.is_numeric and len(panel.positions) > 1:
        axes.plot([x for x, _ in limits], [y for _, y in limits], **CAPACITY)
    elif panel.axis.is_numeric and limits:
        axes.axhline(limits[0][1], **CAPACITY)
    else:
        for x, y in limits:
            axes.plot([x - 0.45, x + 0.45], [y, y], **CAPACITY)
