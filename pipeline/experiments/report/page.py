"""report.html: the answer first, then the evidence. It has no script and fetches nothing."""

import base64
import re
from collections.abc import Callable, Mapping
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from pipeline.experiments.metrics import Metric
from pipeline.experiments.report import findings
from pipeline.experiments.report.answer import Sentence, answer, question
from pipeline.experiments.report.markup import joined, tag
from pipeline.experiments.report.plots import plots_of
from pipeline.experiments.report.ranking import CLOSE
from pipeline.experiments.report.readings import rate_of
from pipeline.experiments.report.styles import Style
from pipeline.experiments.report.sweep import Panel, Sweep
from pipeline.experiments.report.tables import crossings_table, points_table, schemes_table
from pipeline.experiments.report.wording import one_line, percent

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_EFFICIENCY = (
    "Efficiency is the share of the link's bit rate that arrives as correct payload. "
    f"Schemes are tied only where they are shown to be within {percent(CLOSE[Metric.EFFICIENCY])} "
    "of each other."
)
_WATERFALL = (
    "Eb is the energy per bit before coding, so a code pays for its own redundancy. The normal "
    "approximation takes the frame as one word, with soft decisions. It is a mark to reach, and no "
    "limit: a short code can be a little better."
)
_EFFICIENCY_AT_A_RATE = (
    " A source with a rate leaves the link idle at times. A scheme that keeps up with it has the "
    "efficiency of that load, however much more it could carry, and all such schemes look alike. "
    "The channel's capacity does not depend on the load."
)
_RESIDUAL = (
    "What is still wrong after all correcting and retransmitting. A point is a run that saw "
    "errors; theory continues below what a run can count. Where there is neither, an arrow hangs "
    "from a 95% upper limit: next to a run that saw errors, or once for a scheme that saw none at "
    "any point. The table has every upper limit."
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
    "Each cell has the measurement, its 95% interval, and the theory: exact, approximate (with its "
    "own interval, if it has one), or an upper bound. “<” marks the upper limit of a rate at which "
    "no error was seen."
)
_ADDED = (
    "Between the swept points, where the winner changes, the schemes that might win were run. "
    "Where a verdict was open, they were run again for longer, and the longest run counts."
)


def page(results: Mapping[str, Any], sweep: Sweep, drawings: Mapping[str, bytes]) -> str:
    name = one_line(results["name"])
    figures = {plot.name: _figure(drawings[plot.name], plot.label) for plot in plots_of(sweep)}
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", f"{name}: a noisylink comparison"),
        tag("style", Markup(files(__package__).joinpath("report.css").read_text("utf-8"))),
    )
    has_rates = {bool(rate_of(row)) for row in results["rows"]}
    added = results.get("added", {}).get("rows")

    def shown(*names: str) -> Markup:
        """Each plot once."""
        chosen = [figures.pop(name) for name in names if name in figures]
        return tag("div", *chosen, class_="pair") if chosen else Markup()

    def said(finding: Callable[[Panel], list[str]]) -> list[Markup]:
        return [
            tag("p", _labelled(panel, each)) for panel in sweep.panels for each in finding(panel)
        ]

    first = ("residual-frames", "output-bits") if sweep.is_waterfall else ("efficiency",)
    body = tag(
        "body",
        tag("header", tag("h1", name), tag("p", one_line(results["description"] or ""))),
        _answer(sweep, shown(*first), said(findings.caveats), _terms(sweep, any(has_rates))),
        _section("The schemes", schemes_table(results)),
        _section(
            "Residual errors",
            tag("p", _RESIDUAL),
            shown("residual-frames", "residual-bits", "undetected"),
        ),
        _section(
            "Latency",
            *(tag("p", text) for text in _latency_terms(has_rates)),
            *(tag("p", tag("b", text)) for text in findings.loads(sweep)),
            *said(findings.quickest),
            shown("latency-p50", "latency-p99"),
        ),
        _section(
            "Efficiency alone",
            *said(findings.regardless_of_errors),
            *said(findings.overtakings),
            shown("efficiency"),
            crossings_table(sweep),
        ),
        _section("The swept points", tag("p", _POINTS), points_table(results["rows"], sweep)),
        _section("Added runs", tag("p", _ADDED), points_table(added, sweep)) if added else "",
        _section("Run it again", *_rerunning(results)),
        class_="grid" if len(sweep.panels) > 1 else "single" + " waterfall" * sweep.is_waterfall,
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


def _answer(sweep: Sweep, plots: Markup, caveats: list[Markup], terms: str) -> Markup:
    heading = tag("h2", "Which scheme should I use?")
    choices = [
        tag(
            "div",
            tag("h3", _unbroken(panel.label)) if panel.label else "",
            tag("ul", *map(_choice, answer(panel))),
        )
        for panel in sweep.panels
    ]
    rule = tag("p", question(sweep.panels[0]))
    remarks = caveats + [tag("p", sentence) for sentence in findings.common_caveats(sweep)]
    return tag(
        "section",
        tag(
            "div", heading, rule, tag("div", *choices, class_="choices"), *remarks, class_="verdict"
        ),
        tag("div", plots, class_="plot"),
        tag("p", terms, class_="note"),
        class_="answer",
    )


def _choice(sentence: Sentence) -> Markup:
    if sentence.about is None:
        return tag("li", _unbroken(sentence.text))
    colour = Style.of(sentence.about.index).colour
    name = tag("b", sentence.about.scheme)
    return tag(
        "li", _unbroken(sentence.before), name, sentence.after, style=f"border-color: {colour}"
    )


def _terms(sweep: Sweep, has_rate: bool) -> str:
    if sweep.is_waterfall:
        return _WATERFALL
    has_p = any(axis.key == "channel.p" for axis in sweep.axes)
    efficiency = _EFFICIENCY + _EFFICIENCY_AT_A_RATE * has_rate
    return "p is the probability that the channel flips a bit. " * has_p + efficiency


def _latency_terms(has_rates: set[bool]) -> list[str]:
    if len(has_rates) > 1:
        return [f"With a rate: {_LATENCY_AT_A_RATE}", f"With an unlimited load: {_LATENCY}"]
    return [_LATENCY_AT_A_RATE if any(has_rates) else _LATENCY]


def _rerunning(results: Mapping[str, Any]) -> list[Markup]:
    stop = results["stop"]
    return [
        tag(
            "p",
            f"Made by noisylink {results['version']}. Each swept point ran for about "
            f"{stop['errors']:,} frames wrong or dropped, or for {stop['max_frames']:,} "
            "frames, and longer if its round trip needed that. The same experiment, given by "
            "its bundled name or its file, gives the same numbers:",
        ),
        tag("pre", "noisylink compare EXPERIMENT --out DIR"),
        tag("p", "results.json has each row's scenario and seed. To run row 0 alone:"),
        tag("pre", "jq '.rows[0].scenario' DIR/results.json | noisylink run - --broker memory"),
    ]
