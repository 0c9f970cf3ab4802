"""The `noisylink` command.

Each command has its own file, and imports what is heavy inside its function, so that `--help`
answers at once.
"""

import atexit
import errno
import gc
import io
import os
import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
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
    schema,
    setting,
    stage,
    watch,
)
from pipeline.cli.exit_codes import ExitCode
from pipeline.errors import InputError, RunError
from pipeline.version import product_version

_WRITE_ERRORS = (errno.EPIPE, errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
_STRAY_PAIR = re.compile(r"extra argument.*\w=")

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command("run")(run.run)
app.command("stage")(stage.stage)
app.command("set")(setting.set_keys)
app.command("watch")(watch.watch)
app.command("compare")(compare.compare)
app.command("advise")(advise.advise)
app.command("check")(check.check)
app.command("list")(listing.list_bundled)
app.command("schema")(schema.print_schema)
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
        print("noisylink", product_version())
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    arguments = sys.argv[1:] if arguments is None else arguments
    # The theory's matrices are small, and on a busy machine BLAS threads make it six times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or Python would spend a fifth of a short command's time collecting garbage as it exits.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _run(arguments)
    finally:
        _drop_unwritten()


def _run(arguments: Sequence[str]) -> int:
    try:
        command = typer.main.get_command(app)
        outcome = command.main(arguments, "noisylink", standalone_mode=False)
        if sys.stdout:
            sys.stdout.flush()
        return outcome or ExitCode.COMPLETED
    except BrokenPipeError:  # As after `| head`, which needs no comment.
        return ExitCode.FAILED
    except typer.TyperException as error:
        status, message = ExitCode.BAD_INPUT, _usage_message(error)
    except InputError as error:
        status, message = ExitCode.BAD_INPUT, str(error)
    except RunError as error:
        status, message = ExitCode.FAILED, str(error)
    except Exception as error:
        status, message = ExitCode.FAILED, _bug_report(error)
        if isinstance(error, OSError) and error.errno in _WRITE_ERRORS:
            cause = os.strerror(error.errno).lower()
            message = f"Cannot write {error.filename or 'the output'}: {cause}."

    from pipeline.logs import configure_logs, report_failure

    configure_logs("json" if _asks_for_json(arguments) else "console")
    with suppress(OSError):  # The log may be what failed.
        report_failure(message.rstrip())
    return status


def _bug_report(error: Exception) -> str:
    from pipeline.scenario.parsing.plugins import package_behind

    package = package_behind(error)
    culprit = f"arose in the plug-in {package}" if package else "is a bug in noisylink"
    return f"This {culprit}.\n{''.join(traceback.format_exception(error))}"


def _drop_unwritten() -> None:
    """Or Python would try again at exit, complain, and make the status 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def _asks_for_json(arguments: Sequence[str]) -> bool:
    """Does without the parser, so that the parser's own complaints are JSON too."""
    return "--log-format=json" in arguments or ("--log-format", "json") in pairwise(arguments)


def _usage_message(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    command = context.command_path if context else "noisylink"
    message = error.format_message()
    if command.endswith((" run", " stage", " advise", " compare")) and _STRAY_PAIR.search(message):
        message += "\nEach KEY=VALUE needs a --set of its own."
    return f"{message}\nSee `{command} --help`."
