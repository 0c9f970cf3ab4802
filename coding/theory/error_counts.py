"""The forward recursion over a Gilbert-Elliott chain's state and the error counts of some words."""

from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers
from coding.compiled import kernel
from coding.noise.gilbert_elliott import TwoStates
from coding.theory.squaring import power

Matrix: TypeAlias = NDArray[np.float64]
Transfer: TypeAlias = NDArray[np.float64]
"""A stretch's joint probabilities: [outcome, state before, state after]."""

# What a symbol and a call cost however few the states, in states updated.
_STEP_WORK, _CALL_WORK = 16, 50_000


class Outcomes(NamedTuple):
    """That no symbol is hit, that some are but no word has too many, and that a word has."""

    clean: float
    corrected: float
    failed: float

    @classmethod
    def of(cls, stretch: Transfer, chain: TwoStates) -> Self:
        """If it begins in the steady state."""
        return cls(*np.minimum(stretch.sum(axis=2) @ chain.steady_state, 1.0).tolist())


class ErrorCounts:
    """For words that fail if more than `radius` of their symbols are hit.

    Only sums and products of probabilities occur, so a tiny result keeps its precision.
    """

    def __init__(self, chain: TwoStates, symbol_bits: int, radius: int) -> None:
        self._chain, self._symbol_bits, self.radius = chain, symbol_bits, radius
        step, flip = chain.transitions(1), np.array([[chain.p_good], [chain.p_bad]])
        intact, hit = np.eye(2), np.zeros((2, 2))
        for _ in range(symbol_bits):
            intact, hit = intact @ ((1 - flip) * step), hit @ step + intact @ (flip * step)
        self.symbol = np.array([intact, hit])
        """The chain's steps over a symbol that stays intact, and over one that is hit."""

    def work(self, symbols: int, open_words: int) -> int:
        """The cost of `outcomes`, if that many words are begun and not yet ended at once."""
        states: int = (self.radius + 1) ** min(open_words, 64)
        return _CALL_WORK + symbols * (states + _STEP_WORK)

    def scattered(self, places: Integers) -> Transfer:
        """`places` has a row for each word, with the place on air of each of its symbols."""
        return np.stack([self._advance(places, state) for state in np.eye(2)], axis=1)

    def outcomes(self, places: Integers) -> Outcomes:
        """As `scattered`, from the steady state alone, which is half the work."""
        ends = self._advance(places, self._chain.steady_state)
        return Outcomes(*np.minimum(ends.sum(axis=1), 1.0).tolist())

    def _advance(self, places: Integers, start: Matrix) -> Matrix:
        """By outcome and final state."""
        places = np.atleast_2d(places)
        order = np.argsort(places, axis=None, kind="stable")
        in_order = places.ravel()[order]
        gaps, kinds = np.unique(np.diff(in_order, prepend=in_order[0] - 1) - 1, return_inverse=True)
        skips = np.array([self._chain.transitions(int(gap) * self._symbol_bits) for gap in gaps])
        steps, symbols = skips[:, np.newaxis] @ self.symbol, places.shape[1]
        slots = open_words(places)
        return _forward(start, steps, kinds, order // symbols, symbols, self.radius, slots)


def repeated(stretch: Transfer, count: int) -> Transfer:
    """That many in a row, which share only the chain's state."""
    return power(stretch, count, _joined)


def _joined(first: Transfer, second: Transfer) -> Transfer:
    (clean, corrected, failed), right = first, second[0] + second[1]
    return np.array(
        [
            clean @ second[0],
            clean @ second[1] + corrected @ right,
            (clean + corrected) @ second[2] + failed @ (right + second[2]),
        ]
    )


def open_words(places: Integers) -> int:
    """The most words that are begun and not yet ended at one time."""
    ended = np.searchsorted(np.sort(places.max(axis=1)), np.sort(places.min(axis=1)))
    return int((np.arange(1, len(places) + 1) - ended).max())


@kernel
def _forward(
    start: Matrix,
    steps: Matrix,
    kinds: Integers,
    words: Integers,
    symbols: int,
    radius: int,
    slots: int,
) -> Matrix:
    """Each open word holds one digit, of base radius + 1, of the index into `good` and `bad`.

    These leave out the clean paths, so that `corrected` needs no subtraction.
    """
    base = radius + 1
    good, bad = np.zeros(base**slots), np.zeros(base**slots)
    clean_good, clean_bad, failed_good, failed_bad = start[0], start[1], 0.0, 0.0
    free, free_count = [base**slot for slot in range(slots)], slots
    strides, seen = np.zeros(len(words) // symbols, np.int64), np.zeros(len(words) // symbols)
    for at in range(len(words)):
        word, kind = words[at], kinds[at]
        if not seen[word]:
            free_count -= 1
            strides[word] = free[free_count]
        seen[word] += 1
        stride = strides[word]
        gg, gb = steps[kind, 0, 0, 0], steps[kind, 0, 0, 1]
        bg, bb = steps[kind, 0, 1, 0], steps[kind, 0, 1, 1]
        hit_gg, hit_gb = steps[kind, 1, 0, 0], steps[kind, 1, 0, 1]
        hit_bg, hit_bb = steps[kind, 1, 1, 0], steps[kind, 1, 1, 1]
        failed_good, failed_bad = (
            failed_good * (gg + hit_gg) + failed_bad * (bg + hit_bg),
            failed_good * (gb + hit_gb) + failed_bad * (bb + hit_bb),
        )
        for block in range(0, len(good), stride * base):
            for first in range(block, block + stride):
                # What a hit carries from one count to the next, and from the last to failure.
                up_good = up_bad = 0.0
                for errors in range(base):
                    i = np.uint64(first + errors * stride)
                    g, b = good[i], bad[i]
                    good[i], bad[i] = g * gg + b * bg + up_good, g * gb + b * bb + up_bad
                    if not i:
                        g, b = g + clean_good, b + clean_bad
                    up_good, up_bad = g * hit_gg + b * hit_bg, g * hit_gb + b * hit_bb
                failed_good, failed_bad = failed_good + up_good, failed_bad + up_bad
                if seen[word] == symbols:
                    for j in range(first + stride, first + base * stride, stride):
                        good[first], bad[first] = good[first] + good[j], bad[first] + bad[j]
                        good[j] = bad[j] = 0.0
        clean_good, clean_bad = clean_good * gg + clean_bad * bg, clean_good * gb + clean_bad * bb
        if seen[word] == symbols:
            free[free_count] = stride
            free_count += 1
    return np.array([[clean_good, clean_bad], [good[0], bad[0]], [failed_good, failed_bad]])
