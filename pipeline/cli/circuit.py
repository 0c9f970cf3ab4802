"""`noisylink code circuit`: draw a code's encoder and syndrome calculator, or trace them."""

import json
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.output import CodeSource, refusing_bad_input
from pipeline.errors import InputError
from pipeline.files import STANDARD_STREAM, AtomicFile, write_unused


def circuit(
    source: CodeSource,
    message: Annotated[
        str | None, typer.Option(metavar="BITS", help="Trace the encoder on this message.")
    ] = None,
    received: Annotated[
        str | None, typer.Option(metavar="BITS", help="Trace the syndrome calculator on this word.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the SVG here; - prints it."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the wiring and the traces as JSON.")
    ] = False,
) -> None:
    """Draw the encoder and the syndrome calculator as SVG, or trace them clock by clock.

    With no options, the SVG goes to a new file in this folder, or to a redirected output.
    """
    from coding.circuits.code_circuits import circuits_of
    from coding.codes import ReedSolomonCode
    from pipeline.scenario.code_loading import load_code
    from pipeline.scenario.codes.algebraic import Bch, Golay
    from pipeline.scenario.codes.polynomial import Cyclic, Polynomial
    from pipeline.textbook.circuits import traces
    from pipeline.textbook.circuits.circuits import circuits_svg
    from pipeline.textbook.study.flags import read_traced

    prints = as_json or message is not None or received is not None
    _check_output(output, prints=prints)
    definition = load_code(source)
    code = definition.build()
    bitwise = code.binary_image if isinstance(code, ReedSolomonCode) else code
    layout = (
        definition.layout if isinstance(definition, Cyclic | Polynomial | Bch | Golay) else None
    )
    with refusing_bad_input():
        circuits = circuits_of(bitwise, registers=layout)

    traced = {}
    if message is not None:
        bits = read_traced(message, code, coded=False)
        traced["encoder"] = traces.trace_encoder(circuits, bits)
    if received is not None:
        bits = read_traced(received, code, coded=True)
        traced["syndrome_calculator"] = traces.trace_calculator(circuits, bits)
    if output is not None or not prints:
        _save(circuits_svg(code, circuits).encode(), output, code.name)
    if as_json:
        parts = traces.wiring(circuits)
        for name, part in parts.items():
            part["trace"] = traced[name].as_json() if name in traced else None
        print(json.dumps({"n": code.length, "k": code.dimension, **parts}, indent=2))
    elif traced:
        print("\n\n".join(trace.as_text() for trace in traced.values()))


def _check_output(output: str | None, *, prints: bool) -> None:
    if output == STANDARD_STREAM and prints:
        raise InputError(
            "The drawing cannot share standard output with a trace or JSON. Use --output FILE."
        )
    if output and Path(output).suffix.lower() in {".png", ".pdf", ".jpg", ".jpeg"}:
        raise InputError(
            f"{output}: The drawing is SVG. Name a .svg file; rsvg-convert can convert it."
        )


def _save(drawing: bytes, output: str | None, code_name: str) -> None:
    if output is None and sys.stdout.isatty():
        stem = "-".join(re.findall("[a-z0-9]+", code_name.lower()))
        # After a hyphen, the number would read as one more of the code's parameters.
        output = write_unused(stem, ".svg", drawing, joint=".", flag="--output")
    else:
        output = STANDARD_STREAM if output is None else output
        with AtomicFile(output) as file:
            file.write(drawing)
    if output != STANDARD_STREAM:
        print(f"Drew the encoder and the syndrome calculator in {output}", file=sys.stderr)
