"""The summary of one direction: measured where its sink runs, and heard from there elsewhere."""

import time
from functools import partial
from typing import NoReturn, cast

from pipeline.mqtt.message import Message
from pipeline.runtime.current import Current
from pipeline.runtime.membership.member import Member
from pipeline.runtime.progress import Progress
from pipeline.runtime.summary import (
    OneWaySummary,
    Summary,
    new_changes,
    parse_summary,
    theory_summary,
    without_transmissions,
)
from pipeline.runtime.watchdog import Watchdog, holdup, is_stalled
from pipeline.scenario.endpoints import FileSink
from pipeline.scenario.model import Scenario, WayBack
from pipeline.version import product_version
from stages.settings import SECOND_NS, Link
from stages.stats.tally import Tally
from stages.stats.theory import Slots, Theory


class Report:
    def __init__(
        self,
        scenario: Scenario,
        link: Link,
        seed: int,
        tally: Tally,
        progress: Progress,
        current: Current,
    ) -> None:
        self.seed, self.resolved, self.is_complete = seed, scenario.resolved(), False
        self._scenario, self._link, self._frame_bits = scenario, link, Slots.of(link).bits
        self._tally, self._progress, self._current = tally, progress, current
        self._watchdog = Watchdog(tally, current.link)
        self._heard: Summary | None = None
        self._started_ns: int | None = None
        self._ended_ns: int | None = None

    def start(self) -> None:
        self._started_ns = self._started_ns or time.monotonic_ns()

    def end(self) -> None:
        self._ended_ns = time.monotonic_ns()

    async def keep_watching(self) -> NoReturn:
        await self._watchdog.keep_looking(partial(self.summary, 0), self._progress.due_in_s)

    def hear(self, whole: Scenario, member: Member, message: Message) -> None:
        """What has come on `stats`, where anyone may publish."""
        summary = None if message.retained else parse_summary(message.payload)
        if summary and summary["seed"] == self.seed:
            self._current.hear(new_changes(self._heard, summary), whole)
            self._heard = summary
        elif self._started_ns:
            member.ignore(message.topic, "not this run's summary")

    def summary(self, most_devices: int | None) -> Summary:
        if self._heard:
            summary = self._heard | {"complete": self.is_complete}
        else:
            summary = cast(Summary, self._measured())
            if (fleet := self._tally.fleet) is not None:
                if most_devices is None and self._progress.intake and not self._ended_ns:
                    fleet.hear(self._progress.intake)
                summary["device_count"] = len(fleet)
                summary["devices"] = {} if most_devices == 0 else fleet.worst_first(most_devices)
        if isinstance(self._scenario, WayBack):
            summary["direction"] = "reverse"
        return summary

    def stall(self) -> str | None:
        """What to tell people, if messages wait for longer than link time explains."""
        summary = self.summary(0)
        return holdup(summary) if is_stalled(summary) else None

    def _measured(self) -> OneWaySummary:
        now_ns = self._ended_ns or time.monotonic_ns()
        lag = self._tally.lag
        lag_ns = lag.worst_ns if self._ended_ns else lag.recent_ns(now_ns)
        self._progress.update_ledger()
        counts = self._tally.summary()
        if not isinstance(self._scenario.sink, FileSink):
            counts["bits"]["output_wrong"] = None
        current = self._current.settings(is_final=bool(self._ended_ns))
        # The formulas are for full frames, which live messages need not fill.
        full_bits = counts["transmissions"]["sent"] * self._frame_bits
        if self._link.live and counts["bits"]["sent"] < 0.99 * full_bits:
            current = current | {"theory": without_transmissions(current["theory"])}
        counts["transport"]["ignored"] = self._progress.ignored()
        is_mixed = counts["changes"] or (self._scenario.devices and self._scenario.devices.settings)
        return {
            "format": 1,
            "version": product_version(),
            "seed": self.seed,
            "scenario": self.resolved | {"seed": self.seed},
            "complete": self.is_complete,
            **counts,
            "theory": theory_summary(Theory()) if is_mixed else current["theory"],
            "current": current,
            "wall_seconds": (now_ns - (self._started_ns or now_ns)) / SECOND_NS,
            "lag_s": lag_ns / SECOND_NS if self._link.real_time else None,
            "overdue_s": self._watchdog.overdue_s if self._link.live else None,
            "held_s": self._watchdog.held_s,
        }
