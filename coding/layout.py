"""The orders in which textbooks write a codeword, and one in which to send it."""

from enum import StrEnum

import numpy as np

from coding.arrays import Integers
from coding.checks import CodeError


class Layout(StrEnum):
    """Where a systematic codeword has its message."""

    MESSAGE_FIRST = "message-first"
    """G = [I | P] and H = [Pᵀ | I]; polynomials go highest degree first."""

    PARITY_FIRST = "parity-first"
    """G = [P | I] and H = [I | Pᵀ]; polynomials go lowest degree first."""

    POSITIONAL = "positional"
    """Hamming's own: the checks are at places 1, 2, 4, ..., and a syndrome is an error's place."""


BLOCK_LAYOUTS = Layout.MESSAGE_FIRST, Layout.PARITY_FIRST
"""Those that any systematic code can have."""


def checked_layout(layout: str, offered: tuple[Layout, ...] = BLOCK_LAYOUTS) -> Layout:
    if layout not in offered:
        raise CodeError(f"layout is {' or '.join(offered)}, not {layout!r}.")
    return Layout(layout)


def scattered(places: Integers) -> Integers:
    """Keys by which to sort places so that every prefix is spread evenly, with no period.

    They are the fractional parts of the golden ratio's multiples, in 32 bits.

    >>> scattered(np.arange(8)).argsort().tolist()
    [0, 5, 2, 7, 4, 1, 6, 3]
    """
    return np.asarray(places * 0x9E3779B9 & 0xFFFFFFFF, np.int64)
