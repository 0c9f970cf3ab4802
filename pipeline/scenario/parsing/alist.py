"""MacKay's alist files, which list the ones of a sparse H by column and again by row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from coding.checks import CodeError
from coding.sparse.forms import check_size
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.parsing.text import marked_encoding

MAX_BYTES = 16 * 2**20
MAX_LINES = 2**19

Lists = tuple[tuple[int, ...], ...]

_LINE = re.compile(r"(?m)^[^\S\n]*+([^#\s][^#\n]*+)")
_NO_NUMBER = re.compile(r"(?<!\S)(?![0-9]{1,9}(?!\S))\S+")


@dataclass(frozen=True)
class Alist:
    path: str
    checks: Lists = field(repr=False)
    """The columns of each row's ones, from 0."""


def read_alist(path: Path) -> Alist:
    """Lists may be padded with zeros or not. A `ValueError` names the line at fault."""
    try:
        if path.exists() and not path.is_file():  # Each process reads it, so a pipe will not do.
            raise ValueError(f"{path} is not a file.")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB.")
    return _parsed(str(path), data)


@lru_cache(maxsize=4)  # A sweep reads its scenario for every point.
def _parsed(path: str, data: bytes) -> Alist:
    text = data.decode(marked_encoding(data) or "utf-8-sig", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"{path} has more than the limit of {MAX_LINES} lines.")
    lines = _Lines(path, text)
    length, height = lines.counts(2, "the numbers of columns and of rows")
    if not (length and height):
        raise lines.fault("H needs at least one column and one row.")
    lines.check_size(height, length, 0)
    lines.counts(2, "the largest weights of a column and of a row")
    column_weights = lines.counts(length, "the weights of the columns")
    lines.check_size(height, length, sum(column_weights))
    if 0 in column_weights:
        raise lines.fault(f"Column {column_weights.index(0) + 1} has no 1, so nothing checks it.")
    row_weights = lines.counts(height, "the weights of the rows")

    rows: list[list[int]] = [[] for _ in range(height)]
    for column, weight in enumerate(column_weights):
        for row in lines.ones(f"column {column + 1}", weight, height):
            rows[row].append(column)
    for row, weight in enumerate(row_weights):
        listed = lines.ones(f"row {row + 1}", weight, length)
        for column in sorted(set(listed) ^ set(rows[row])):
            raise lines.fault(
                f"The lists of row {row + 1} and of column {column + 1} disagree: "
                "only one of them has the other."
            )
    lines.check_end()
    return Alist(path, tuple(map(tuple, rows)))


class _Lines:
    """The lines of numbers, without blank lines and comments."""

    def __init__(self, path: str, text: str) -> None:
        self._path, self._text, self._start = path, text, 0
        self._lines = map(self._numbers, _LINE.finditer(text))
        self._lists = (ones for line in self._lines if (ones := [at for at in line if at]))

    def fault(self, message: str) -> ValueError:
        line = self._text.count("\n", 0, self._start) + 1
        return ValueError(f"{self._path}:{line}: {message}")

    def check_size(self, height: int, length: int, ones: int) -> None:
        try:
            check_size(height, length, ones)
        except CodeError as error:
            raise self.fault(str(error)) from None

    def counts(self, count: int, what: str) -> list[int]:
        """They may run over several lines."""
        numbers: list[int] = []
        while len(numbers) < count:
            numbers += self._next(self._lines, what)
        if len(numbers) > count:
            raise self.fault(f"Expected {count} numbers, {what}, but they run to {len(numbers)}.")
        return numbers

    def ones(self, what: str, weight: int, most: int) -> list[int]:
        places = self._next(self._lists, f"the list of {what}") if weight else []
        if len(places) != weight:
            raise self.fault(f"The weight of {what} is {weight}, but its list has {len(places)}.")
        if len(set(places)) < weight or max(places, default=0) > most:
            raise self.fault(f"The list of {what} must have different numbers from 1 to {most}.")
        return [place - 1 for place in places]

    def check_end(self) -> None:
        if next(self._lists, None):
            raise self.fault("This comes after the last row's list.")

    def _next(self, lines: Iterator[list[int]], what: str) -> list[int]:
        if (numbers := next(lines, None)) is None:
            raise self.fault(f"The file ends here, before {what}.")
        return numbers

    def _numbers(self, line: re.Match[str]) -> list[int]:
        self._start = line.start()
        if stray := _NO_NUMBER.search(line[1]):
            raise self.fault(f"Expected whole numbers of up to 9 digits, not {shown(stray[0])}.")
        return list(map(int, line[1].split()))
