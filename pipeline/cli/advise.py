"""`noisylink advise`."""

import json
from contextlib import nullcontext
from typing import Annotated

import typer

from pipeline.cli import flags
from pipeline.errors import InputError


def advise(
    scenario: flags.Scenario,
    max_residual: Annotated[
        str, typer.Option(metavar="X", help="The share of frames that may be wrong or dropped.")
    ] = "1e-6",
    max_latency: Annotated[
        str | None, typer.Option(metavar="T", help="The longest p99 latency, such as 50ms.")
    ] = None,
    max_undetected: Annotated[
        str | None, typer.Option(metavar="X", help="The share of frames that may be wrong.")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Change a key, and do not search it. Repeatable."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The seed of the confirming runs.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write the winner here, not to a new NAME-advised.yaml."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the advice as JSON.")] = False,
) -> None:
    """Find the most efficient design for a link, and prove that it keeps the limits."""
    from pipeline.cli.signals import unwound_by_signals
    from pipeline.files import STANDARD_STREAM

    if as_json and out == STANDARD_STREAM:
        raise InputError("--json and --out - both use standard output. Give --out a file.")
    with unwound_by_signals():
        from rich.console import Console

        from pipeline import api
        from pipeline.experiments.advise.terminal import readable_advice
        from pipeline.experiments.advise.winner import write_new_file
        from pipeline.scenario.parsing.overrides import parse_assignments

        # A spinner would garble a terminal on which the scenario is typed or the winner shown.
        console = Console(stderr=True)
        is_free = console.is_terminal and STANDARD_STREAM not in (scenario, out)
        with console.status("Searching, and running the best") if is_free else nullcontext():
            advice = api.advise(
                scenario,
                parse_assignments(assignments or []),
                max_residual=max_residual,
                max_latency=max_latency,
                max_undetected=max_undetected,
                seed=seed,
                out=out,
            )
        try:
            if out is None and advice["winner"]:
                advice["out"] = write_new_file(advice)
        finally:  # A folder that cannot be written must not cost the answer.
            if as_json:
                print(json.dumps(advice, indent=2))
            else:
                Console(stderr=out == STANDARD_STREAM, highlight=False).print(
                    readable_advice(advice)
                )
