"""The `noisylink` command.

Each command has its own file, and imports what is heavy inside its function, so that `--help`
answers at once.
"""

import io
import sys
import traceback
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import typer

from pipeline.cli import (
    advise,
    check,
    circuit,
    code,
    compare,
    crc,
    field,
    listing,
    poly,
    run,
    setting,
    stage,
    watch,
)
from pipeline.cli.status import Status
from pipeline.errors import InputError, RunError

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command("run")(run.run)
app.command("stage")(stage.stage)
app.command("set")(setting.set_keys)
app.command("watch")(watch.watch)
app.command("compare")(compare.compare)
app.command("advise")(advise.advise)
app.command("check")(check.check)
app.command("list")(listing.list_bundled)
app.command("crc")(crc.crc)
app.command("field")(field.field)
app.add_typer(code.app, name="code")
app.add_typer(poly.app, name="poly")
code.app.command("circuit")(circuit.circuit)


@app.callback(invoke_without_command=True)
def noisylink(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Emulate a noisy link: real bits, real codes, ARQ and FEC, over MQTT.

    Start with `noisylink run`, which runs a short demonstration.
    """
    if version:
        from importlib import metadata

        print("noisylink", metadata.version("noisylink"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command = typer.main.get_command(app)
        return command.main(arguments, "noisylink", standalone_mode=False) or Status.COMPLETED
    except typer.TyperException as error:
        status, message = Status.BAD_INPUT, _usage_message(error)
    except InputError as error:
        status, message = Status.BAD_INPUT, str(error)
    except RunError as error:
        status, message = Status.FAILED, str(error)
    except Exception:
        status, message = Status.FAILED, f"This is a bug in noisylink.\n{traceback.format_exc()}"

    from pipeline.logs import configure_logs, report_failure

    configure_logs("json" if _asks_for_json(arguments) else "console")
    report_failure(message.rstrip())
    return status


def _asks_for_json(arguments: Sequence[str]) -> bool:
    """Does without the parser, so that the parser's own complaints are JSON too."""
    return "--log-format=json" in arguments or ("--log-format", "json") in pairwise(arguments)


def _usage_message(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "noisylink"
    return f"{error.format_message()}\nSee `{command} --help`."
