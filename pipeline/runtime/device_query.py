"""What a viewer may ask of a fleet on `devices`, and the answers, as in docs/protocol.md."""

import fnmatch
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from pipeline.scenario.globs import MAX_ID_LENGTH, is_glob
from stages.stats.fleet import DeviceSummary
from stages.stats.recent import Recent
from stages.transport.notes import Count

_Text = Annotated[str, Field(max_length=MAX_ID_LENGTH)]


class Query(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, extra="forbid")

    filter: _Text = ""
    device: _Text | None = None


class Chosen(BaseModel):
    """One device's counts, and the settings in force for it, where those are known."""

    counts: DeviceSummary
    channel: dict[str, Any] | None = None
    link: dict[str, Any] | None = None


class Found(BaseModel):
    """The sink's answer."""

    query: Query
    device_count: Count
    matching: Count
    glob: str
    devices: dict[str, DeviceSummary]
    chosen: Chosen | None


class Frames(BaseModel):
    """The decoder's answer."""

    query: Query
    recent: Recent


def filter_test(text: str) -> Callable[[str], bool]:
    """A glob selects as in a change. Plain text may be anywhere in the id, in any case.

    >>> [filter_test(text)("Far-1") for text in ("ar", "FAR", "F*", "f*", "")]
    [True, True, True, False, True]
    """
    if is_glob(text):
        match = re.compile(fnmatch.translate(text)).match
        return lambda device: device == text or match(device) is not None
    lower = text.lower()
    return lambda device: lower in device.lower()


def filter_glob(text: str, matching: Collection[str]) -> str:
    """The glob with which a change reaches the devices that a filter has found.

    >>> filter_glob("FAR", ["far-1"]), filter_glob("r-", ["far-1", "FAR-2"]), filter_glob("f*", [])
    ('*far*', '*[rR]-*', 'f*')
    """
    if is_glob(text):
        return text
    for spelling in (text, text.lower(), text.upper()):
        if all(spelling in device for device in matching):
            return f"*{spelling}*"
    any_case = (c if c.lower() == c.upper() else f"[{c.lower()}{c.upper()}]" for c in text)
    return f"*{''.join(any_case)}*"
