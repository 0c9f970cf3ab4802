"""How the words of one frame fare on a Gilbert-Elliott channel, in their order on air."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coding.arrays import Integers
from coding.noise.gilbert_elliott import TwoStates
from coding.theory.error_counts import ErrorCounts, Fates, open_words

_MAX_WORK = 1 << 24
"""States that an exact frame error rate may update: some hundredths of a second."""
_BOUND_WORK = _MAX_WORK // 4
_WORD_WORK = _MAX_WORK * 8


class Grid(NamedTuple):
    """A frame's symbols, written in rows of `width` and sent column by column."""

    words: int
    symbols: int
    """In one word."""
    width: int

    @property
    def size(self) -> int:
        return self.words * self.symbols

    def places(self, firsts: Integers) -> Integers:
        """Where each symbol goes on air, of the words that begin at these places in the frame.

        >>> Grid(words=2, symbols=4, width=3).places(np.array([0, 4])).tolist()
        [[0, 3, 6, 1], [4, 7, 2, 5]]
        """
        rows, long_columns = divmod(self.size, self.width)
        row, column = np.divmod(firsts[:, np.newaxis] + np.arange(self.symbols), self.width)
        return np.asarray(column * rows + np.minimum(column, long_columns) + row)


class FrameFates(NamedTuple):
    word: Fates
    """The mean over the frame's words."""
    frame: Fates | None
    """None if it takes too much work."""
    most_failed: float
    """A bound on `frame.failed` from above, which is that itself where it is known."""


@lru_cache(maxsize=1024)
def frame_fates(chain: TwoStates, grid: Grid, symbol_bits: int, radius: int) -> FrameFates | None:
    """None if even the words' rate takes too much work."""
    counts = ErrorCounts(chain, symbol_bits, radius)
    is_plain = grid.words == 1 or not 1 < grid.width < grid.size
    word = counts.back_to_back(grid.symbols, 1) if is_plain else _mean_word(counts, grid)
    if word is None:
        return None
    if is_plain or not radius:  # If every hit is fatal, the order does not matter.
        frame = counts.back_to_back(grid.symbols, grid.words)
        return FrameFates(word, frame, frame.failed)
    most = min(1.0, grid.words * word.failed)
    if counts.work(grid.size, 1) <= _MAX_WORK:
        places = grid.places(np.arange(grid.words) * grid.symbols)
        if counts.work(grid.size, open_words(places)) <= _MAX_WORK:
            frame = counts.scattered(places)
            return FrameFates(word, frame, frame.failed)
        # No word fails unless the whole frame has too many hits, which long bursts make enough.
        most = min(most, counts.scattered(np.arange(grid.size)[np.newaxis]).failed)
    return FrameFates(word, None, min(most, _neighbour_bound(counts, grid)))


def _mean_word(counts: ErrorCounts, grid: Grid) -> Fates | None:
    """The gaps in a word depend only on its first column, and alike in columns of one height."""
    long_columns = grid.size % grid.width
    firsts = np.arange(grid.words) * grid.symbols % grid.width
    ends = firsts + grid.symbols
    firsts[ends <= long_columns] = 0
    firsts[(firsts >= long_columns) & (ends <= grid.width)] = long_columns
    kinds, shares = np.unique(firsts, return_counts=True)
    if len(kinds) * counts.work(grid.symbols, 1) > _WORD_WORK:
        return None
    fates = [counts.scattered(word[np.newaxis]) for word in grid.places(kinds)]
    return Fates(*np.average(fates, axis=0, weights=shares).tolist())


def _neighbour_bound(counts: ErrorCounts, grid: Grid) -> float:
    """A union bound in which a word counts only if the few before it on air did not fail.

    It is Hunter's bound for one such word, and tightens with each more that the work allows.
    """
    # If each word is a row, every group of neighbours has the same gaps.
    are_alike = grid.width == grid.symbols
    groups, span = 1 if are_alike else grid.words, 1
    while span + 1 < grid.words and (
        groups * counts.work((span + 1) * grid.symbols, span + 1) <= _BOUND_WORK
    ):
        span += 1
    if span == 1:
        return 1.0
    places = grid.places(np.arange(span if are_alike else grid.words) * grid.symbols)
    places = places[np.argsort(places.min(axis=1))]

    def failed(first: int, words: int) -> float:
        return counts.scattered(places[first : first + words]).failed

    added = [failed(at, span) - failed(at, span - 1) for at in range(len(places) - span + 1)]
    return failed(0, span - 1) + float(np.mean(added)) * (grid.words - span + 1)
