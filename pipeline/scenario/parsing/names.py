"""Matching the names that people type, and suggesting the one that they meant."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

_LONGEST_SHOWN = 60
_SEPARATORS = re.compile(r"[\s_\-‐‑–—−]")


def folded(name: object) -> str:
    """A name without its case and separators.

    >>> folded("Go-Back-N") == folded("go_back_n")
    True
    """
    text = str(name)
    if text.isascii() and text.isidentifier():  # A key, so the usual case.
        return text.replace("_", "").lower()
    return _SEPARATORS.sub("", text).casefold()


def lookup(mapping: Mapping[Any, T], name: str) -> T | None:
    return next((value for key, value in mapping.items() if folded(key) == folded(name)), None)


def is_word(value: object, *words: str) -> bool:
    return isinstance(value, str) and folded(value) in map(folded, words)


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence with a space before it, or nothing."""
    spelled = {folded(each): each for each in known}
    typed = folded(name)[:_LONGEST_SHOWN]
    close = difflib.get_close_matches(typed, spelled, n=1, cutoff=0.65)
    close = close or [each for each in spelled if len(typed) > 2 and typed in each]
    return f" Did you mean {spelled[close[0]]}?" if close else ""


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *others, last = names
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def shown(value: object) -> str:
    """A value as a message quotes it."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    text = without_passwords(str(value))
    text = text if len(text) <= _LONGEST_SHOWN else f"{text[:_LONGEST_SHOWN]}..."
    return repr(text) if isinstance(value, str) else text


def without_passwords(text: str) -> str:
    """
    >>> without_passwords("mqtt://ada:secret@host")
    'mqtt://ada:***@host'
    """
    text = re.sub(r"(//[^\s:/@]{0,256}:)[^\n]{0,4096}@", r"\1***@", text)
    # A URL whose slashes are mistyped or missing.
    return re.sub(r"(?<=\w:)(?!//)\S{1,256}@", "***@", text)


def choice(value: object, options: Collection[str]) -> str:
    for option in options:
        if is_word(value, option):
            return option
    hint = did_you_mean(value, options) if isinstance(value, str) else ""
    raise ValueError(f"Expected {listed(options, 'or')}, not {shown(value)}.{hint}")
