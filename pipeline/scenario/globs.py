"""Things that apply to some devices, by name or by glob."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import chain
from typing import Generic, TypeVar

from pipeline.scenario.parsing.fields import text

MAX_ID_LENGTH = 200

T = TypeVar("T")


def read_glob(typed: object) -> str:
    is_number = isinstance(typed, int) and not isinstance(typed, bool)
    glob = text(str(typed) if is_number else typed, 'a device\'s id, or a glob such as "far-*"')
    if len(glob) > MAX_ID_LENGTH:
        raise ValueError(f"A device's id has at most {MAX_ID_LENGTH} characters.")
    if glob != glob.encode(errors="replace").decode():
        raise ValueError("A device's id must be valid Unicode.")
    return glob


def is_glob(name: str) -> bool:
    return any(sign in name for sign in "*?[")


def selects(glob: str, device: str) -> bool:
    """An id always selects itself, whatever signs it has.

    >>> selects("far-*", "far-1"), selects("[::1]:53", "[::1]:53"), selects("far", "far-1")
    (True, True, False)
    """
    return glob == device or fnmatchcase(device, glob)


def may_overlap(one: str, other: str) -> bool:
    """False only if no id fits both, as their fixed starts or ends show.

    >>> may_overlap("far-*", "*-1"), may_overlap("far-*", "near-*"), may_overlap("far-*", "far")
    (True, False, False)
    """
    if not (is_glob(one) and is_glob(other)):
        return selects(one, other) or selects(other, one)
    (start, end), (other_start, other_end) = _fixed_ends(one), _fixed_ends(other)
    ends = zip(start, other_start, strict=False), zip(end[::-1], other_end[::-1], strict=False)
    return all(ours == theirs for ours, theirs in chain(*ends))


def _fixed_ends(glob: str) -> tuple[str, str]:
    """What each id that fits it starts and ends with."""
    parts = re.split(r"[][*?]", glob)
    return parts[0], parts[-1]


class ByGlob(Generic[T]):
    """Names are looked up, and globs by their fixed ends, so a fleet may list every device."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[int, T]] = {}
        self._globs: dict[tuple[str, str], list[str]] = {}
        self._lengths: set[tuple[int, int]] = set()  # of those ends

    def setdefault(self, glob: str, value: T) -> T:
        if glob not in self._entries:
            self._entries[glob] = len(self._entries), value
            if is_glob(glob):
                start, end = _fixed_ends(glob)
                self._globs.setdefault((start, end), []).append(glob)
                self._lengths.add((len(start), len(end)))
        return self._entries[glob][1]

    def selecting(self, device: str | None) -> list[T]:
        """In the order in which they were added."""
        if device is None or not self._entries:
            return []
        ends = ((device[:start], device[len(device) - end :]) for start, end in self._lengths)
        globs = (glob for each in ends for glob in self._globs.get(each, ()))
        names = {device, *(glob for glob in globs if selects(glob, device))}
        return [
            value for _, value in sorted(self._entries[it] for it in names if it in self._entries)
        ]


def indexed(globs: Iterable[str]) -> ByGlob[str]:
    index: ByGlob[str] = ByGlob()
    for glob in globs:
        index.setdefault(glob, glob)
    return index
