"""The column `time` of a schedule's CSV file, as loggers and spreadsheets write it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from pipeline.scenario.parsing.names import shown
from pipeline.scenario.schedule.entries import time_ns
from stages.settings import SECOND_NS

_DAY_NS = 86_400 * SECOND_NS
_UNIX_FROM_NS = 10**9 * SECOND_NS  # the year 2001
_CLOCK = re.compile(r"(\d{1,5}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?", re.ASCII)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?", re.ASCII)
_LONE_DIGIT = re.compile(r"(?<=[- T])\d(?!\d)", re.ASCII)  # a month, a day or an hour
_BARE = re.compile(r"[\d\s.,eE+-]+", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def with_unit(cell: str, unit: str) -> str:
    """A column's unit is for the cells that have none."""
    return f"{cell} {unit}" if unit and _BARE.fullmatch(cell) else cell


class Times:
    """Reads the cells in order. Dates, clock times and Unix times count from the earliest."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._kind = ""
        self._read: list[int] = []
        self._midnights = 0
        self._ignored_date = ""  # the last

    def add(self, cell: str, date: str) -> None:
        """`date` is from a column of its own, and completes a clock time."""
        if date and _CLOCK.fullmatch(cell):
            if not _DATE.fullmatch(date):
                raise ValueError(f"Expected its date to look like 2025-03-01, not {shown(date)}.")
            cell = f"{date} {cell}"
            date = ""
        kind, read_ns = self._parsed(cell)
        if date and kind == "a link time":
            self._check_day(cell, date, read_ns)
        if self._kind and kind != self._kind:
            raise ValueError(f"{shown(cell)} is {kind}, and the rows above have {self._kind}.")
        self._kind = kind
        self._read.append(read_ns)

    @property
    def has_ignored_dates(self) -> bool:
        return bool(self._ignored_date)

    def link_times_ns(self) -> list[int]:
        origin_ns = 0 if self._kind == "a link time" else min(self._read)
        return [each - origin_ns for each in self._read]

    def _check_day(self, cell: str, date: str, read_ns: int) -> None:
        """Hours or seconds of the day would put all the days on top of each other."""
        if self._ignored_date not in ("", date) and read_ns <= self._read[-1]:
            raise ValueError(
                f"{shown(cell)} starts over on a new date, but only a clock time such as 14:00 "
                "takes its day from the column date."
            )
        self._ignored_date = date

    def _parsed(self, cell: str) -> tuple[str, int]:
        if cell.isascii() and cell.isdigit() and len(cell) < 10 and self._unit in ("", "s"):
            return "a link time", int(cell) * SECOND_NS  # The usual case, and a quick one.
        if clock := _CLOCK.fullmatch(cell):
            minutes = 60 * int(clock[1]) + int(clock[2])
            read_ns = 60 * minutes * SECOND_NS + time_ns(f"{(clock[3] or '0').replace(',', '.')} s")
            back_ns = self._read[-1] - read_ns - self._midnights * _DAY_NS if self._read else 0
            if back_ns > _DAY_NS // 2:
                self._midnights += 1
            elif back_ns > 0 and self._kind == "a clock time":
                raise ValueError(
                    f"{shown(cell)} is before the row above, or on the next day. "
                    "Sort the rows, or add a column date."
                )
            return "a clock time", read_ns + self._midnights * _DAY_NS
        if re.match(r"\d{1,4}[-/.]\d\d?[-/.]\d", cell):
            return "a date", _date_ns(cell)
        if not self._unit and re.fullmatch(r"\d{12,}", cell):
            raise ValueError(f"{shown(cell)} is not in seconds. Name the unit, as in time (ms).")
        read_ns = time_ns(with_unit(cell, self._unit or "s") or None)
        return "a Unix time" if read_ns >= _UNIX_FROM_NS else "a link time", read_ns


def _date_ns(cell: str) -> int:
    text = cell.replace("/", "-").removesuffix(" UTC")
    with suppress(ValueError):
        date = datetime.fromisoformat(_LONE_DIGIT.sub(r"0\g<0>", text))
        since = date.replace(tzinfo=date.tzinfo or UTC) - _EPOCH
        return since // timedelta(microseconds=1) * 1000
    raise ValueError(
        f"Expected a date with the year first, as in 2025-03-01 14:00:05, not {shown(cell)}."
    )
