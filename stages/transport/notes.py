"""Things rare or small that must keep their place among the frames. They travel as JSON."""

from collections.abc import Iterator
from itertools import repeat
from typing import Annotated, Any, NotRequired, TypeAlias, final

from pydantic import Field
from typing_extensions import TypedDict

Count: TypeAlias = Annotated[int, Field(ge=0, lt=2**63)]
Figure: TypeAlias = Annotated[float, Field(ge=0, allow_inf_nan=False)]

Label: TypeAlias = dict[str, Any]
"""What travels beside a message, free of noise: its topic, for one."""


class Account(TypedDict):
    """How far an intake's messages have got."""

    intake: str
    handed: Count
    settled: Count
    overflow: Count
    no_device: NotRequired[Count]  # These two are parts of a fleet's overflow.
    past_max: NotRequired[Count]


class DeviceAccount(TypedDict):
    """How far one device's messages have got. Its first in a run gives the device its number."""

    number: Count
    id: str
    handed: Count
    taken: Count
    overflow: Count


@final
class LabelsNote(TypedDict):
    labels: list[Label]
    of: NotRequired[list[Count]]  # in a fleet, each one's device


@final
class DevicesNote(TypedDict):
    devices: list[DeviceAccount]


@final
class CreditsNote(TypedDict):
    credits: list[Count]  # the device of each frame that has gone on air for the first time


@final
class OverflowNote(TypedDict):
    overflow: Count


@final
class ResumeNote(TypedDict):
    resume: Account


@final
class ChangesNote(TypedDict):
    changes: dict[str, Any]
    at_ns: Count
    bit_rate: Annotated[float, Field(gt=0, lt=2**63)]
    device: NotRequired[str]  # a name or a glob


@final
class CountsNote(TypedDict):
    counts: dict[str, dict[str, Count]]
    span_ns: Annotated[list[Count], Field(min_length=2, max_length=2)]
    of: NotRequired[dict[str, list[Count]]]  # in a fleet, the device of each transmission counted


Note: TypeAlias = (
    LabelsNote | OverflowNote | ResumeNote | DevicesNote | ChangesNote | CountsNote | CreditsNote
)


def labelled(note: Note) -> Iterator[tuple[int, Label]]:
    """Any labels that it has, each after the number of its device."""
    if "labels" in note:
        yield from zip(note.get("of", repeat(0)), note["labels"], strict=False)
