"""The wall clock, as it is handed to the stages."""

from collections.abc import Callable
from typing import TypeAlias

WallClock: TypeAlias = Callable[[], int]
"""Monotonic nanoseconds, from any origin."""
