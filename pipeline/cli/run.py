"""`noisylink run`."""

from typing import Annotated, Any

import typer

from pipeline.cli import flags
from pipeline.cli.exit_codes import ExitCode
from pipeline.cli.flags import Format


def run(
    scenario: flags.Scenario = "demo",
    input: flags.Input = None,
    output: flags.Output = None,
    assignments: flags.Assignments = None,
    seed: flags.Seed = None,
    broker: Annotated[
        str | None, typer.Option(metavar="B", help="embedded, memory or mqtt://HOST:PORT.")
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where the embedded broker listens."),
    ] = None,
    duration: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Take live messages for this long, drain and end."),
    ] = None,
    messages: Annotated[
        str | None, typer.Option(metavar="N", help="Take this many live messages, drain and end.")
    ] = None,
    summary: flags.Summary = None,
    events: flags.Events = None,
    trace: flags.Trace = None,
    metrics: flags.Metrics = None,
    web: flags.Web = False,
    web_port: flags.WebPort = None,
    log_format: flags.LogFormat = Format.CONSOLE,
) -> None:
    """Run a link and report what became of the data."""
    plan_and_run(
        scenario,
        assignments,
        metrics,
        log_format,
        web_port=flags.page_port(web, web_port),
        input=input,
        output=output,
        seed=seed,
        broker=broker,
        listen=listen,
        duration=duration,
        messages=messages,
        summary=summary,
        events=events,
        trace=trace,
    )


def plan_and_run(
    scenario: str,
    assignments: list[str] | None,
    metrics: str | None,
    log_format: Format,
    web_port: int | None = None,
    **plan: Any,
) -> None:
    """`plan` holds the named arguments of `plan_job`."""
    from pipeline.cli.signals import unwound_by_signals

    # Until the link runs there is nothing to sum up.
    with unwound_by_signals():
        from pipeline.logs import configure_logs

        configure_logs(log_format.value)  # First, in case an import warns.

        from pipeline.cli.run_session import run_session
        from pipeline.runtime.job import plan_job
        from pipeline.scenario.parsing.overrides import parse_assignments

        job = plan_job(scenario, parse_assignments(assignments or []), **plan)
        if not run_session(job, log_format.value, metrics, web_port):
            raise typer.Exit(ExitCode.INTERRUPTED)
