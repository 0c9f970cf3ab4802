"""The running totals on a terminal: a table and a progress bar that stay below the log."""

import shutil
import sys

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from pipeline.formatting import probability
from pipeline.logs import LogFormat
from pipeline.monitor.packet_fec import repair_text
from pipeline.monitor.terminal.devices import worst_devices
from pipeline.monitor.terminal.summary import (
    facts_table,
    fates_line,
    message_facts,
    messages_part,
    outcome_table,
    outcomes_both_ways,
    service_facts,
)
from pipeline.runtime.summary import Summary, directions

_ROWS_OF_TOTALS = 21
_MOST_DEVICES = 20


def live_area(log_format: LogFormat) -> Live | None:
    """Where to draw, if standard error is a terminal that a person reads."""
    console = Console(stderr=True, highlight=False)
    # Rich alone would also draw into a file when FORCE_COLOR is set.
    if not (log_format == "console" and sys.stderr.isatty() and console.is_interactive):
        return None
    # Standard output is left alone, because it may carry the data.
    return Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)


def live_table(summary: Summary, frames_expected: int | None) -> RenderableType:
    rows = min(shutil.get_terminal_size().lines - _ROWS_OF_TOTALS, _MOST_DEVICES)
    devices = list(worst_devices(summary, rows))
    if "reverse" in summary:
        return _both_ways(summary, devices)
    totals, efficiency = f"frames: {fates_line(summary['frames'])}", _efficiency("; ", summary)
    if repair := repair_text(summary):
        totals += f"{efficiency}\nrepair: {repair}"
    else:
        totals += f", {summary['transmissions']['repeats']:,} retransmissions{efficiency}"
    parts: list[RenderableType] = ["", *messages_part(summary), outcome_table(summary), "", totals]
    parts.append(facts_table(service_facts(summary, changes_shown=1 if devices else 3)))
    return Group(*parts, *(devices or [_progress(summary, frames_expected)]))


def _efficiency(joint: str, summary: Summary) -> str:
    """A fleet has none."""
    return "" if "devices" in summary else f"{joint}efficiency {probability(summary['efficiency'])}"


def _both_ways(summary: Summary, devices: list[RenderableType]) -> RenderableType:
    """Briefly, so that it fits 24 rows."""
    facts: list[tuple[str, str]] = []
    for direction, each in directions(summary).items():
        repeats = f"{each['transmissions']['repeats']:,} retransmissions{_efficiency(', ', each)}"
        facts += [
            *message_facts(direction, each, in_link_time=False),
            ("frames", repair_text(each) or repeats),
            *service_facts(each, changes_shown=1),
        ]
    return Group(facts_table(facts), *devices, outcomes_both_ways(summary))


def _progress(summary: Summary, frames_expected: int | None) -> Table:
    done = summary["frames"]["delivered"] + summary["frames"]["dropped"]
    if frames_expected:
        label = f"{100 * done // frames_expected:3}%  {done:,} of {frames_expected:,} frames"
    else:
        label = f"{done:,} frames"
    row = Table.grid(padding=(0, 1))
    row.add_row(ProgressBar(total=frames_expected or None, completed=done, width=36), label)
    return row
