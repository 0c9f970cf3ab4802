"""The running totals on a terminal: a table and a progress bar that stay below the log."""

import sys
from dataclasses import dataclass

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.segment import SegmentLines
from rich.table import Table

from pipeline.formatting import probability
from pipeline.logs import LogFormat
from pipeline.monitor.packet_fec import repair_text
from pipeline.monitor.terminal.devices import worst_devices
from pipeline.monitor.terminal.outcomes import outcome_table, outcomes_both_ways, outcomes_line
from pipeline.monitor.terminal.summary import (
    delivery_line,
    facts_table,
    message_facts,
    messages_part,
    service_facts,
)
from pipeline.runtime.summary import Summary, directions

_WATCH_HEADING_ROWS = 3
_DEVICE_HEADING_ROWS = 2
_FEWEST_DEVICES, _MOST_DEVICES = 2, 20


def live_area(log_format: LogFormat) -> Live | None:
    """Where to draw, if standard error is a terminal that a person reads."""
    console = Console(stderr=True, highlight=False)
    # Rich alone would also draw into a file when FORCE_COLOR is set.
    if not (log_format == "console" and sys.stderr.isatty() and console.is_interactive):
        return None
    # Standard output is left alone, because it may carry the data.
    return Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)


def live_table(summary: Summary, frames_expected: int | None) -> RenderableType:
    if "devices" in summary:
        return _FleetTable(summary)
    if "reverse" in summary:
        return _both_ways(summary)
    return Group(_one_way(summary), _progress(summary, frames_expected))


@dataclass(frozen=True)
class _FleetTable:
    """The totals, and as many of the worst devices as the terminal has rows left for."""

    summary: Summary

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        summary, ways = self.summary, len(directions(self.summary))
        layout = _both_ways if "reverse" in summary else _one_way
        for is_brief in (False, True):
            totals = console.render_lines(layout(summary, is_brief=is_brief), options, pad=False)
            rows = console.height - _WATCH_HEADING_ROWS - len(totals) - ways * _DEVICE_HEADING_ROWS
            if rows >= ways * _FEWEST_DEVICES:
                break
        yield SegmentLines(totals, new_lines=True)
        if rows >= ways:
            yield from worst_devices(summary, min(rows, _MOST_DEVICES))


def _one_way(summary: Summary, *, is_brief: bool = False) -> RenderableType:
    totals, efficiency = f"frames: {delivery_line(summary['frames'])}", _efficiency("; ", summary)
    if repair := repair_text(summary):
        totals += f"{efficiency}\nrepair: {repair}"
    else:
        totals += f", {summary['transmissions']['repeats']:,} retransmissions{efficiency}"
    outcomes: list[RenderableType] = [outcome_table(summary), ""]
    if is_brief:
        outcomes = [f"outcomes: {outcomes_line(summary)}"]
    facts = service_facts(summary, changes_shown=1 if "devices" in summary else 3)
    return Group("", *messages_part(summary), *outcomes, totals, facts_table(facts))


def _both_ways(summary: Summary, *, is_brief: bool = False) -> RenderableType:
    """With fewer facts than one way has, so that it fits 24 rows."""
    facts: list[tuple[str, str]] = []
    for direction, each in directions(summary).items():
        repeats = f"{each['transmissions']['repeats']:,} retransmissions{_efficiency(', ', each)}"
        facts += [
            *message_facts(direction, each, in_link_time=False),
            ("frames", repair_text(each) or repeats),
            *[("outcomes", outcomes_line(each))] * is_brief,
            *service_facts(each, changes_shown=1),
        ]
    table = facts_table(facts)
    return table if is_brief else Group(table, outcomes_both_ways(summary))


def _efficiency(joint: str, summary: Summary) -> str:
    """A fleet has none."""
    return "" if "devices" in summary else f"{joint}efficiency {probability(summary['efficiency'])}"


def _progress(summary: Summary, frames_expected: int | None) -> Table:
    done = summary["frames"]["delivered"] + summary["frames"]["dropped"]
    if frames_expected:
        label = f"{100 * done // frames_expected:3}%  {done:,} of {frames_expected:,} frames"
    else:
        label = f"{done:,} frames"
    row = Table.grid(padding=(0, 1))
    row.add_row(ProgressBar(total=frames_expected or None, completed=done, width=36), label)
    return row
