"""Link time as a stage on the real clock reads it. No clock is shared between hosts."""

from collections.abc import Callable
from typing import Final, TypeAlias

WallClock: TypeAlias = Callable[[], int]
"""Monotonic nanoseconds, from any origin."""

NEVER: Final = 2**63 - 1
# 63 bits of nanoseconds hold 292 years, and no one frame spans the difference.
END_OF_TIME_NS: Final = 250 * 365 * 86_400 * 10**9

# Two crystals drift apart by less than one part in this many.
_DRIFT = 10_000


class LinkClock:
    """Follows the readings that come with envelopes from upstream.

    A reading is old by the time it arrives, so this clock is never ahead of the source's and
    nothing happens early. It is behind by the quickest trip that an envelope has made.
    """

    def __init__(self, wall: WallClock) -> None:
        self.wall = wall
        self._source: LinkClock | None = None
        self._origin: int | None = None
        self._followed_at = 0

    def share(self, source: "LinkClock") -> None:
        """Keep to the source's clock itself, so as not to be behind by any trip."""
        self._source = source

    def follow(self, reading_ns: int) -> None:
        if self._source:
            self._origin = self._source._origin
            return
        now = self.wall()
        origin = now - reading_ns
        if self._origin is not None:
            origin = min(origin, self._origin + (now - self._followed_at) // _DRIFT)
        self._origin, self._followed_at = origin, now

    def now(self) -> int:
        """Link time stands at 0 until the first reading."""
        return 0 if self._origin is None else self.wall() - self._origin

    def at(self, wall_ns: int) -> int:
        return 0 if self._origin is None else wall_ns - self._origin
