"""The results of a comparison, for a terminal."""

from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from pipeline.experiments.metrics import Metric, rate
from pipeline.experiments.report.answer import answer, question
from pipeline.experiments.report.findings import caveats, common_caveats, loads, remarks
from pipeline.experiments.report.readings import is_overloaded, rate_of
from pipeline.experiments.report.sweep import Sweep
from pipeline.formatting import duration, printable
from pipeline.scenario.parsing.quantities import bit_rate_text

_MARKS = {"exact": "", "approximate": "~", "bound": "≤"}
_LEGEND = (
    "Residual: the share of frames wrong or dropped. <: none was, and this is the upper limit of "
    "the 95% interval. Theory is exact unless marked approximate (~) or a bound (≤)."
)
_ADDED = "The report has {} more run{}, where the winner changes or a verdict was open."
_AT_A_RATE = (
    " With source.rate, p99 includes the wait in the queue, and efficiency is at most that of the "
    "load."
)


def print_comparison(results: dict[str, Any], folder: Path) -> None:
    """The answer comes last, where it stays on the screen."""
    console = Console(markup=False, highlight=False, emoji=False)
    console.print(comparison_table(results))
    console.print(_LEGEND + _AT_A_RATE * any(map(rate_of, results["rows"])), style="dim")
    if added := len(results["added"]["rows"]):
        console.print(_ADDED.format(added, "s" * (added > 1)), style="dim")
    sweep = Sweep.of(results)
    if len(sweep.panels) == 1 and (said := remarks(sweep.panels[0])):
        console.print("", "Efficiency alone, and latency:", sep="\n", style="bold")
        _print_list(console, said + ([] if sweep.limits.latency_s else loads(sweep)))
    console.print("", question(sweep.panels[0]), sep="\n", style="bold")
    for panel in sweep.panels:
        if panel.label:
            console.print(f"With {panel.label}:")
        _print_list(console, [each.text for each in answer(panel)] + caveats(panel))
    console.print(*common_caveats(sweep), "", sep="\n")
    console.print(printable(f"Report: {folder / 'report.html'}"), soft_wrap=True)
    console.print("Beside it are results.csv, results.json and the plots.")


def _print_list(console: Console, sentences: list[str]) -> None:
    for sentence in sentences:
        console.print(fill(sentence, console.width, initial_indent="- ", subsequent_indent="  "))


def comparison_table(results: Mapping[str, Any]) -> Table:
    """The schemes side by side at each point of the sweep."""
    axes = results["sweep"]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for heading in [*(axis["key"] for axis in axes), "scheme"]:
        table.add_column(printable(heading), overflow="fold")
    for heading in ("efficiency", "theory", "residual", "theory", "p99"):
        style = "dim" if heading == "theory" else None
        table.add_column(heading, justify="right", no_wrap=True, style=style)

    def position(row: Mapping[str, Any]) -> list[int]:
        return [axis["values"].index(row["point"][axis["key"]]) for axis in axes]

    for _, rows in groupby(sorted(results["rows"], key=position), position):
        for number, row in enumerate(rows):
            where = [_value(row["point"][axis["key"]], axis["unit"]) for axis in axes]
            metrics = row["metrics"]
            latency_s = metrics[Metric.LATENCY_P99]["value"]
            latency = "-" if latency_s is None else duration(latency_s)
            table.add_row(
                *([""] * len(where) if number else where),
                printable(row["scheme"]),
                *_beside_theory(metrics[Metric.EFFICIENCY], ".4f"),
                *_beside_theory(metrics[Metric.RESIDUAL_FRAMES], ".1e"),
                "overload" if is_overloaded(row) else latency,
            )
        table.add_section()
    return table


def _value(value: Any, unit: str | None) -> str:
    if isinstance(value, str):
        return printable(value)
    if unit == "s":
        return duration(value)
    if unit == "dB":
        return f"{value:g} dB"
    if unit == "frames/s":
        return f"{value:g}/s"
    return bit_rate_text(value) if unit == "bit/s" else str(value).removesuffix(".0")


def _beside_theory(metric: Mapping[str, Any], style: str) -> tuple[str, str]:
    if metric["value"] is not None:
        measured = rate(metric["value"], style)
    else:
        measured = "-" if metric["high"] is None else f"<{rate(metric['high'], style)}"
    if metric["theory"] is None:
        return measured, "-"
    return measured, _MARKS[metric["theory_kind"]] + rate(metric["theory"], style)
