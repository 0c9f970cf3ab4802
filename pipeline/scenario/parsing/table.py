"""A CSV file, as this program, a script or a spreadsheet has written it."""

import csv
import io
import os
import re
import stat
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple, TextIO, TypeVar, cast

from pipeline.files import cause_of
from pipeline.scenario.parsing.problems import Problem, input_error
from pipeline.scenario.parsing.text import marked_encoding
from pipeline.scenario.parsing.tree import Place

MAX_LINE_CHARACTERS = 100_000
_MOST_TITLE_LINES = 100
_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r'\s*"?#+(?:\s|$)')  # but not a spreadsheet's #N/A

T = TypeVar("T")


class TableKind(NamedTuple):
    """What its errors say."""

    name: str
    max_bytes: int
    example_header: str
    long_line_cure: str = ""
    long_row_cure: str = ""


class Table:
    def __init__(self, file: TextIO, kind: TableKind) -> None:
        self.line = 0
        self.delimiter = ","
        self._file, self._kind = file, kind
        self._lines = self._read_lines()
        self._width = 0

    def header(
        self, is_first_column: Callable[[str], bool], is_title: Callable[[str], bool] | None = None
    ) -> list[str]:
        """The first row that has that column beside others, up to its last name."""
        for line in self._lines:
            for self.delimiter in "" if is_title and is_title(line) else _DELIMITERS:
                rows = csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)
                names = [cell.strip(" \u00a0\ufeff\t#") for cell in next(rows, [])]
                if any(map(is_first_column, names)) and sum(map(bool, names)) > 1:
                    self._width = 1 + max(at for at, name in enumerate(names) if name)
                    return names[: self._width]
            if self.line > _MOST_TITLE_LINES:
                break
        self.line = 0
        raise ValueError(
            f"Found no header. A {self._kind.name} starts with a row such as "
            f"{self._kind.example_header}, after at most {_MOST_TITLE_LINES} lines of titles."
        )

    def rows(self) -> Iterator[list[str]]:
        """Those under the header that are not blank, with a cell for each of its columns."""
        lines, width = (line for line in self._lines if not _COMMENT.match(line)), self._width
        is_empty = True
        for row in csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True):
            if "".join(row[width:]).strip():
                cure = self._kind.long_row_cure
                raise ValueError(f"This row has more cells than the header. {cure}".strip())
            if "".join(row).strip():
                is_empty = False
                yield row + [""] * (width - len(row))
        if is_empty:
            raise ValueError(f"The {self._kind.name} has no rows under its header.")

    def _read_lines(self) -> Iterator[str]:
        while line := self._file.readline(MAX_LINE_CHARACTERS + 1):
            self.line += 1
            if "\0" in line:
                raise ValueError("This is not text in UTF-8, UTF-16 or Windows-1252.")
            if len(line) > MAX_LINE_CHARACTERS:
                limit = f"A line holds up to {MAX_LINE_CHARACTERS} characters."
                raise ValueError(f"{limit} {self._kind.long_line_cure}".strip())
            yield line if line.isascii() else _as_windows_1252(line)


def read_table(path: str, kind: TableKind, read: Callable[[Table], T]) -> T:
    """Raises `InputError`. The file is read again only when it, or `read`, has changed."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise input_error(Place(path), f"A {kind.name} must be a regular file.")
        if (most := kind.max_bytes) < status.st_size:
            limit = f"{most >> 30} GiB" if most >> 30 else f"{most >> 20} MiB"
            raise input_error(Place(path), f"It is larger than the limit of {limit}.")
        version = status.st_ino, status.st_size, status.st_mtime_ns
        return cast(T, _read(path, version, kind, read))
    except OSError as error:
        raise input_error(Place(path), f"Cannot read the {kind.name}: {cause_of(error)}.") from None


@lru_cache(maxsize=16)
def _read(path: str, _version: object, kind: TableKind, read: Callable[[Table], object]) -> object:
    with open(path, "rb") as file:
        start = file.peek(4)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise input_error(Place(path), "This is a workbook or an archive. Save it as CSV.")
        marked = marked_encoding(start)
        errors = "replace" if marked else "surrogateescape"
        table = Table(io.TextIOWrapper(file, marked or "utf-8-sig", errors), kind)
        try:
            return read(table)
        except (ValueError, csv.Error) as error:
            key = error.key if isinstance(error, Problem) else ()
            message = str(error)
            if isinstance(error, csv.Error):
                message = f"This is not CSV: {error}. Look for a stray quote, here or above."
            raise input_error(Place(path, table.line or None), message, key) from None


def _as_windows_1252(line: str) -> str:
    """Only if it was not UTF-8. All that counts is ASCII, so a wrong guess does no harm."""
    if re.search("[\udc80-\udcff]", line):
        return line.encode(errors="surrogateescape").decode("cp1252", "replace")
    return line
