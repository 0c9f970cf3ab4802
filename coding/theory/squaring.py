"""Many equal stretches of a frame, taken as one."""

from collections.abc import Callable
from typing import TypeVar

Stretch = TypeVar("Stretch")


def power(one: Stretch, count: int, join: Callable[[Stretch, Stretch], Stretch]) -> Stretch:
    """By repeated squaring, for a count of at least 1.

    >>> power("ab", 3, str.__add__)
    'ababab'
    """
    if count == 1:
        return one
    half = power(one, count // 2, join)
    doubled = join(half, half)
    return join(doubled, one) if count % 2 else doubled
