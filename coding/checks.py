"""Checks of the numbers and words that a user gives, and the error that refuses them."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coding.arrays import Bits, Flags


class CodeError(ValueError):
    """A definition or a request that gives no code. The message says what would."""


def is_whole(value: object) -> bool:
    """Whether a user gave an integer, Python's or NumPy's. True and False do not count."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def checked_bits(words: ArrayLike, length: int, what: str) -> Bits:
    """A copy of a user's words, each `length` bits along the last axis. `what` names one."""
    bits = _checked(words, length, what, "numbers, each 0 or 1", lambda it: (it == 0) | (it == 1))
    return bits.astype(np.uint8)


def checked_ratios(words: ArrayLike, length: int, what: str) -> NDArray[Any]:
    kind = "log-likelihood ratios, none of them NaN"
    ratios = _checked(words, length, what, kind, lambda it: ~np.isnan(it))
    if ratios.dtype.kind == "b":
        raise CodeError(f"{what} has {kind}. `decode` takes bits.")
    return ratios


def _checked(
    words: ArrayLike, length: int, what: str, kind: str, is_valid: Callable[[Any], Flags]
) -> NDArray[Any]:
    try:
        values = np.asarray(words)
    except ValueError:
        raise CodeError(f"{what} has {length} bits, but these differ in length.") from None
    if values.ndim == 0 or values.dtype.kind not in "biuf" or not is_valid(values).all():
        raise CodeError(f"{what} is an array of {length} {kind}.")
    if values.shape[-1] != length:
        raise CodeError(f"{what} has {length} bits, not {values.shape[-1]}. Give one per row.")
    return values
