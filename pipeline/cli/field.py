"""`noisylink field`."""

from typing import Annotated

import typer

from pipeline.cli.poly import AsJson, refusing_bad_input, show


def field(
    name: Annotated[
        str,
        typer.Argument(metavar="FIELD", help='8, "GF(8)" or "GF(2^3)"; Z8 is the integers mod 8.'),
    ],
    modulus: Annotated[
        str | None,
        typer.Option(metavar="POLYNOMIAL", help="For GF(p^m); by default, the Conway polynomial."),
    ] = None,
    integers: Annotated[
        bool, typer.Option("--integers", help="The integers modulo that number.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show the tables of a finite field, or of the integers modulo m."""
    from pipeline.algebra.fields import tables
    from pipeline.display.algebra import tables_text

    with refusing_bad_input():
        report = tables(name, modulus, integers=integers)
    show(report, tables_text, as_json=as_json)
