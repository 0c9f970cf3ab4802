"""The answer to a comparison, in a few plain sentences."""

import math
from dataclasses import dataclass

from pipeline.experiments.limits import Limits
from pipeline.experiments.metrics import Metric
from pipeline.experiments.report.ranking import CLOSE, Criterion
from pipeline.experiments.report.readings import Series
from pipeline.experiments.report.stretches import Stretch, stretches
from pipeline.experiments.report.sweep import Panel
from pipeline.experiments.report.wording import one_in, percent, quantity, span
from pipeline.scenario.parsing.names import listed


@dataclass(frozen=True)
class Sentence:
    """If it recommends or describes one scheme, the words before and after that one's name."""

    before: str
    about: Series | None = None
    after: str = ""

    @property
    def text(self) -> str:
        return self.before + (self.about.scheme if self.about else "") + self.after


def question(panel: Panel) -> str:
    if panel.is_waterfall:
        return f"The Eb/N0 that each scheme needs for {limits_text(panel.limits)}:"
    return f"The most efficient scheme with {limits_text(panel.limits)}:"


def limits_text(limits: Limits) -> str:
    parts = [f"at most {one_in(limits.residual)} wrong or dropped"]
    if limits.undetected is not None:
        parts.append(f"at most {one_in(limits.undetected)} delivered wrong")
    if limits.latency_s is not None:
        parts.append(f"99% delivered within {quantity(limits.latency_s, 's')}")
    return listed(parts)


def answer(panel: Panel) -> list[Sentence]:
    if panel.is_waterfall:
        return [sentence for _, sentence in sorted(map(_need, panel.apart()), key=lambda n: n[0])]
    return [_advice(each) for each in stretches(panel, Criterion.RELIABLE_EFFICIENCY)]


def where(stretch: Stretch) -> str:
    axis = stretch.panel.axis
    values = [axis.text_at(position) for position in stretch.positions]
    if stretch.start is not None:
        values.insert(0, f"about {axis.roughly(stretch.start)}")
    if stretch.end is not None:
        values.append(f"about {axis.roughly(stretch.end)}")
    if axis.is_numeric and len(values) > 1:
        return f"for {axis.name} from {values[0]} to {values[-1]}"
    return f"at {axis.name} = {listed(values)}" if axis.key else ""


def at_points(panel: Panel, positions: list[float]) -> str:
    axis, positions = panel.axis, sorted(positions)
    values = [axis.text_at(position) for position in positions]
    skips = any(positions[0] < at < positions[-1] and at not in positions for at in panel.swept)
    if axis.is_numeric and len(values) > 2 and not skips:
        return f"for {axis.name} from {values[0]} to {values[-1]}"
    return f"at {axis.name} = {listed(values)}" if axis.key else ""


def names(schemes: list[Series], conjunction: str = "and") -> str:
    return listed([series.scheme for series in schemes] or ["no scheme"], conjunction)


def efficiency_text(stretch: Stretch) -> str:
    winners = stretch.verdict.winners
    shares = [each for series in winners for each in stretch.values(series, Metric.EFFICIENCY)]
    return span(percent(min(shares, default=0)), percent(max(shares, default=0)))


def _advice(stretch: Stretch) -> Sentence:
    verdict, efficient = stretch.verdict, f"{efficiency_text(stretch)} efficient"
    winners, limits = verdict.winners, _the_limits(stretch)

    def opened(words: str) -> str:
        text = ", ".join(filter(None, [where(stretch), words]))
        return text[0].upper() + text[1:]

    doubt = ""
    if verdict.doubtful:
        does = f"keeps {limits} and does better" if winners else "does"
        doubt = f" Whether {names(verdict.doubtful, 'or')} {does} is not resolved."
    if len(winners) == 1:
        others = [f"{s.scheme} {at_points(stretch.panel, at)}" for s, at in stretch.tied.items()]
        ties = f" It is tied with {', and with '.join(others)}." if others else ""
        return Sentence(opened("use "), winners[0], f": it is {efficient}.{ties}{doubt}")
    if not winners:
        said = f"no scheme {'is shown to keep' if doubt else 'keeps'} {limits}"
    elif verdict.is_open:
        said = f"it is not resolved whether {names(winners, 'or')} is best ({efficient})"
    else:
        within = percent(CLOSE[Metric.EFFICIENCY])
        said = f"use {names(winners, 'or')}: they are tied within {within}, and {efficient}"
    return Sentence(f"{opened(said)}.{doubt}")


def _the_limits(stretch: Stretch) -> str:
    panel = stretch.panel
    limits = "the limits" if len(panel.limits.by_metric()) > 1 else "the limit"
    is_overloaded = any(s.is_overloaded(at) for s in panel.series for at in stretch.positions)
    return limits + " at that load" * is_overloaded


def _need(alone: Panel) -> tuple[tuple[float, float], Sentence]:
    """From where on the panel's one scheme keeps the limits, and a key that ranks it."""
    (series,), axis = alone.series, alone.axis
    *before, last = stretches(alone, Criterion.RELIABLE_EFFICIENCY)
    least = axis.text_at(last.positions[0])
    missed = [each.positions[-1] for each in before if not each.verdict.candidates]
    if not last.verdict.candidates:
        said = f"needs more than {axis.text_at(last.positions[-1])}"
    elif not last.verdict.winners:
        said = f"needs more than {axis.text_at(missed[-1])}; " if missed else "is in doubt: "
        said += f"whether {axis.text_at(last.positions[-1])} is enough is not resolved"
    elif last.start is not None:
        said = f"needs about {axis.roughly(last.start)}"
    elif missed:
        said = f"needs between {axis.text_at(missed[-1])} and {least}"
    else:
        said = f"needs at most {least}"
    sentence = Sentence("", series, f" {said}.")
    at_the_end = series.range(Metric.RESIDUAL_FRAMES, last.positions[-1])[0]
    return (last.extent[0] if last.verdict.winners else math.inf, at_the_end), sentence
