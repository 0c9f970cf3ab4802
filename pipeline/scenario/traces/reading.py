"""Reading a trace."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from coding.arrays import Integers
from coding.noise.replay import MAX_TRANSMISSION, POSITION_BITS, Trace
from coding.noise.rng import MAX_SEED
from pipeline.scenario.parsing.names import folded, shown
from pipeline.scenario.parsing.problems import blaming
from pipeline.scenario.parsing.quantities import whole_number
from pipeline.scenario.parsing.table import Table, TableKind, read_table
from pipeline.scenario.traces import cells
from pipeline.scenario.traces.columns import COLUMNS, FORMAT, header_of

MAX_MARKS = 2**25
_KIND = TableKind(
    "trace",
    max_bytes=2**30,
    example_header=",".join(COLUMNS),
    long_line_cure="A transmission may take several rows.",
    long_row_cure="Put spaces between positions: 3 17 40.",
)


class TraceFile(NamedTuple):
    trace: Trace
    ignored_columns: list[str]


def read_trace(path: str) -> TraceFile:
    """Raises `InputError`. The file is read again only when it has changed."""
    return read_table(path, _KIND, _read)


def _read(table: Table) -> TraceFile:
    return _Reader().read(table)


class _Reader:
    """Keeps eight bytes per flip, erasure or loss, and nothing per row."""

    def __init__(self) -> None:
        self._seed: int | None = None
        self._length = 0
        self._flipped, self._erased, self._lost = array("q"), array("q"), array("q")

    def read(self, table: Table) -> TraceFile:
        header = header_of(table.header(lambda name: folded(name) == COLUMNS[0], self._is_title))
        for row in table.rows():
            self._take(*header.cells_of(row))
        flipped, erased, lost = map(_sorted, (self._flipped, self._erased, self._lost))
        return TraceFile(Trace(self._length, flipped, erased, lost, self._seed), header.ignored)

    def _is_title(self, line: str) -> bool:
        if is_title := "noisylink trace" in line.lower():
            self._take_title(line.lower())
        return is_title

    def _take_title(self, title: str) -> None:
        settings = dict(re.findall(r"\b(format|seed)=([^\s,;\"|]*)", title))
        if settings.get("format", str(FORMAT)) != str(FORMAT):
            raise ValueError(
                f"This trace has format {shown(settings['format'])}, and this version of "
                f"noisylink reads format {FORMAT}."
            )
        if "seed" in settings:
            with blaming("seed"):
                self._seed = whole_number(settings["seed"], 0, MAX_SEED)

    def _take(self, transmission: str, flipped: str, erased: str, lost: str) -> None:
        number = cells.number(transmission, MAX_TRANSMISSION, "transmission")
        self._length = max(self._length, number + 1)
        first = number << POSITION_BITS
        if flipped:
            self._flipped.extend([first + bit for bit in cells.positions(flipped, "flipped")])
        if erased:
            self._erased.extend([first + bit for bit in cells.positions(erased, "erased")])
        if lost and cells.is_lost(lost):
            self._lost.append(first)
        if len(self._flipped) + len(self._erased) + len(self._lost) > MAX_MARKS:
            raise ValueError(f"A trace holds up to {MAX_MARKS} flips, erasures and losses.")


def _sorted(marks: "array[int]") -> Integers:
    in_place = np.frombuffer(marks, np.int64)
    in_place.sort()
    return in_place
