"""The root of a function that is known only by its values."""

from collections.abc import Callable


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where it stops being negative. It need not be continuous.

    >>> round(root(lambda x: x * x - 2, 0, 2), 6)
    1.414214
    """
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high
