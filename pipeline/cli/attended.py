"""A job with someone watching: the log while it runs, and the summary when it stops."""

import asyncio
from contextlib import ExitStack

from rich.console import Console

from pipeline.cli.interruption import cancelled_by_signals
from pipeline.display.event_log import EventLog
from pipeline.display.monitor import monitor
from pipeline.display.summary import readable_summary
from pipeline.display.totals import log_totals
from pipeline.event_loop import run_to_end
from pipeline.job import Job
from pipeline.logs import LogFormat, log
from pipeline.running import Run
from stages.chain import Role


def run_attended(job: Job, log_format: LogFormat, metrics: str | None = None) -> bool:
    """`metrics` is where to serve them. Returns False if a signal stopped the run."""
    run = run_to_end(_carry(job, log_format, metrics))
    summary = run.summary()
    ending = "finished" if summary["complete"] else "interrupted"
    if job.runs(Role.SINK) and run.started.is_set():
        log_totals(ending, summary)
        if not (job.uses_stdout and log_format == "json"):
            console = Console(stderr=job.uses_stdout, highlight=False)
            console.print("", readable_summary(summary))
    else:
        log.info(ending)
    return bool(summary["complete"])


async def _carry(job: Job, log_format: LogFormat, metrics: str | None) -> Run:
    event_log = EventLog()
    with job.opened(on_events=event_log.take) as run, ExitStack() as servers:
        if metrics is not None:
            from pipeline.metrics.server import metrics_server

            servers.enter_context(metrics_server(metrics, run, job.roles))
        monitoring = monitor(run, event_log, log_format, with_totals=job.runs(Role.SINK))
        await _carry_monitored(run, asyncio.create_task(monitoring))
        event_log.report_left_out()
    return run


async def _carry_monitored(run: Run, monitoring: asyncio.Task[None]) -> None:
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
