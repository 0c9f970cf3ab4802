"""`frame.crc`: a catalogue name, a line of the catalogue, or parameters."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated

from pydantic import PlainSerializer

from coding.checks import CodeError
from coding.crc import Crc, catalogue
from coding.theory.crc_notations import better_as_koopman
from coding.theory.crc_weights import QUICK
from pipeline.scenario.codes.crc_parameters import CrcParameters, parameters_of
from pipeline.scenario.parsing.doubts import doubt
from pipeline.scenario.parsing.fields import reads, text, unless
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.parsing.tree import Keys, place_of

_ASSIGNMENT = re.compile(r"""(\w++)\s*+=\s*+(?:"([^"]*+)"|'([^']*+)'|([^\s,;]++))[\s,;]*+""")


def read_crc(typed: object) -> tuple[Crc, CrcParameters | None]:
    """The CRC, and its parameters if it was not named.

    >>> read_crc("width=4 poly=0x3 refin=true refout=true check=0x7")[0].catalogued.name
    'CRC-4/G-704'
    """
    if not isinstance(typed, Mapping):
        line = text(typed, "a CRC's name, such as CRC-16/KERMIT, its parameters, or none").strip()
        if "=" not in line or _is_own_name(line):
            return Crc.named(line), None
        typed = _line_as_keys(line)
    parameters = CrcParameters.model_validate(typed)
    return parameters.build(), parameters


def _is_own_name(line: str) -> bool:
    """A checked scenario holds its CRC by such a name."""
    with suppress(CodeError):
        return Crc.named(line).name == line
    return False


def _line_as_keys(line: str) -> Keys:
    pairs, at = [], 0
    while at < len(line):
        if not (match := _ASSIGNMENT.match(line, at)):
            raise ValueError(
                "Expected a line of the catalogue, such as width=16 poly=0x1021 init=0xffff, "
                f"not {shown(line[at:])}."
            )
        pairs.append((match[1], match[2] or match[3] or match[4]))
        at = match.end()
    return Keys(pairs, None)


def _read_for_frames(typed: object) -> Crc:
    crc, parameters = read_crc(typed)
    is_quick = crc.width <= QUICK.dimension  # To weigh a wider one would delay each run.
    is_doubtful = parameters and parameters.lacks_highest_term and is_quick
    if is_doubtful and (better := better_as_koopman(crc)):
        number = crc.hex(crc.poly)
        doubt(
            place_of(typed),
            f"frame.crc: {number} is read as {crc.generator:#x}, whose Hamming distance over "
            f"{better.payload_bits:,} bits is {better.typed_distance}. In Koopman's notation "
            f"it would have {better.distance}. Write koopman: {number} for that, or "
            f"polynomial: {crc.generator:#x} if you mean it as it stands.",
        )
    return crc


def _as_typed(name: str | None) -> object:
    if name is None:
        return "none"
    crc = Crc.named(name)
    return name if crc in catalogue() else parameters_of(crc)


CrcField = Annotated[
    str | None,
    reads(unless("none", lambda typed: _read_for_frames(typed).name)),
    PlainSerializer(_as_typed),
]
"""Held as a name that `Crc.named` takes."""
