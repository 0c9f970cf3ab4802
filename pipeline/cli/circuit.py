"""`noisylink code circuit`: draw a code's encoder and syndrome calculator, or trace them."""

from typing import Annotated

import typer


def circuit(
    code: Annotated[
        str, typer.Argument(metavar="CODE", help="A bundled name, a file, or YAML in braces.")
    ],
    message: Annotated[
        str | None, typer.Option(metavar="BITS", help="Trace the encoder on this message.")
    ] = None,
    received: Annotated[
        str | None, typer.Option(metavar="BITS", help="Trace the syndrome calculator on this word.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Where the SVG goes; - is stdout."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Draw the encoder and the syndrome calculator as SVG, or trace them clock by clock.

    With no options, the drawing goes to a new file in this folder, named after the code.
    """
    from pipeline.drawing.command import show_circuits

    show_circuits(code, message, received, output, as_json=as_json)
