"""From a bundled name or a path to the tree of its file."""

import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from coding.crc import is_crc_name
from pipeline.errors import InputError
from pipeline.files import STANDARD_STREAM
from pipeline.scenario.bundled import Entry, bundled, find_bundled
from pipeline.scenario.codes.registry import CODES
from pipeline.scenario.parsing.document import read_document
from pipeline.scenario.parsing.fields import path_from
from pipeline.scenario.parsing.names import did_you_mean, is_word, listed, lookup, shown
from pipeline.scenario.parsing.problems import input_error
from pipeline.scenario.parsing.tree import Keys, Place, place_of


def read_named(source: str | os.PathLike[str], *kinds: str) -> tuple[Mapping[Any, Any], str | None]:
    """A file's keys, and its name without the suffix. A bundled name wins over a file's."""
    if source == STANDARD_STREAM:
        return _keys(read_document(None), "standard input"), None
    entry = find_bundled(source) if isinstance(source, str) else None
    if entry and entry.kind in kinds:
        return _bundled_keys(entry), entry.name
    try:
        path = path_from(source)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not os.path.exists(path):
        wanted = listed(kinds, "or")
        if entry:
            raise InputError(f"{entry.name} is {_a(entry.kind)}, not {_a(wanted)}.")
        if "code" in kinds and is_crc_name(os.fspath(source)):
            raise InputError(
                f"{shown(os.fspath(source))} is a CRC, not {_a(wanted)}. `noisylink crc NAME` "
                "describes it, and a scenario takes it as frame.crc."
            )
        names = [entry.name for entry in bundled() if entry.kind in kinds] + _neighbours(path)
        raise InputError(
            f"No file or bundled {wanted} is named {shown(os.fspath(source))}."
            f"{did_you_mean(path.name, names)} `noisylink list` shows what is bundled."
        )
    if "code" in kinds and path.suffix.lower() == ".alist":
        return {"alist": source}, path.stem
    return _keys(read_document(path), str(path)), path.stem


@cache
def _bundled_keys(entry: Entry) -> Mapping[Any, Any]:
    """A search loads one code hundreds of times, and an LDPC code's file is long."""
    return _keys(read_document(entry.path, entry.name), entry.name)


def _a(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def _neighbours(path: Path) -> list[str]:
    try:
        return [name for name in os.listdir(path.parent) if name.endswith((".yaml", ".yml"))]
    except OSError:
        return []


def _keys(tree: object, label: str) -> Mapping[Any, Any]:
    if tree is None:
        return Keys([], Place(label))
    if not isinstance(tree, Mapping):
        raise input_error(
            place_of(tree), f"Expected lines of `key: value`, with a space, not {shown(tree)}."
        )
    is_summary = {"format", "scenario", "transmissions"} <= tree.keys()
    return _keys(tree["scenario"], label) if is_summary else tree


def is_code(tree: Mapping[Any, Any]) -> bool:
    """Whether a file holds a code's definition and not a scenario."""
    if any(is_word(key, "code", "channel", "mode") for key in tree) or is_experiment(tree):
        return False
    return lookup(tree, "type") is not None or bool(CODES.fitting(tree))


def is_experiment(tree: Mapping[Any, Any]) -> bool:
    if any(is_word(key, "type", "lifting") for key in tree):  # An LDPC code has a base too.
        return False
    return any(is_word(key, "base", "schemes", "sweep", "stop") for key in tree)


def code_tree(typed: object) -> object:
    """The definition that a code's name or path stands for. Anything else is left as it is."""
    if is_word(typed, "none", "uncoded"):
        return {"type": "none"}
    if typed is None or typed == STANDARD_STREAM:
        raise InputError(f"Expected a name, a path, a definition or none, not {shown(typed)}.")
    return read_named(typed, "code")[0] if isinstance(typed, str | os.PathLike) else typed
