"""Follows a run while it lasts: a live table on a terminal, lines of totals anywhere else."""

import asyncio
import gc
import sys

from rich.console import Console
from rich.live import Live

from pipeline.display.event_log import EventLog
from pipeline.display.live_table import live_table
from pipeline.display.summary import Summary
from pipeline.job import is_lagging, warn_of_lag
from pipeline.logs import LogFormat, log
from pipeline.running import Run

REPORT_EVERY_S = 1.0
REDRAW_EVERY_S = 0.125


async def monitor(run: Run, event_log: EventLog, log_format: LogFormat) -> None:
    """Runs until it is cancelled."""
    await run.started.wait()
    # A full collection of what start-up has left would hold the link up for 0.1 s.
    gc.freeze()
    log.info("started", scenario=run.scenario.name, seed=run.seed, broker=run.broker)
    console = Console(stderr=True, highlight=False)
    # Rich alone would also draw into a file when FORCE_COLOR is set.
    if log_format == "console" and sys.stderr.isatty() and console.is_interactive:
        await asyncio.gather(_draw(run, console), _report(run, event_log, with_totals=False))
    else:
        await _report(run, event_log, with_totals=True)


def log_totals(event: str, summary: Summary) -> None:
    """The transmissions by outcome, then what became of the frames."""
    transmissions, frames = summary["transmissions"], summary["frames"]
    outcomes = ("sent", "corrected", "detected", "undetected", "lost", "repeats")
    log.info(
        event,
        **{name: transmissions[name] for name in outcomes},
        delivered=frames["delivered"],
        dropped=frames["dropped"],
        link_seconds=summary["link_seconds"],
    )


async def _report(run: Run, event_log: EventLog, *, with_totals: bool) -> None:
    was_lagging = False
    while True:
        await asyncio.sleep(REPORT_EVERY_S)
        summary = run.summary()
        event_log.report_left_out()
        if with_totals:
            log_totals("totals", summary)
        if not was_lagging:
            warn_of_lag(summary)
        was_lagging = is_lagging(summary)


async def _draw(run: Run, console: Console) -> None:
    # Standard output is left alone, because it may carry the data.
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        while True:
            live.update(live_table(run.summary(), run.frames_expected), refresh=True)
            await asyncio.sleep(REDRAW_EVERY_S)
