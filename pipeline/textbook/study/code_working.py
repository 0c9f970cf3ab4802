"""`code encode`, `decode` and `table` as text, set out as a textbook does."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from coding.checks import CodeError
from coding.code import Code
from coding.codes import LinearCode
from coding.matrix_code import MatrixCode
from pipeline.formatting import counted, in_columns
from pipeline.textbook.study.code_info import Answer
from pipeline.textbook.study.notation import ERASED, Notation, as_text

_MOST_ROWS_SUMMED = 16
_MOST_TIES_SHOWN = 32
_MOST_ERRORS_LISTED = 32


def encoding_lines(
    answer: Answer, notation: Notation, code: Code, places: Sequence[int] | None
) -> Iterator[str]:
    """A short codeword in bits is shown as the sum of G's rows. `places` are the message's."""
    codeword, rows = answer["codeword"], _ones(answer["message"])
    yield from step("message", "d", notation.lines(answer["message"]))
    is_plain = notation.lines(codeword) == [codeword]
    if is_plain and isinstance(code, LinearCode) and len(rows) <= _MOST_ROWS_SUMMED:
        for row in rows:
            sign = " " if row == rows[0] else "+"
            yield f"{f'row {row} of G':16}{sign} {as_text(code.generator[row - 1])}"
    yield from step("codeword", "c", notation.lines(codeword), "d G" * isinstance(code, LinearCode))
    if places is not None and code.length > code.dimension:
        yield from step("parity", "p", notation.lines("".join(np.delete([*codeword], places))))
    yield convention_line(answer)


def decoding_lines(answer: Answer, notation: Notation, code: Code) -> Iterator[str]:
    yield from step("received", "r", notation.lines(answer["received"]))
    if answer["syndrome"]:
        note = "r H^T" * isinstance(code, MatrixCode)
        yield from step("syndrome", "s", notation.lines(answer["syndrome"]), note)
    if answer["status"] == "detected":
        yield from _rejection(answer, code)
    else:
        where = errata(answer["error"], code.symbol_bits)
        yield from step("error pattern", "e", notation.lines(answer["error"]), where)
        yield from step("codeword", "c", notation.lines(answer["codeword"]), "r + e")
        yield from step("message", "d", notation.lines(answer["message"]))
        yield from _status(answer, notation, code)
    yield convention_line(answer)


def _rejection(answer: Answer, code: Code) -> Iterator[str]:
    if erased := len(_ones(answer["received"], code.symbol_bits, ERASED)):
        erasures = counted(erased, "erased symbol" if code.symbol_bits > 1 else "erased bit")
        yield f"{'status':14}detected: with {erasures}, not a word that this decoder corrects"
        return
    yield f"{'status':14}detected: not a codeword, and not one that this decoder corrects"
    with suppress(CodeError):
        code.decoder("complete")
        yield f"{'':14}--correct complete takes a nearest codeword"


def _status(answer: Answer, notation: Notation, code: Code) -> Iterator[str]:
    if not answer["ambiguous"]:
        yield f"{'status':14}{answer['status']}"
        return
    flipped = _ones(answer["error"], code.symbol_bits)
    nearest = answer["nearest"] or []
    ties = f"{len(nearest)} codewords" if nearest else "too many codewords to list"
    yield f"{'status':14}{answer['status']}, but ambiguous: {ties} lie at distance {len(flipped)}"
    for index, codeword in enumerate(nearest[:_MOST_TIES_SHOWN]):
        taken = "  (taken)" * (codeword == answer["codeword"])
        yield f"{'' if index else 'nearest':18}{' '.join(notation.lines(codeword))}{taken}"
    if len(nearest) > _MOST_TIES_SHOWN:
        yield f"{'':18}and {len(nearest) - _MOST_TIES_SHOWN} more: see --json"


def table_blocks(tables: Answer, symbol_bits: int) -> Iterator[list[str]]:
    if codewords := tables.get("codewords"):
        rows = [
            (row["message"], row["codeword"], len(_ones(row["codeword"], symbol_bits)))
            for row in codewords
        ]
        yield ["Codewords", *in_columns([("message", "codeword", "weight"), *rows])]
    if syndromes := tables.get("syndromes"):
        leaders = [
            (
                row["syndrome"],
                row["leader"],
                f"{row['leader'].count('1')}{' (tied)' * row['ambiguous']}",
            )
            for row in syndromes
        ]
        yield ["Syndromes", *in_columns([("syndrome", "coset leader", "weight"), *leaders])]
    if array := tables.get("standard_array"):
        top, *others = (f"{leader} | {' '.join(words)}" for leader, *words in array)
        title = "Standard array: codewords on top, coset leaders on the left"
        yield [title, top, "-" * len(top), *others]
    if tables["left_out"]:
        yield list(tables["left_out"].values())


def step(name: str, symbol: str, lines: Sequence[str], note: str = "") -> Iterator[str]:
    for index, line in enumerate(lines):
        start = " " * 18 if index else f"{name:14}{symbol} = "
        yield start + line + (f"  ({note})" if note and index == len(lines) - 1 else "")


def convention_line(answer: Answer) -> str:
    return f"{'convention':14}{answer['convention']}"


def errata(error: str, symbol_bits: int) -> str:
    """
    >>> errata("01?1", 1), errata("?000", 2)
    ('bits 2, 4 from the left; 1 erased', '1 erased')
    """
    erased = _ones(error, symbol_bits, ERASED)
    wrong = sorted({*_ones(error, symbol_bits)} - {*erased})
    unit = "symbol" if symbol_bits > 1 else "bit"
    where = f"{unit}{'s' * (len(wrong) > 1)} {', '.join(map(str, wrong))} from the left"
    if len(wrong) > _MOST_ERRORS_LISTED:
        where = counted(len(wrong), unit)
    return "; ".join([where] * bool(wrong) + [f"{len(erased)} erased"] * bool(erased))


def _ones(word: str, symbol_bits: int = 1, mark: str = "1") -> list[int]:
    """Where the symbols that hold this mark stand, counted from 1."""
    return sorted({at // symbol_bits + 1 for at, bit in enumerate(word) if bit == mark})
