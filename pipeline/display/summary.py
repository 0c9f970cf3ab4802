"""A run's summary for reading: theory beside the measurement, within 80 columns.

Everything here is drawn from the summary's JSON, so it can show a link that runs elsewhere.
"""

from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from pipeline.display.figures import duration, probability
from pipeline.logs import printable

Summary: TypeAlias = Mapping[str, Any]

_OUTCOME_STYLES = {
    "clean": "",
    "corrected": "green",
    "detected": "yellow",
    "undetected": "red",
    "miscorrected": "red",
    "lost": "",
}


def readable_summary(summary: Summary) -> RenderableType:
    name = printable(str(summary["scenario"]["name"]))
    state = "complete" if summary["complete"] else "stopped before the end"
    title = Text(f"{name}: {state} (seed {summary['seed']})", style="bold")
    parts: list[RenderableType] = [title, "", outcome_table(summary), "", _facts_table(summary)]
    if summary["theory"]["approximate"]:
        parts.append(Text("\n~ marks an approximation.", style="dim"))
    return Group(*parts)


def outcome_table(summary: Summary) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 1))
    table.add_column("outcome", no_wrap=True)
    for unit, width in (("transmissions", 13), ("words", 11)):
        # Folding keeps every digit on a narrow terminal, where Rich would cut a number short.
        table.add_column(unit, justify="right", min_width=width, overflow="fold")
        table.add_column("measured", justify="right", overflow="fold")
        table.add_column("theory", justify="right", overflow="fold")
    for outcome, style in _OUTCOME_STYLES.items():
        table.add_row(
            Text("  miscorrected" if outcome == "miscorrected" else outcome, style=style),
            *_outcome_cells(summary, "transmissions", outcome),
            *_outcome_cells(summary, "words", outcome),
        )
    sent = [f"{summary[unit]['sent']:,}" for unit in ("transmissions", "words")]
    table.add_row("all", sent[0], "", "", sent[1], style="bold")
    return table


def frames_line(summary: Summary) -> str:
    frames = summary["frames"]
    return (
        f"{frames['delivered']:,} delivered ({frames['wrong']:,} wrong), "
        f"{frames['dropped']:,} dropped"
    )


def _outcome_cells(summary: Summary, unit: str, outcome: str) -> tuple[str, str, str]:
    counts = summary[unit]
    if outcome not in counts:
        return "", "", ""
    measured = counts[outcome] / counts["sent"] if counts["sent"] else None
    chances = summary["theory"][unit]
    theory = _theory(summary, unit, chances[outcome]) if chances else "-"
    return f"{counts[outcome]:,}", probability(measured), theory


def _theory(summary: Summary, name: str, value: float) -> str:
    return ("~" if name in summary["theory"]["approximate"] else "") + probability(value)


def _facts_table(summary: Summary) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, fact in _facts(summary):
        table.add_row(label, fact)
    return table


def _facts(summary: Summary) -> Iterator[tuple[str, str]]:
    bits = summary["bits"]
    yield "frames", f"{summary['frames']['offered']:,} offered: {frames_line(summary)}"
    if repeats := summary["transmissions"]["repeats"]:
        yield "repeats", f"{repeats:,} of the transmissions"
    yield "bits on air", f"{bits['sent']:,} sent, {bits['flipped']:,} flipped"
    yield "payload bits", f"{bits['delivered']:,} delivered, {bits['wrong']:,} wrong"
    if bits["output_wrong"] is not None:
        yield "output", _output_fact(bits["output_wrong"], summary["complete"])
    if summary["efficiency"] is not None:
        yield "efficiency", _efficiency_fact(summary)
    if latency := _latency_fact(summary["latency_s"]):
        yield "latency", latency
    yield "time", _time_fact(summary)


def _output_fact(wrong_bits: int, complete: bool) -> str:
    if not complete:
        return f"unfinished; bits wrong so far: {wrong_bits:,}"
    if wrong_bits:
        return f"differs from the input in {wrong_bits:,} bit{'s' * (wrong_bits > 1)}"
    return "identical to the input"


def _efficiency_fact(summary: Summary) -> str:
    measured, theory = probability(summary["efficiency"]), summary["theory"]["efficiency"]
    if theory is None:
        return measured
    return f"{measured} (theory, for a long run: {_theory(summary, 'efficiency', theory)})"


def _latency_fact(latency_s: Mapping[str, float | None] | None) -> str:
    known = (latency_s or {}).items()
    return ", ".join(f"{name} {duration(value)}" for name, value in known if value is not None)


def _time_fact(summary: Summary) -> str:
    fact = (
        f"{duration(summary['link_seconds'])} on the link, "
        f"{duration(summary['wall_seconds'])} by the wall clock"
    )
    return f"{fact}, lag {duration(summary['lag_s'])}" if summary["lag_s"] else fact
