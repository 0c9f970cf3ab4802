"""The names of the CRC catalogue, and the other ways in which people write them."""

import difflib
import re
from functools import cache
from typing import TypeAlias

from coding.checks import CodeError

Parameters: TypeAlias = tuple[int, int, int, bool, bool, int]
"""width, poly, init, refin, refout and xorout."""

MAX_WIDTH = 64

_ALIASES = {
    "CRC-8/SMBUS": ["CRC-8/CCITT"],
    "CRC-8/MAXIM-DOW": ["CRC-8/DALLAS", "CRC-8/1-WIRE"],
    "CRC-16/ARC": ["CRC-16/IBM", "CRC-16/ANSI"],
    "CRC-16/IBM-3740": ["CCITT-FALSE", "CRC-CCITT-FALSE"],
    "CRC-16/KERMIT": ["CCITT"],
    "CRC-16/XMODEM": ["CRC-16/ZMODEM"],
    "CRC-32/ISO-HDLC": ["CRC-32/IEEE", "CRC-32/ETHERNET", "CRC-32/ZLIB"],
    "CRC-64/ECMA-182": ["CRC-64/ECMA"],
    "CRC-64/GO-ISO": ["CRC-64/ISO"],
}
"""Names in common use that the catalogue lacks."""

_OTHER_MEANINGS = {
    ("CRC-8", "CRC-8/CCITT"): ("CRC-8/MAXIM-DOW", "CRC-8/I-432-1"),
    ("CRC-16", "CRC-16/IBM", "CRC-16/ANSI", "CRC-IBM"): ("CRC-16/MODBUS", "CRC-16/UMTS"),
    ("CCITT", "CRC-CCITT", "CRC-16/CCITT"): ("CRC-16/IBM-3740", "CRC-16/XMODEM"),
    ("CRC-24",): ("CRC-24/BLE", "CRC-24/LTE-A"),
    ("CRC-64", "CRC-64/ECMA"): ("CRC-64/XZ",),
}


@cache
def catalogued() -> dict[str, Parameters]:
    import anycrc

    # anycrc spells CRC-16/KERMIT as CRC16-KERMIT.
    models = {re.sub(r"^CRC(\d+)-", r"CRC-\1/", name): m for name, m in anycrc.models.items()}
    return {
        name: (model.width, model.poly, model.init, model.refin, model.refout, model.xorout)
        for name, model in models.items()
    }


def catalogue_name(name: str) -> str:
    """The catalogue's own name for a name or an alias in any spelling.

    >>> catalogue_name("crc32 ethernet")
    'CRC-32/ISO-HDLC'
    """
    known, key = _by_key(), _key(name)
    if key in known:
        return known[key]
    if key == "CRC82DARC":
        raise CodeError(f"CRC-82/DARC is too wide: a CRC has up to {MAX_WIDTH} bits here.")
    nearest = [each for each in catalogued() if _key(each.split("/")[-1]) == key]
    nearest = nearest or [known[near] for near in difflib.get_close_matches(key, known, 1)]
    hint = (
        f"Did you mean {' or '.join(nearest)}?"
        if nearest
        else "Names look like CRC-8/SMBUS, CRC-16/KERMIT and CRC-32/ISO-HDLC."
    )
    raise CodeError(f"No CRC is named {name[:60]!r}. {hint}")


def other_meanings(name: str) -> tuple[str, ...]:
    """The CRCs that some call by this name, besides the one that `catalogue_name` gives."""
    for names, others in _OTHER_MEANINGS.items():
        if _key(name) in map(_key, names):
            return others
    return ()


def is_crc_name(name: str) -> bool:
    return _key(name) in _by_key()


def _key(name: str) -> str:
    return re.sub(r"[\s/_.()‐‑–—−-]", "", name).upper()


@cache
def _by_key() -> dict[str, str]:
    import anycrc

    known = {_key(name): name for name in catalogued()}
    common = {alias: name for name, aliases in _ALIASES.items() for alias in aliases}
    for alias, name in (common | anycrc.aliases).items():
        known.setdefault(_key(alias), known[_key(name)])
    return known
