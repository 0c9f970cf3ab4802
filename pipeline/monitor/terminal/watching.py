"""Follows a link that runs elsewhere: a live table on a terminal, lines anywhere else."""

import asyncio
import shutil
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from pipeline.formatting import printable
from pipeline.logs import LogFormat, log
from pipeline.monitor.terminal.device_watch import DeviceWatch
from pipeline.monitor.terminal.live_table import live_area, live_table
from pipeline.monitor.terminal.run_monitor import REDRAW_EVERY_S
from pipeline.monitor.terminal.totals import TotalsLog
from pipeline.runtime.client import Condition, RemoteLink
from pipeline.runtime.membership.status import State
from pipeline.runtime.summary import Summary, directions, new_changes
from pipeline.runtime.watchdog import HoldupLog, holdup
from stages.base.stage import first_to_end

_HEADLINES = {
    Condition.NO_BROKER: "lost the broker; trying again",
    Condition.UNHEARD: "not heard yet",
    Condition.GATHERING: "waiting for its stages",
    Condition.RUNNING: "running",
    Condition.STOPPED: "stopped; waiting for it to return",
    Condition.BROKEN: "lost the link; waiting for it to return",
    Condition.FINISHED: "finished",
}
_TOLD = ("set", "link_time_s", "device", "scheduled")
_STATE_STYLES = {State.RUNNING: "green", State.FAILED: "red", State.LOST: "red"}


async def follow(link: RemoteLink, log_format: LogFormat, device: str | None = None) -> None:
    """Returns when the link has finished. `device` is a filter for a fleet's devices."""
    devices = DeviceWatch(link, device) if device else None
    asking = [devices.keep_asking()] if devices else []
    await first_to_end(_show(link, log_format, devices), *asking)


async def _show(link: RemoteLink, log_format: LogFormat, devices: DeviceWatch | None) -> None:
    log.info("watching", link=link.name, broker=str(link.address))
    area, news, totals = live_area(log_format), _News(link), TotalsLog()
    with area or nullcontext():
        while link.condition() is not Condition.FINISHED:
            news.log_condition()
            news.log_changes()
            if area:
                area.update(link_view(link, devices), refresh=True)
            else:
                news.log_states()
                if link.summary:
                    totals.take(link.summary)
                if devices:
                    devices.log_news()
            await asyncio.sleep(REDRAW_EVERY_S)


def link_view(link: RemoteLink, devices: DeviceWatch | None = None) -> RenderableType:
    headline = Text(printable(f"{link.name}: {_HEADLINES[link.condition()]}"), style="bold")
    stages = Text("  ").join(
        Text.assemble(f"{role} ", (state or "?", _STATE_STYLES.get(state or State.WAITING, "")))
        for role, state in link.states().items()
    )
    if devices and devices.views:
        return Group("", headline, stages, *devices.drawn(shutil.get_terminal_size().lines - 4))
    counts = [live_table(link.summary, link.frames_expected)] if link.summary else []
    return Group("", headline, stages, *counts)


class _News:
    """Logs each thing once, when it has changed. The connection logs the broker's outages."""

    def __init__(self, link: RemoteLink) -> None:
        self._link = link
        self._holdups = HoldupLog()
        self._absence: Condition | None = None
        self._states: Mapping[Any, State | None] = {}
        self._summary: Summary | None = None

    def log_condition(self) -> None:
        link, condition = self._link, self._link.condition()
        if condition is Condition.BROKEN and self._absence is not condition:
            self._absence = condition
            errors = {role.value: error for role, error in link.errors().items()}
            log.warning("link lost", link=link.name, **errors)
        elif condition is Condition.STOPPED and self._absence is None:
            self._absence = condition
            log.info("link stopped", link=link.name)
        elif condition is Condition.RUNNING and self._absence:
            self._absence = None
            log.info("link is back", link=link.name)

    def log_states(self) -> None:
        states = self._link.states()
        if states != self._states and any(states.values()):
            log.info("stages", **{role.value: state or "unheard" for role, state in states.items()})
        self._states = states

    def log_changes(self) -> None:
        if (summary := self._link.summary) and summary is not self._summary:
            before = directions(self._summary) if self._summary else {}
            for direction, each in directions(summary).items():
                for change in new_changes(before.get(direction), each):
                    log.info("changed", **{key: change.get(key) for key in _TOLD if key in change})
            self._holdups.take(next(filter(holdup, directions(summary).values()), summary))
            self._summary = summary
