"""`noisylink code`: study one code, without running a link."""

import typer

app = typer.Typer(
    help="Study a code: its facts, its tables, and worked examples.", no_args_is_help=True
)
