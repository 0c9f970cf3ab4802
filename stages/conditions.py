"""The channel and the path in force, which may differ from device to device, and over time."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from stages.settings import Link
from stages.transport.clock import NEVER

LinkAt: TypeAlias = Callable[[int], tuple[Link, int]]
"""One device's link for a transmission that starts at that link time, and until when it holds."""


class Step(NamedTuple):
    """Of a schedule."""

    time_ns: int
    values: dict[str, Any]  # as they are from then on
    device: str | None


class Conditions:
    """These ignore every change. Each stage has its own, as a change reaches each in its turn."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def initial(self, device: str | None) -> Link:
        """A device's link before any change. Without one, the link with no settings of its own."""
        return self._link

    def at(self, device: str | None, time_ns: int) -> tuple[Link, int]:
        """See `LinkAt`."""
        return self._link, NEVER

    def bit_rate_at(self, time_ns: int) -> tuple[float, int]:
        """Of a link without devices, and until when it holds."""
        return self._link.path.bit_rate, NEVER

    def steps(self, after_ns: int, until_ns: int, most: int) -> tuple[list[Step], int]:
        """The schedule's last steps in that time, and when it takes the next."""
        return [], NEVER

    def change(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> None:
        """Take new values of a scenario's keys, for the devices that match or for all."""
