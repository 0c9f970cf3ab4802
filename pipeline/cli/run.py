"""`noisylink run`."""

import signal
from enum import StrEnum
from typing import Annotated

import typer

from pipeline.cli.status import Status


class Format(StrEnum):
    CONSOLE = "console"
    JSON = "json"


def run(
    scenario: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help="A bundled name, a path, or - for standard input."),
    ] = "demo",
    input: Annotated[
        str | None, typer.Option(metavar="FILE", help="Send this file; - is standard input.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write what arrives; - is standard output.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a key, as in channel.p=0.02. Repeatable."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The same seed gives the same run.")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="B", help="embedded, memory or mqtt://HOST:PORT.")
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="Where the embedded broker listens."),
    ] = None,
    summary: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the summary as JSON.")
    ] = None,
    events: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write every event as a JSON line.")
    ] = None,
    log_format: Annotated[
        Format, typer.Option(metavar="console|json", help="The log, on standard error.")
    ] = Format.CONSOLE,
) -> None:
    """Run a link and report what became of the data."""
    from pipeline.cli.interruption import signals_handled_by

    # Until the link runs there is nothing to sum up, and a signal only has to unwind.
    with signals_handled_by(signal.default_int_handler):
        from pipeline.logs import configure_logs

        configure_logs(log_format.value)  # First, in case an import warns.

        from pipeline.cli.attended import run_attended
        from pipeline.job import plan_job
        from pipeline.scenario import parse_assignments

        job = plan_job(
            scenario,
            parse_assignments(assignments or []),
            input=input,
            output=output,
            seed=seed,
            broker=broker,
            listen=listen,
            summary=summary,
            events=events,
        )
        if not run_attended(job, log_format.value):
            raise typer.Exit(Status.INTERRUPTED)
