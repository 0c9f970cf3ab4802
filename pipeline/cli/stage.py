"""`noisylink stage`."""

from typing import Annotated, Literal

import typer

from pipeline.cli import flags
from pipeline.cli.run import plan_and_run
from pipeline.errors import InputError


def stage(
    role: Annotated[
        Literal["source", "encoder", "channel", "decoder", "sink"],
        typer.Argument(
            metavar="STAGE", case_sensitive=False, help="source, encoder, channel, decoder or sink."
        ),
    ],
    scenario: flags.Scenario,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="The broker of all five stages, as in mqtt://HOST:PORT."),
    ] = None,
    input: flags.Input = None,
    output: flags.Output = None,
    assignments: flags.Assignments = None,
    seed: flags.Seed = None,
    summary: flags.Summary = None,
    events: flags.Events = None,
    trace: flags.Trace = None,
    metrics: flags.Metrics = None,
    log_format: flags.LogFormat = flags.Format.CONSOLE,
    duration: Annotated[str | None, typer.Option(hidden=True)] = None,
    messages: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """Run one stage of a link. Start the five anywhere, in any order.

    --input is for the source, --events and --trace for the decoder and --output for the sink.
    """
    if duration is not None or messages is not None:
        raise InputError(
            "--duration and --messages are for `noisylink run`. A stage on its own cannot tell "
            "when the others have drained, and those of a service wait for it to come back."
        )
    owned = {
        "--input": ("source", input),
        "--trace": ("decoder", trace),
        "--output": ("sink", output),
    }
    for flag, (owner, value) in owned.items():
        if value is not None and role != owner:
            raise InputError(f"{flag} is for the {owner} stage, and this is the {role}.")
    plan_and_run(
        scenario,
        assignments,
        metrics,
        log_format,
        stage=role,
        input=input,
        output=output,
        seed=seed,
        broker=broker,
        summary=summary,
        events=events,
        trace=trace,
    )
