"""The running totals on a terminal: a table and a progress bar that stay below the log."""

from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table

from pipeline.display.figures import probability
from pipeline.display.summary import Summary, frames_line, outcome_table


def live_table(summary: Summary, frames_expected: int | None) -> RenderableType:
    totals = (
        f"{frames_line(summary)}, {summary['transmissions']['repeats']:,} repeats; "
        f"efficiency {probability(summary['efficiency'])}"
    )
    return Group("", outcome_table(summary), "", totals, _progress(summary, frames_expected))


def _progress(summary: Summary, frames_expected: int | None) -> Table:
    done = summary["frames"]["delivered"] + summary["frames"]["dropped"]
    if frames_expected:
        label = f"{100 * done // frames_expected:3}%  {done:,} of {frames_expected:,} frames"
    else:
        label = f"{done:,} frames"
    row = Table.grid(padding=(0, 1))
    row.add_row(ProgressBar(total=frames_expected or None, completed=done, width=36), label)
    return row
