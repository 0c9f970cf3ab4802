"""report.html: the answer first, then the evidence. It has no script and fetches nothing."""

import base64
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report import findings
from pipeline.experiments.report.markup import joined, tag
from pipeline.experiments.report.plots import PLOTS
from pipeline.experiments.report.ranking import Contest, Stretch
from pipeline.experiments.report.styles import Style
from pipeline.experiments.report.sweep import Panel, Sweep, rate_of
from pipeline.experiments.report.tables import crossings_table, points_table, schemes_table
from pipeline.experiments.report.wording import percent, printable, quantity, span
from pipeline.scenario.parsing.names import listed

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_EFFICIENCY = (
    "Efficiency is the share of the link's bit rate that arrives as correct payload. "
    "Schemes tie where their 95% intervals overlap."
)
_EFFICIENCY_AT_A_RATE = (
    " A source with a rate leaves the link idle at times. A scheme that keeps up with it has the "
    "efficiency of that load, however much more it could carry, and all such schemes look alike. "
    "The channel's capacity does not depend on the load."
)
_RESIDUAL = (
    "What is still wrong after all correcting and retransmitting. Where a run saw no error, an "
    "arrow hangs from the 95% upper limit: the true rate is somewhere below it. Exact theory "
    "continues below what a run can count. A scheme counts as reliable where exact theory, a "
    f"bound or the whole interval shows {findings.RELIABLE}. So does one with no error "
    "seen, an upper limit within ten times that, and approximate theory ten times below it."
)
_LATENCY = (
    "From a frame's first transmission to its delivery in order, in link time. "
    "Dropped frames are not counted, nor is the wait for a first turn on air, which is long "
    "where efficiency is low."
)
_LATENCY_AT_A_RATE = (
    "From a frame's arrival at the source to its delivery in order, in link time, with its wait "
    "in the queue. Dropped frames are not counted. Where a scheme cannot carry the load, the queue "
    "grows without end, and its latency says only how long the run was."
)
_POINTS = (
    "Each cell has the measurement, its 95% interval, and the theory: exact, approximate, or an "
    "upper bound. “<” marks the upper limit of a rate at which no error was seen."
)


def page(results: Mapping[str, Any], sweep: Sweep, drawings: Mapping[str, bytes]) -> str:
    name = printable(results["name"])
    figures = {plot.name: _figure(drawings[plot.name], plot.label) for plot in PLOTS}
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", f"{name}: a noisylink comparison"),
        tag("style", Markup(files(__package__).joinpath("report.css").read_text("utf-8"))),
    )
    quickest = [
        tag("p", _labelled(panel, findings.verdict(panel, Contest.RELIABLE_LATENCY)))
        for panel in sweep.panels
    ]
    has_rates = {bool(rate_of(row)) for row in results["rows"]}
    body = tag(
        "body",
        tag("header", tag("h1", name), tag("p", printable(results["description"] or ""))),
        _answer(sweep, figures["efficiency"], _terms(sweep, any(has_rates))),
        _section("The schemes", schemes_table(results)),
        _section(
            "Residual errors",
            tag("p", _RESIDUAL),
            tag("div", figures["residual-frames"], figures["residual-bits"], class_="pair"),
        ),
        _section(
            "Latency",
            *(tag("p", text) for text in _latency_terms(has_rates)),
            *quickest,
            tag("div", figures["latency-p50"], figures["latency-p99"], class_="pair"),
        ),
        _section("Every crossing of the efficiency curves", crossings_table(sweep)),
        _section("All points", tag("p", _POINTS), points_table(results, sweep)),
        _section("Run it again", *_rerunning(results)),
        class_="grid" if len(sweep.panels) > 1 else "single",
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _section(title: str, *content: str) -> Markup:
    return tag("section", tag("h2", title), *content) if any(content) else Markup()


def _figure(svg: bytes, label: str) -> Markup:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    image = tag("img", alt=f"{label}, for each scheme. The table has the numbers.", src=source)
    return tag("figure", image, class_="scrolls")


def _labelled(panel: Panel, sentence: str) -> Markup:
    return joined([tag("b", f"{panel.label}. ") if panel.label else "", _unbroken(sentence)])


def _unbroken(text: str) -> str:
    return re.sub(" ([=≈]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)


def _answer(sweep: Sweep, plot: Markup, terms: str) -> Markup:
    heading = tag("h2", "Which scheme should I use?")
    rule = tag("p", f"The most efficient with {findings.RELIABLE}:")
    choices = [
        tag(
            "div",
            tag("h3", _unbroken(panel.label)) if panel.label else "",
            tag(
                "ul",
                *(_choice(*each) for each in findings.reigns(panel, Contest.RELIABLE_EFFICIENCY)),
            ),
        )
        for panel in sweep.panels
    ]
    remarks = [
        tag("p", _labelled(panel, sentence))
        for panel in sweep.panels
        for sentence in (
            *findings.estimated_reliability(panel),
            *findings.overtakings(panel),
            *findings.regardless_of_errors(panel),
        )
    ] + [tag("p", sentence) for sentence in findings.left_out(sweep)]
    return tag(
        "section",
        tag("div", heading, rule, tag("div", *choices, class_="choices"), class_="verdict"),
        tag("div", plot, class_="plot"),
        tag("div", *remarks, tag("p", terms, class_="note"), class_="remarks"),
        class_="answer",
    )


def _terms(sweep: Sweep, has_rate: bool) -> str:
    has_p = any(axis.key == "channel.p" for axis in sweep.axes)
    efficiency = _EFFICIENCY + _EFFICIENCY_AT_A_RATE * has_rate
    return "p is the probability that the channel flips a bit. " * has_p + efficiency


def _latency_terms(has_rates: set[bool]) -> list[str]:
    if len(has_rates) > 1:
        return [f"With a rate: {_LATENCY_AT_A_RATE}", f"With an unlimited load: {_LATENCY}"]
    return [_LATENCY_AT_A_RATE if any(has_rates) else _LATENCY]


def _choice(stretch: Stretch, where: str) -> Markup:
    place = tag("span", " ", _unbroken(where))
    if not stretch.winners:
        detail = tag("small", "None is shown to keep its errors that low.")
        return tag("li", tag("b", "No scheme"), place, detail)
    shares, seconds = (
        sorted(reading.value or 0 for reading in stretch.readings(metric))
        for metric in (Metric.EFFICIENCY, Metric.LATENCY_P99)
    )
    detail = tag(
        "small",
        f"Measured: {span(percent(shares[0]), percent(shares[-1]))} efficient, "
        f"99% of frames within {quantity(seconds[-1], 's')}",
    )
    names = tag("b", listed([series.scheme for series in stretch.winners]))
    if len(stretch.winners) > 1:
        return tag("li", names, " tie", place, detail)
    colour = Style.of(stretch.winners[0].index).colour
    return tag("li", names, place, detail, style=f"border-color: {colour}")


def _rerunning(results: Mapping[str, Any]) -> list[Markup]:
    stop = results["stop"]
    return [
        tag(
            "p",
            f"Made by noisylink {results['version']}. Each point ran for about "
            f"{stop['errors']:,} frames wrong or dropped, or for {stop['max_frames']:,} "
            "frames, and longer if its round trip needed that. The same experiment, given by "
            "its bundled name or its file, gives the same numbers:",
        ),
        tag("pre", "noisylink compare EXPERIMENT --out DIR"),
        tag("p", "results.json has each row's scenario and seed. To run row 0 alone:"),
        tag("pre", "jq '.rows[0].scenario' DIR/results.json | noisylink run - --broker memory"),
    ]
