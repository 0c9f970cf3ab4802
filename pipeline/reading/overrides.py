"""Changes to a file's keys, as given by `--set KEY=VALUE`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pipeline.errors import InputError
from pipeline.reading.document import parse_document
from pipeline.reading.names import folded, shown
from pipeline.reading.tree import Keys, Place, Text, pairs_of, place_of

OVERRIDE = Place("--set")


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    """
    >>> parse_assignments(["channel.p=1e-3"])
    {'channel.p': '1e-3'}
    """
    overrides: dict[str, str] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            typed = re.sub(r"(?is)(password\W).+", r"\1***", assignment)
            raise InputError(f"--set takes KEY=VALUE, such as channel.p=0.02, not {shown(typed)}.")
        if folded(key) in map(folded, overrides):
            raise InputError(f"--set gives {shown(key)} twice.")
        overrides[key] = value
    return overrides


def override_value(key: str, value: object) -> Any:
    """A string is YAML as typed, unless it has been read already."""
    if not isinstance(value, str) or isinstance(value, Text):
        return value
    if value.strip() == "-":
        return "-"
    return parse_document(value, Place(f"{OVERRIDE} {key}"), numbered=False)


def with_key(mapping: Mapping[Any, Any], key: str, value: object) -> Keys:
    """A copy with that key set, however it was spelled before."""
    name = key if isinstance(key, Text) else Text.at(OVERRIDE, key)
    return Keys([*without_key(mapping, key).pairs, (name, value)], place_of(mapping))


def without_key(mapping: Mapping[Any, Any], key: str) -> Keys:
    kept = [pair for pair in pairs_of(mapping) if folded(pair[0]) != folded(key)]
    return Keys(kept, place_of(mapping))
