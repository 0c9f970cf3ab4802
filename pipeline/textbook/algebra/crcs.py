"""What `noisylink crc` reports."""

import re
from collections.abc import Sequence
from typing import Any

from coding.crc import Crc, catalogue, other_meanings
from coding.polynomials import as_text
from coding.theory.crc_notations import better_as_koopman, is_catalogue_polynomial
from coding.theory.crc_weights import THOROUGH, MissedErrors, missed_errors
from pipeline.scenario.codes.crc_parameters import CrcParameters, parameters_of
from pipeline.scenario.codes.crcs import read_crc
from pipeline.scenario.parsing.document import parse_document
from pipeline.scenario.parsing.problems import blaming_flag, explaining
from pipeline.scenario.parsing.quantities import probability
from pipeline.scenario.parsing.tree import Place
from pipeline.textbook.algebra.checksums import Data, checksum_report

MAX_PAYLOAD_BITS = 8 * 65_536
_USUAL_PAYLOAD_BITS = 256
_BARE_POLYNOMIAL = re.compile(r"(?i)[^=+]*\+[^=]*|[gp]\(x\) ?=.*|0[xbo]\w+|[01]+")
_USUAL_PS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.5)
_WEIGHTS_SHOWN = 3


def crc_list() -> dict[str, Any]:
    return {"crcs": [{"name": crc.name, **parameters_of(crc)} for crc in catalogue()]}


def crc_report(
    typed: str, payload_bits: int | None, typed_ps: Sequence[str], data: Data | None = None
) -> dict[str, Any]:
    """With data, what it misses is left out unless a size or a p asks for it."""
    with blaming_flag("--p"):
        ps = [probability(each) for each in typed_ps]
    crc, parameters = _crc(typed)
    report = {
        "name": crc.catalogued and crc.catalogued.name,
        "other_meanings": list(other_meanings(typed)),
        **parameters_of(crc),
        "poly": crc.hex(crc.poly),
        "koopman": crc.hex(crc.koopman),
        "check": crc.hex(crc.check_value),
    }
    size = payload_bits or _USUAL_PAYLOAD_BITS
    if data:
        report |= {"data_form": data.flag.removeprefix("--"), **checksum_report(crc, data)}
        size = payload_bits or min(max(report["data_bits"], 1), MAX_PAYLOAD_BITS)
    report |= _reading(crc, parameters, size)
    if payload_bits or ps or not data:
        report |= _misses(crc, size, ps or _USUAL_PS)
    return report


def _reading(crc: Crc, parameters: CrcParameters | None, payload_bits: int) -> dict[str, Any]:
    """How a number was read, if the catalogue cannot vouch for it."""
    notation = better = None
    if parameters and not is_catalogue_polynomial(crc):
        notation = "whole" if parameters.koopman is None else "koopman"
        if parameters.lacks_highest_term:
            notation, better = "normal", better_as_koopman(crc, payload_bits)
    other = better and {
        "notation": "koopman",
        "poly": crc.hex(better.crc.poly),
        "polynomial": as_text(better.crc.generator),
        "payload_bits": better.payload_bits,
        "d_min": better.distance if better.is_exact else None,
        "d_min_at_least": better.distance,
        "d_min_as_typed": better.typed_distance,
    }
    return {"notation": notation, "other_reading": other}


def _misses(crc: Crc, payload_bits: int, ps: Sequence[float]) -> dict[str, Any]:
    missed = missed_errors(crc, payload_bits, THOROUGH)
    lightest = [(weight, count) for weight, count in enumerate(missed.counts) if count]
    return {
        "payload_bits": payload_bits,
        "catches_odd_weights": crc.catches_odd_weights,
        "d_min": missed.distance,
        "d_min_at_least": missed.distance or len(missed.counts),
        "weights": dict(lightest[:_WEIGHTS_SHOWN]),
        "undetected": [_undetected(missed, p) for p in ps],
    }


def _undetected(missed: MissedErrors, p: float) -> dict[str, Any]:
    """An estimate that may be far off gives way to its bound."""
    estimate = missed.estimate(p)
    return {
        "p": p,
        "probability": estimate.stated,
        "exact": missed.exact,
        "is_upper_bound": not estimate.is_close,
        "at_least": estimate.value if missed.exact else missed.counted_probability(p),
    }


def _crc(typed: str) -> tuple[Crc, CrcParameters | None]:
    tree: object = typed
    if typed.lstrip().startswith("{"):
        tree = parse_document(typed, Place("CRC"), numbered=False)
    elif _BARE_POLYNOMIAL.fullmatch(typed):
        tree = {"polynomial": typed}
    with explaining(tree):
        return read_crc(tree)
