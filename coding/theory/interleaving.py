"""How the words of one frame fare on a Gilbert-Elliott channel, in their order on air."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from coding.arrays import Integers
from coding.noise.gilbert_elliott import TwoStates
from coding.theory.columns import block_transfer, is_affordable
from coding.theory.error_counts import ErrorCounts, Outcomes, Transfer, open_words, repeated

_MAX_WORK = 1 << 24
"""States that following every word's count may update: about a tenth of a second."""
_BOUND_WORK = _MAX_WORK // 4
_WORD_WORK = _MAX_WORK * 8
_MOST_ROUNDING = 1e-4  # A result that rounding may have changed by a greater share is not exact.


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


class FrameOutcomes(NamedTuple):
    word: Outcomes
    """The mean over the frame's words."""
    frame: Transfer | None
    """None if no method gives it exactly."""
    most_failed: float
    """A bound from above on the frame's failing, which is exact where `frame` is known."""


@lru_cache(maxsize=1024)
def frame_outcomes(
    chain: TwoStates, grid: Grid, symbol_bits: int, radius: int
) -> FrameOutcomes | None:
    """None if even the words' rate takes too much work."""
    counts = ErrorCounts(chain, symbol_bits, radius)
    is_plain = grid.words == 1 or not 1 < grid.width < grid.size
    in_order = np.arange(grid.symbols)
    word = counts.outcomes(in_order) if is_plain else _mean_word(counts, grid)
    if word is None:
        return None

    def exactly(frame: Transfer) -> FrameOutcomes:
        return FrameOutcomes(word, frame, Outcomes.of(frame, chain).failed)

    # If every hit is fatal, or there is none, the order does not matter.
    if is_plain or not radius or not (word.corrected or word.failed):
        return exactly(repeated(counts.scattered(in_order), grid.words))
    is_short = counts.work(grid.size, 1) <= _MAX_WORK
    if is_short:
        places = grid.places(np.arange(grid.words) * grid.symbols)
        if counts.work(grid.size, open_words(places)) <= _MAX_WORK:
            return exactly(counts.scattered(places))
    most = min(1.0, grid.words * word.failed)
    if aligned := _aligned(counts, grid):
        frame, rounding = (np.array(Outcomes.of(each, chain)) for each in aligned)
        if (rounding <= _MOST_ROUNDING * frame).all():
            return exactly(aligned[0])
        most = min(most, float(frame[-1] + rounding[-1]))
    if is_short:
        # No word fails unless the whole frame has too many hits, which long bursts make enough.
        most = min(most, counts.outcomes(np.arange(grid.size)).failed)
    return FrameOutcomes(word, None, min(most, _neighbour_bound(counts, grid)))


def _aligned(counts: ErrorCounts, grid: Grid) -> tuple[Transfer, Transfer] | None:
    """The frame and its rounding error, if rows hold whole words or words hold whole rows."""
    columns = min(grid.width, grid.symbols)
    rows, blocks = grid.symbols // columns, grid.width // columns
    words = grid.words // blocks
    if max(grid.width, grid.symbols) % columns or grid.words % blocks:
        return None
    if not is_affordable(counts.radius, columns, words):
        return None
    block, rounding = block_transfer(counts, columns, words, rows)
    frame = repeated(block, blocks)
    return frame, repeated(block + rounding, blocks) - frame


def _mean_word(counts: ErrorCounts, grid: Grid) -> Outcomes | None:
    """The gaps in a word depend only on its first column, and alike in columns of one height."""
    long_columns = grid.size % grid.width
    firsts = np.arange(grid.words) * grid.symbols % grid.width
    ends = firsts + grid.symbols
    firsts[ends <= long_columns] = 0
    firsts[(firsts >= long_columns) & (ends <= grid.width)] = long_columns
    kinds, shares = np.unique(firsts, return_counts=True)
    if len(kinds) * counts.work(grid.symbols, 1) > _WORD_WORK:
        return None
    outcomes = [counts.outcomes(word) for word in grid.places(kinds)]
    return Outcomes(*np.average(outcomes, axis=0, weights=shares).tolist())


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
        return counts.outcomes(places[first : first + words]).failed

    added = [failed(at, span) - failed(at, span - 1) for at in range(len(places) - span + 1)]
    return failed(0, span - 1) + float(np.mean(added)) * (grid.words - span + 1)
