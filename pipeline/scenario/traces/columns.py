"""A trace's columns, and finding them in a header."""

import difflib
from dataclasses import dataclass

from pipeline.scenario.parsing.names import folded, listed, shown

FORMAT = 1
COLUMNS = ("transmission", "flipped", "erased", "lost")

_NEAR_MISSES = {"flips": "flipped", "erasures": "erased", "loss": "lost", "lose": "lost"}


@dataclass(frozen=True)
class Header:
    places: tuple[int | None, ...]
    """Of each of `COLUMNS`."""
    ignored: list[str]

    def cells_of(self, row: list[str]) -> list[str]:
        """In the order of `COLUMNS`, and empty where the row has none."""
        return ["" if at is None else row[at].strip() for at in self.places]


def header_of(typed: list[str]) -> Header:
    names = [folded(each) for each in typed]
    for column in COLUMNS:
        if names.count(column) > 1:
            raise ValueError(f"The column {column} is given twice.")
    ignored = [each for each in typed if each and folded(each) not in COLUMNS]
    # Ignoring a misspelled column would replay a better channel than was measured.
    spellings = {column: column for column in COLUMNS} | _NEAR_MISSES
    for each in ignored:
        close = difflib.get_close_matches(folded(each)[:40], spellings, n=1, cutoff=0.7)
        if close and (meant := spellings[close[0]]) not in names:
            raise ValueError(f"Unknown column {shown(each)}. Did you mean {meant}?")
    if not set(COLUMNS[1:]) & set(names):
        raise ValueError(f"The header needs a column {listed(COLUMNS[1:], 'or')}.")
    places = tuple(names.index(column) if column in names else None for column in COLUMNS)
    return Header(places, ignored)
