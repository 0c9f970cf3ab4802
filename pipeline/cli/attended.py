"""A job with someone watching: the log while it runs, and the summary when it stops."""

from contextlib import ExitStack

from rich.console import Console

from pipeline.cli.interruption import until_signalled
from pipeline.display.event_log import EventLog
from pipeline.display.monitor import monitor
from pipeline.display.summary import Summary, readable_summary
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
    has_counted = job.runs(Role.SINK) and run.started.is_set()
    log_ending(summary["complete"], summary if has_counted else None)
    if has_counted and not (job.uses_stdout and log_format == "json"):
        print_summary(summary, stderr=job.uses_stdout)
    return bool(summary["complete"])


def log_ending(has_finished: bool, summary: Summary | None) -> None:
    event = "finished" if has_finished else "interrupted"
    if summary:
        log_totals(event, summary)
    else:
        log.info(event)


def print_summary(summary: Summary, *, stderr: bool = False) -> None:
    Console(stderr=stderr, highlight=False).print("", readable_summary(summary))


async def _carry(job: Job, log_format: LogFormat, metrics: str | None) -> Run:
    event_log = EventLog()
    with job.opened(on_events=event_log.take) as run, ExitStack() as servers:
        if metrics is not None:
            from pipeline.metrics.server import metrics_server

            servers.enter_context(metrics_server(metrics, run, job.roles))
        monitoring = monitor(run, event_log, log_format, with_totals=job.runs(Role.SINK))
        await until_signalled(run.carry(), beside=monitoring)
        event_log.report_left_out()
    return run
