"""What a comparison shows beside its answer, in sentences."""

from itertools import product

import numpy as np

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.answer import at_points, efficiency_text, names, where
from pipeline.experiments.report.crossings import Crossing, arq_against_fec
from pipeline.experiments.report.ranking import CLOSE, Criterion, rests_on_estimate
from pipeline.experiments.report.readings import Reading, rate_of
from pipeline.experiments.report.stretches import Stretch, stretches
from pipeline.experiments.report.sweep import Panel, Sweep
from pipeline.experiments.report.wording import number, percent
from pipeline.scenario.parsing.names import listed

_NOT_AT_ONE_LOAD = (
    "Latency is not compared at one load: each scheme sends as fast as it can, and the wait for a "
    "first turn on air is left out. Set source.rate to compare it fairly."
)
_AT_DIFFERENT_LOADS = "Latency is not compared at one load: the schemes are offered different ones."


def caveats(panel: Panel) -> list[str]:
    """What the answer must be read with."""
    return [*_overloads(panel), *_estimates(panel), *_best_code_needs(panel)]


def common_caveats(sweep: Sweep) -> list[str]:
    return [*(loads(sweep) if sweep.limits.latency_s else []), *_left_out(sweep)]


def loads(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys(sentence for panel in sweep.panels for sentence in _load(panel)))


def remarks(panel: Panel) -> list[str]:
    """On efficiency alone, and on latency. A waterfall is about neither."""
    if panel.is_waterfall:
        return []
    return [*regardless_of_errors(panel), *overtakings(panel), *quickest(panel)]


def quickest(panel: Panel) -> list[str]:
    """Unless the loads are alike, with the load that each winner carries."""
    found, unfair = stretches(panel, Criterion.RELIABLE_LATENCY), _load(panel)
    if len(panel.series) < 2 or not any(stretch.verdict.winners for stretch in found):
        return []
    parts = [
        _winners_where(each)
        + f", carrying {efficiency_text(each)} of the bit rate"
        * bool(unfair and each.verdict.winners)
        for each in found
    ]
    lowest = f"Lowest 99th-percentile latency (to {percent(CLOSE[Metric.LATENCY_P99])})"
    return [f"{lowest} within the limits: {'; '.join(parts)}."]


def _load(panel: Panel) -> list[str]:
    if not any(rate_of(series.any_row) for series in panel.series):
        return [_NOT_AT_ONE_LOAD] * (len(panel.series) > 1)
    for position in panel.swept:
        offers = [series.rows[position].get("load") or {} for series in panel.series]
        if len({f"{load.get('offered', 0):.6g}" for load in offers}) > 1:
            return [_AT_DIFFERENT_LOADS]
    return []


def _winners_where(stretch: Stretch) -> str:
    verdict = stretch.verdict
    if verdict.is_open or verdict.doubtful:
        who = (
            f"{names(verdict.candidates, 'or')}{' or none' * (not verdict.winners)} (not resolved)"
        )
    else:
        who = names(verdict.winners) + " (tied)" * (len(verdict.winners) > 1)
    return f"{who} {where(stretch)}".strip()


def _overloads(panel: Panel) -> list[str]:
    parts = [
        series.scheme + (f" {at_points(panel, positions)}" if positions != panel.swept else "")
        for series in panel.series
        if (positions := list(filter(series.is_overloaded, panel.swept)))
    ]
    return [f"Overloaded, with a queue that keeps growing: {'; '.join(parts)}."] if parts else []


def _estimates(panel: Panel) -> list[str]:
    """What each winner's keeping a limit rests on, where nothing shows it."""
    doubts: dict[tuple[str, Metric], dict[float, Reading]] = {}
    for each in panel.apart() if panel.is_waterfall else [panel]:
        for stretch in stretches(each, Criterion.RELIABLE_EFFICIENCY):
            for series, at, (metric, limit) in product(
                stretch.verdict.winners, stretch.positions, panel.limits.by_metric().items()
            ):
                reading = series.reading(metric, at)
                if rests_on_estimate(reading, limit) and series.range(metric, at)[1] > limit:
                    doubts.setdefault((series.scheme, metric), {})[at] = reading
    sentences = []
    for (scheme, metric), readings in doubts.items():
        theory = max(each.theory or 0 for each in readings.values())
        high = max(each.high or 0 for each in readings.values())
        fail = "be delivered wrong" if metric is Metric.UNDETECTED else "fail"
        claim = f"That {scheme} keeps the limit {at_points(panel, [*readings])}".strip()
        sentences.append(
            f"{claim} rests on approximate theory, "
            f"which expects {'up to ' * (len(readings) > 1)}{number(theory, 2)} of frames to "
            f"{fail}. No error was seen, but that only puts the share below "
            f"{number(high, 2)} (95%)."
        )
    return sentences


def _best_code_needs(panel: Panel) -> list[str]:
    sizes: dict[str, list[str]] = {}  # by what they need
    for size, series in panel.frame_sizes().items() if panel.is_waterfall else ():
        rates = {at: rate for at, rate in series.normal_approximation().items() if rate > 0}
        if rates and min(rates.values()) <= panel.limits.residual <= max(rates.values()):
            at = np.interp(-np.log(panel.limits.residual), -np.log([*rates.values()]), [*rates])
            sizes.setdefault(panel.axis.roughly(at), []).append(str(size))
    return [
        f"By the normal approximation, the best {listed(each, 'or')} code would need about {need}."
        for need, each in sizes.items()
    ]


def regardless_of_errors(panel: Panel) -> list[str]:
    """The winners on efficiency alone and the errors that they leave, if that is any news."""
    overall, within = (
        stretches(panel, c) for c in (Criterion.EFFICIENCY, Criterion.RELIABLE_EFFICIENCY)
    )
    winners = list(map(_winners_where, overall))
    if len(panel.series) < 2 or winners == list(map(_winners_where, within)):
        return []
    residuals: dict[str, list[float]] = {}
    for stretch in overall:
        for series in stretch.verdict.winners:
            shares = stretch.values(series, Metric.RESIDUAL_FRAMES)
            residuals.setdefault(series.scheme, []).extend(shares)
    prices = [
        f"{'up to ' * (len(set(shares)) > 1)}{percent(max(shares), 2)} with {scheme}"
        for scheme, shares in residuals.items()
        if max(shares, default=0) > panel.limits.residual
    ]
    price = f" The price in frames wrong or dropped is {listed(prices)}." if prices else ""
    return [f"Most efficient without limits: {'; '.join(winners)}.{price}"]


def overtakings(panel: Panel) -> list[str]:
    """One sentence for each scheme that overtakes others as the swept value rises."""
    groups: dict[tuple[str, str], list[Crossing]] = {}
    for crossing in arq_against_fec(panel):
        groups.setdefault((crossing.rising.scheme, crossing.method), []).append(crossing)
    sentences = []
    for (scheme, method), group in groups.items():
        passed = [
            f"{each.falling.scheme} at {panel.axis.name} ≈ {panel.axis.roughly(each.position)}"
            for each in group
        ]
        sentences.append(
            f"In efficiency, {scheme} overtakes {listed(passed)} (interpolated from {method})."
        )
    return sentences


def _left_out(sweep: Sweep) -> list[str]:
    if not sweep.panels_left_out:
        return []
    shown = len(sweep.panels)
    return [
        f"The findings and plots cover the first {shown} of {shown + sweep.panels_left_out} "
        "slices of the grid; the table has them all."
    ]
