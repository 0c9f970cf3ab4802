"""Notices when a service's messages wait for longer than they should."""

import asyncio
import time
from collections.abc import Callable, Mapping
from typing import NoReturn

from pipeline.formatting import duration
from pipeline.logs import log
from pipeline.runtime.summary import Summary
from stages.arq.theory import Slots
from stages.chain import Role
from stages.settings import SECOND_NS, Link
from stages.stats.tally import Tally

_LOOK_EVERY_S = 0.5
_STALLED_S = 5.0  # A hop that has lost an envelope sends it again within 4 s.
_MARGIN_S = 2.0  # News of a stage in another process is up to a heartbeat old.
_REMIND_S = 30.0


def is_stalled(summary: Summary) -> bool:
    return (summary["overdue_s"] or 0) >= _STALLED_S


def holdup(summary: Summary) -> str | None:
    """What to tell people, if anything."""
    count = summary["messages"]["waiting"]
    waiting = f"{count:,} message is" if count == 1 else f"{count:,} messages are"
    if "direction" in summary:
        waiting = f"On the way back, {waiting}"
    if is_stalled(summary):
        return (
            f"{waiting} waiting, for {duration(summary['overdue_s'] or 0)} longer than link time "
            "explains. A stage, a broker or the sink's end is away or too slow."
        )
    if summary["held_s"]:
        return (
            f"{waiting} held up by a frame that was sent under earlier settings. "
            f"The next delivery is due in {duration(summary['held_s'])}, at the earliest."
        )
    return None


class HoldupLog:
    """Warns when a holdup begins and now and then while it lasts, and says when it is over."""

    def __init__(self) -> None:
        self._told_at: float | None = None

    def take(self, summary: Summary) -> None:
        now_s, warning = time.monotonic(), holdup(summary)
        if warning and (self._told_at is None or now_s - self._told_at > _REMIND_S):
            log.warning(warning)
            self._told_at = now_s
        elif not warning and self._told_at is not None:
            log.info("The holdup is over.")
            self._told_at = None


class Watchdog:
    """Link time explains a wait while frames move, or a stage holds one for a time to come."""

    def __init__(self, tally: Tally, link_now: Callable[[], Link]) -> None:
        self.overdue_s = 0.0
        self.held_s: float | None = None
        self._tally, self._link_now = tally, link_now
        self._progress: object = None
        self._explained_at = time.monotonic_ns()

    async def keep_looking(
        self, summary: Callable[[], Summary], due_in_s: Callable[[], Mapping[Role, float | None]]
    ) -> NoReturn:
        holdups = HoldupLog()
        try:
            while True:
                await asyncio.sleep(_LOOK_EVERY_S)
                now = summary()
                self.look(now, due_in_s(), time.monotonic_ns())
                holdups.take(now | {"overdue_s": self.overdue_s, "held_s": self.held_s})
        finally:
            self.overdue_s, self.held_s = 0.0, None

    def look(self, summary: Summary, due_in_s: Mapping[Role, float | None], wall_ns: int) -> None:
        sink_s, encoder_s = (due_in_s.get(role) or 0.0 for role in (Role.SINK, Role.ENCODER))
        progress = summary["transmissions"]["sent"], summary["frames"]["offered"]
        is_waiting = summary["messages"]["waiting"] > 0
        if not is_waiting or progress != self._progress or max(sink_s, encoder_s) > 0:
            self._progress, self._explained_at = progress, wall_ns
        idle_ns = max(wall_ns - self._explained_at, self._tally.receipts.overdue_ns(wall_ns))
        self.overdue_s = max(idle_ns / SECOND_NS, -sink_s, -encoder_s) if is_waiting else 0.0
        next_s = sink_s or encoder_s
        self.held_s = next_s if is_waiting and self._is_beyond_settings(next_s) else None

    def _is_beyond_settings(self, hold_s: float) -> bool:
        if hold_s <= _MARGIN_S or not self._tally.history.changes_made:
            return False
        if (link := self._link_now()).is_fleet:  # The frame's device may have settings of its own.
            return False
        path, arq = link.path, link.arq
        wait_ns = path.delay_ns + path.jitter_ns
        if arq:
            wait_ns = max(arq.timer_ns(path), arq.longest_round_trip_ns(path))
        return hold_s > (Slots.of(link).slot_ns + wait_ns) / SECOND_NS + _MARGIN_S
