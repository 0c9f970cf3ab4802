"""The `schedule` key as it is typed. `pipeline.scenario.scheduling` reads the keys that it sets."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Self

from pydantic import PlainSerializer, PlainValidator, model_validator

from pipeline.files import STANDARD_STREAM
from pipeline.scenario.globs import read_glob
from pipeline.scenario.parsing.fields import FilePath, reads, unless
from pipeline.scenario.parsing.names import is_word, lookup, shown
from pipeline.scenario.parsing.problems import Problem, first_problem, locate
from pipeline.scenario.parsing.quantities import duration_ns, duration_text
from pipeline.scenario.parsing.section import Section
from pipeline.scenario.schedule.tracks import Track

MAX_ENTRIES = 10_000
MAX_DAYS = 36_500
_SHORTEST_PERIOD_NS = 1_000_000
_EXAMPLE = "{at: 30 s, for: 10 s, set: {link.loss: 1}}"


def time_ns(typed: object) -> int:
    return duration_ns(typed, most_days=MAX_DAYS)


def _length_ns(typed: object) -> int:
    if length_ns := time_ns(typed):
        return length_ns
    raise ValueError("Expected a time above 0. For a change with no end, leave this key out.")


def _period_ns(typed: object) -> int:
    if (period_ns := time_ns(typed)) < _SHORTEST_PERIOD_NS:
        raise ValueError(f"Expected at least 1 ms, not {shown(typed)}.")
    return period_ns


def _changes(typed: object) -> Mapping[Any, Any]:
    if not (isinstance(typed, Mapping) and typed):
        raise ValueError(f"Expected keys with values, as in {{link.loss: 1}}, not {shown(typed)}.")
    return typed


_as_text = PlainSerializer(duration_text, when_used="unless-none")


class _Timed(Section):
    every: Annotated[int | None, reads(_period_ns), _as_text] = None
    """It repeats with this period."""
    device: Annotated[str | None, reads(unless("", read_glob))] = None
    """Only for these devices of a fleet: an id or a glob."""


class Entry(_Timed):
    synonyms: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["time", "start", "from", "after"], "at"),
        **dict.fromkeys(["duration", "length"], "for"),
        **dict.fromkeys(["until", "end", "to"], "for, which is a length of time"),
        **dict.fromkeys(["period", "repeat", "interval"], "every"),
    }

    at: Annotated[int, reads(time_ns), _as_text] = 0
    """The link time from which it holds."""
    for_: Annotated[int | None, reads(_length_ns), _as_text] = None
    """For how long. Default: to the end."""
    set: Annotated[dict[str, Any], PlainValidator(_changes)]
    """Keys and their values, as `noisylink set` takes them."""

    @model_validator(mode="after")
    def _ends_before_it_repeats(self) -> Self:
        if self.for_ and self.every and self.for_ > self.every:
            raise Problem("It would begin again before it has ended: for is above every.", "for")
        return self


class ScheduleFile(_Timed):
    synonyms: ClassVar[Mapping[str, str]] = {"file": "path", "csv": "path", "repeat": "every"}

    path: FilePath
    """A CSV file with a column time, and one for each key."""

    @model_validator(mode="after")
    def _is_a_file(self) -> Self:
        if self.path == STANDARD_STREAM:
            raise Problem("A schedule is read from a file, not from standard input.", "path")
        return self


@dataclass(frozen=True)
class Schedule:
    entries: tuple[Entry | ScheduleFile, ...]
    typed: tuple[object, ...] = field(default=(), compare=False, repr=False)  # for their places
    tracks: tuple[Track, ...] = field(default=(), repr=False)  # of one direction
    warnings: tuple[str, ...] = ()

    def digest(self) -> str:
        return f"one with the digest {hashlib.sha256(repr(self.tracks).encode()).hexdigest()[:12]}"

    def sets(self, key: str) -> bool:
        return any(track.key == key for track in self.tracks)


def read_schedule(typed: object) -> Schedule | None:
    """An entry or a file may stand alone, and a file as its path."""
    if typed is None:
        raise Problem(f"It is empty. Write none, or list entries such as {_EXAMPLE}.")
    if is_word(typed, "none") or typed == []:
        return None
    items = tuple(typed) if isinstance(typed, list | tuple) else (typed,)
    if len(items) > MAX_ENTRIES:
        raise ValueError(
            f"It has {len(items)} entries, and the limit is {MAX_ENTRIES}. Use a CSV file."
        )
    entries = []
    for number, item in enumerate(items):
        try:
            entries.append(_entry(item))
        except ValueError as error:
            raise in_entry(error, number, item) from None
    return Schedule(tuple(entries), items)


def in_entry(error: ValueError, number: int, typed: object) -> Problem:
    problem = first_problem(error)
    problem.place, problem.key = (
        problem.place or locate(typed, problem.key),
        (str(number), *problem.key),
    )
    return problem


def _entry(typed: object) -> Entry | ScheduleFile:
    if isinstance(typed, Mapping):
        is_file = any(lookup(typed, key) is not None for key in ("path", "file", "csv"))
        return (ScheduleFile if is_file else Entry).model_validate(typed)
    if str(typed).lower().endswith((".csv", ".tsv", ".txt")):
        return ScheduleFile.model_validate({"path": typed})
    raise ValueError(
        f"Expected an entry such as {_EXAMPLE}, or {{path: FILE}}, not {shown(typed)}."
    )


def as_typed(schedule: Schedule | None) -> list[dict[str, Any]] | None:
    if schedule is None:
        return None
    entries = (entry.model_dump(mode="json", exclude_none=True) for entry in schedule.entries)
    return [{key.rstrip("_"): value for key, value in entry.items()} for entry in entries]
