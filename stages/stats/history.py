"""What has changed during a run, and how many bits the link could have carried meanwhile."""

from collections import deque
from collections.abc import Callable
from typing import Any, Literal, NotRequired

from typing_extensions import TypedDict

from stages.conditions import Conditions
from stages.settings import SECOND_NS
from stages.transport.clock import NEVER, LinkClock
from stages.transport.notes import ChangesNote, Figure

CHANGES_KEPT = 100


class Change(TypedDict):
    link_time_s: Figure
    set: dict[str, Any]
    device: NotRequired[str]
    scheduled: NotRequired[Literal[True]]


class History:
    def __init__(self, conditions: Callable[[], Conditions]) -> None:
        self.changes_made = 0
        """By `set`, not by a schedule."""
        self.link_ns = 0
        """From the first bit sent to the last arrival, summed over restarts."""
        self._new_conditions = conditions
        self._changes: deque[Change] = deque(maxlen=CHANGES_KEPT)
        self._bit_rate, self._rate_since_ns, self._capacity_before = 0.0, 0, 0.0
        self._last_ns = self._listed_ns = self._before_ns = self._origin_ns = 0
        self._in_force: dict[str, Any] = {}
        self._clock: LinkClock | None = None
        self._start(None)
        self._next_step_ns = NEVER  # until it begins

    def begin(self, clock: LinkClock | None) -> None:
        """Link time starts from 0. A finite run gives no clock, so that its result is exact."""
        self._follow()
        self._start(clock)

    def end(self) -> None:
        self._follow()
        self._clock = None

    @property
    def now_ns(self) -> int:
        return self._clock.now() if self._clock else max(self._last_ns, self._listed_ns)

    def add_span(self, first_ns: int, last_ns: int) -> None:
        self._origin_ns, self._last_ns = first_ns - self._before_ns, last_ns
        self.link_ns = last_ns - self._origin_ns

    def add_change(self, note: ChangesNote) -> None:
        self._list_steps(note["at_ns"])
        self._follow_rates()
        self.conditions.change(note["changes"], note.get("device"), note["at_ns"])
        self.changes_made += 1
        change: Change = {"link_time_s": note["at_ns"] / SECOND_NS, "set": note["changes"]}
        if "device" in note:
            change["device"] = note["device"]
        else:
            self._in_force = change["set"] = self._in_force | note["changes"]
            self._use_rate(note["bit_rate"], self.link_ns)
        self._changes.append(change)

    def changes(self) -> list[Change]:
        self._list_steps(self.now_ns)
        return list(self._changes)

    def capacity_bits(self) -> float:
        self._follow_rates()
        return self._capacity_until(self.link_ns)

    def _start(self, clock: LinkClock | None) -> None:
        self.conditions, self._clock = self._new_conditions(), clock
        self._in_force = {}
        self._before_ns, self._origin_ns, self._last_ns = self.link_ns, 0, 0
        self._listed_ns = -1
        self._next_step_ns = 0
        bit_rate, self._rate_until_ns = self.conditions.bit_rate_at(0)
        self._use_rate(bit_rate, self.link_ns)

    def _follow(self) -> None:
        self._list_steps(self.now_ns)
        self._follow_rates()

    def _list_steps(self, until_ns: int) -> None:
        if until_ns >= self._next_step_ns:
            steps, self._next_step_ns = self.conditions.steps(
                self._listed_ns, until_ns, CHANGES_KEPT
            )
            for time_ns, values, device in steps:
                change: Change = {
                    "link_time_s": time_ns / SECOND_NS,
                    "set": values,
                    "scheduled": True,
                }
                self._changes.append(change if device is None else change | {"device": device})
        self._listed_ns = max(self._listed_ns, until_ns)

    def _follow_rates(self) -> None:
        while (time_ns := self._rate_until_ns) < self._last_ns:
            bit_rate, self._rate_until_ns = self.conditions.bit_rate_at(time_ns)
            self._use_rate(bit_rate, max(self._rate_since_ns, time_ns - self._origin_ns))

    def _use_rate(self, bit_rate: float, from_ns: int) -> None:
        self._capacity_before = self._capacity_until(from_ns)
        self._bit_rate, self._rate_since_ns = bit_rate, from_ns

    def _capacity_until(self, link_ns: int) -> float:
        return self._capacity_before + (link_ns - self._rate_since_ns) / SECOND_NS * self._bit_rate
