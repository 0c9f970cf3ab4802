"""A job with someone watching: the log while it runs, and the summary when it stops."""

import sys
import time
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING

from rich.console import Console

from pipeline.cli.signals import until_signalled
from pipeline.logs import LogFormat, log
from pipeline.monitor.terminal.event_log import EventLog
from pipeline.monitor.terminal.run_monitor import monitor
from pipeline.monitor.terminal.summary import readable_summary
from pipeline.monitor.terminal.totals import log_totals
from pipeline.runtime.event_loop import run_to_end
from pipeline.runtime.job import Job
from pipeline.runtime.run import Run
from pipeline.runtime.summary import Summary
from stages.chain import Role

if TYPE_CHECKING:
    from pipeline.monitor.web.run_page import RunPage


def run_session(
    job: Job, log_format: LogFormat, metrics: str | None = None, web_port: int | None = None
) -> bool:
    """`metrics` and `web_port` say where to serve. Returns False if a signal stopped the run."""
    if web_port is None:
        return _report(job, run_to_end(_run(job, log_format, metrics)), log_format)

    from pipeline.monitor.web.run_page import run_page

    with run_page(job.scenario, web_port) as page:
        run = run_to_end(_run(job, log_format, metrics, page))
        page.show_ending(run)
        is_complete = _report(job, run, log_format)
        # A script or a pipe would wait for ever.
        if is_complete and sys.stdout.isatty() and sys.stderr.isatty():
            with suppress(KeyboardInterrupt):
                log.info("The page stays up until Ctrl-C.", url=page.url)
                while True:
                    time.sleep(1)
        return is_complete


def _report(job: Job, run: Run, log_format: LogFormat) -> bool:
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


async def _run(
    job: Job, log_format: LogFormat, metrics: str | None, page: "RunPage | None" = None
) -> Run:
    event_log = EventLog()
    with job.opened(on_events=event_log.take) as run, ExitStack() as servers:
        if metrics is not None:
            from pipeline.monitor.prometheus.server import metrics_server

            servers.enter_context(metrics_server(metrics, run, job.roles))
        monitoring = monitor(run, event_log, log_format, with_totals=job.runs(Role.SINK))
        await until_signalled(run.run(page.following if page else None), beside=monitoring)
        event_log.report_left_out()
    return run
