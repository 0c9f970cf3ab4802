"""`noisylink check`."""

from typing import Annotated

import typer


def check(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A path, a bundled name, or - for standard input.")
    ],
) -> None:
    """Check a scenario, an experiment or a code without running it."""
    from pipeline.formatting import printable
    from pipeline.validate import check_file

    checked = check_file(file)
    print(printable(f"{file} is a valid {checked.kind}."))
    for line in checked.description.splitlines():
        print(printable(line))
    if checked.warnings:
        from pipeline.logs import log  # Slow to import.

        for warning in checked.warnings:
            log.warning(warning)
