"""A job with someone watching: the log while it runs, and the summary when it stops."""

import asyncio

from rich.console import Console

from pipeline.cli.interruption import cancelled_by_signals
from pipeline.display.event_log import EventLog
from pipeline.display.monitor import log_totals, monitor
from pipeline.display.summary import Summary, readable_summary
from pipeline.event_loop import run_to_end
from pipeline.job import Job
from pipeline.logs import LogFormat
from pipeline.running import Run


def run_attended(job: Job, log_format: LogFormat) -> bool:
    """Returns False if a signal stopped the run."""
    summary = run_to_end(_carry(job, log_format))
    log_totals("finished" if summary["complete"] else "interrupted", summary)
    if not (job.uses_stdout and log_format == "json"):
        console = Console(stderr=job.uses_stdout, highlight=False)
        console.print("", readable_summary(summary))
    return bool(summary["complete"])


async def _carry(job: Job, log_format: LogFormat) -> Summary:
    event_log = EventLog()
    with job.opened(on_events=event_log.take) as run:
        await _carry_monitored(run, event_log, log_format)
        event_log.report_left_out()
    return run.summary()


async def _carry_monitored(run: Run, event_log: EventLog, log_format: LogFormat) -> None:
    monitoring = asyncio.create_task(monitor(run, event_log, log_format))
    carrying = asyncio.create_task(run.carry())
    with cancelled_by_signals(carrying):
        try:
            await asyncio.wait([carrying, monitoring], return_when=asyncio.FIRST_COMPLETED)
        finally:
            carrying.cancel()
            monitoring.cancel()
            await asyncio.wait([carrying, monitoring])
    for task in (carrying, monitoring):
        if not task.cancelled():
            task.result()
