"""The outcomes of transmissions and words on a terminal, with theory beside the measurement."""

from collections.abc import Mapping
from itertools import chain
from typing import Any, Literal, TypeAlias

from rich.table import Table
from rich.text import Text

from pipeline.formatting import probability
from pipeline.monitor.changes import devices_may_differ
from pipeline.runtime.summary import Summary, TheorySummary, directions
from stages.stats.counts import COUNTS, outcomes

_Unit: TypeAlias = Literal["transmissions", "words"]

_STYLES = {"corrected": "green", "detected": "yellow", "undetected": "red", "miscorrected": "red"}
_NO_THEORY: TheorySummary = {
    "words": None,
    "transmissions": None,
    "efficiency": None,
    "approximate": [],
}


def outcome_table(summary: Summary, direction: str = "") -> Table:
    units: list[_Unit] = ["transmissions", "words"] if _has_code(summary) else ["transmissions"]
    return _outcomes(direction or "outcome", {unit: (summary, unit) for unit in units})


def outcomes_both_ways(summary: Summary) -> Table:
    ways = directions(summary)
    return _outcomes("outcome", {name: (each, "transmissions") for name, each in ways.items()})


def _outcomes(heading: str, columns: Mapping[str, tuple[Summary, _Unit]]) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 1), caption_justify="left")
    table.add_column(heading, no_wrap=True)
    for (title, (summary, _)), width in zip(columns.items(), (13, 11), strict=False):
        is_current = bool(summary["changes"]) and not devices_may_differ(summary)
        if is_current:
            table.caption = "* for the current settings; the counts are of the whole run"
        # Folding keeps every digit on a narrow terminal, where Rich would cut a number short.
        table.add_column(title, justify="right", min_width=width, overflow="fold")
        table.add_column("measured", justify="right", overflow="fold")
        theory = "theory*" if is_current else "theory"
        table.add_column(theory, justify="right", overflow="fold")
    rows = outcomes("transmissions")
    if any(_has_code(summary) for summary, _ in columns.values()):
        rows.insert(rows.index("undetected") + 1, "miscorrected")
    indents = {"miscorrected": 1}
    if any("failed" in (theory_shown(each)[unit] or {}) for each, unit in columns.values()):
        rows.insert(rows.index("detected"), "failed")
        indents = {"detected": 1, "undetected": 1, "miscorrected": 2}
    for outcome in rows:
        table.add_row(
            Text("  " * indents.get(outcome, 0) + outcome, style=_STYLES.get(outcome, "")),
            *(cell for each in columns.values() for cell in _outcome_cells(*each, outcome)),
        )
    sent = [(f"{summary[unit]['sent']:,}", "", "") for summary, unit in columns.values()]
    table.add_row("all", *chain(*sent), style="bold")
    return table


def _has_code(summary: Summary) -> bool:
    """Without one a word is a bit, and each flip an undetected word, whatever the CRC catches."""
    code = summary["scenario"].get("code")
    return not (isinstance(code, dict) and code.get("type") == "none")


def outcomes_line(counts: Mapping[str, Any]) -> str:
    """The transmissions of a link or a device, where there is no room for a table."""
    by_name = COUNTS["transmissions"]
    return ", ".join(f"{by_name[name].of(counts):,} {name}" for name in outcomes("transmissions"))


def theory_legend(summary: Summary) -> str:
    """Of the marks that the tables have."""
    ways = directions(summary).values()
    if any(_shows(each, "upper_bounds") for each in ways):
        return "~ marks an approximation, and < an upper bound."
    return "~ marks an approximation." * any(_shows(each, "approximate") for each in ways)


def _shows(summary: Summary, kind: Literal["approximate", "upper_bounds"]) -> bool:
    estimates = theory_shown(summary).get(kind, [])
    return any(_has_code(summary) or not name.startswith("words") for name in estimates)


def theory_shown(summary: Summary) -> TheorySummary:
    """No formula holds for the whole of a run whose settings have changed."""
    if devices_may_differ(summary):
        return _NO_THEORY
    return (summary["current"]["theory"] if summary["changes"] else summary["theory"]) or _NO_THEORY


def _outcome_cells(summary: Summary, unit: _Unit, outcome: str) -> tuple[str, str, str]:
    names = ("detected", "undetected") if outcome == "failed" else (outcome,)
    if names[0] not in COUNTS[unit]:
        return "", "", ""
    count, sent = sum(COUNTS[unit][name].of(summary) for name in names), summary[unit]["sent"]
    predicted = (theory_shown(summary)[unit] or {}).get(outcome)
    theory = "-" if predicted is None else theory_figure(summary, f"{unit}.{outcome}", predicted)
    return f"{count:,}", probability(count / sent if sent else None), theory


def theory_figure(summary: Summary, name: str, value: float) -> str:
    """A figure is approximate by its own name, such as `words.detected`, or by its group's."""
    if name in theory_shown(summary).get("upper_bounds", []):
        return f"<{probability(value)}"
    is_approximate = {name, name.partition(".")[0]} & set(theory_shown(summary)["approximate"])
    return ("~" if is_approximate else "") + probability(value)
