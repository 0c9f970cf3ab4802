"""The devices that `watch --device` selects, asked for once a second."""

import asyncio
from collections.abc import Iterator
from itertools import islice
from typing import Any, NoReturn

from rich.console import RenderableType
from rich.text import Text

from pipeline.formatting import printable
from pipeline.logs import log
from pipeline.monitor.packet_fec import repair_text
from pipeline.monitor.terminal.devices import device_figures, device_table, frame_facts
from pipeline.monitor.terminal.outcomes import outcomes_line
from pipeline.monitor.terminal.summary import delivery_line, facts_table, settings_text
from pipeline.runtime.client import RemoteLink
from pipeline.runtime.device_client import DeviceView
from pipeline.runtime.device_query import Chosen, Query
from pipeline.runtime.summary import directions

_ASK_EVERY_S = 1.0
_LOGGED = 10
_SETTINGS_SHOWN = ("type", "p", "bit_rate", "delay", "loss")


class DeviceWatch:
    def __init__(self, link: RemoteLink, text: str) -> None:
        self.views: dict[str, DeviceView] = {}
        """By direction."""
        self._link, self._text = link, text
        self._logged: dict[tuple[str, str], dict[str, Any]] = {}
        self._warnings: set[str] = set()

    async def keep_asking(self) -> NoReturn:
        while True:
            summary, views = self._link.summary, {}
            for way, direction in enumerate(directions(summary) if summary else ()):
                if view := await self._link.devices(self._query(direction), way):
                    views[direction] = view
            self.views = views
            warnings = {view.limit for view in views.values() if view.limit}
            if summary and "devices" not in summary:
                warnings = {"This link is no fleet, so --device selects nothing."}
            if not self._warnings:
                for warning in warnings:
                    log.warning(warning)
            self._warnings = warnings
            await asyncio.sleep(_ASK_EVERY_S)

    def _query(self, direction: str) -> Query:
        """A filter chooses the device with that id, or else the only one that it matches."""
        devices = view.found.devices if (view := self.views.get(direction)) else {}
        device = next(iter(devices)) if len(devices) == 1 else self._text
        return Query(filter=self._text, device=device)

    def drawn(self, rows: int) -> Iterator[RenderableType]:
        rows //= len(self.views)
        for direction, view in self.views.items():
            found = view.found
            yield ""
            if not found.chosen or found.matching > 1:
                yield from device_table(found, direction, 2 if found.chosen else max(2, rows - 3))
            if found.chosen:
                yield Text(printable(f"{direction} device {found.query.device}".strip()), "bold")
                frames = frame_facts(view.recent, max(2, rows - 12)) if view.recent else ()
                yield facts_table([*_chosen_facts(found.chosen), *frames])
            if view.limit:
                yield Text(printable(view.limit), "yellow")

    def log_news(self) -> None:
        for direction, view in self.views.items():
            found, marked = view.found, {"direction": direction} if direction == "reverse" else {}
            shown = dict(islice(found.devices.items(), _LOGGED))
            if found.chosen:
                shown = {found.query.device or "": found.chosen.counts}
            records: dict[str, dict[str, Any]] = {
                "devices": {
                    "filter": self._text,
                    "matching": found.matching,
                    "device_count": found.device_count,
                    "worst": [{"device": name, **device_figures(it)} for name, it in shown.items()],
                }
            }
            if view.recent and (sent := view.recent["transmissions"]):
                records["frames"] = {"device": found.query.device, "recent": sent[-5:]}
            for event, record in records.items():
                if record != self._logged.get((direction, event)):
                    log.info(event, **marked, **record)
                self._logged[direction, event] = record


def _chosen_facts(chosen: Chosen) -> Iterator[tuple[str, str]]:
    counts = chosen.counts
    messages, sent = counts["messages"], counts["transmissions"]
    rest = f"{messages['overflow']:,} overflow, {messages['waiting']:,} waiting"
    yield "messages", f"{delivery_line(messages)}, {rest}"
    if repair := repair_text(counts):
        yield from (("frames", delivery_line(counts["frames"])), ("repair", repair))
    else:
        yield "frames", f"{delivery_line(counts['frames'])}, {sent['repeats']:,} retransmissions"
    yield "transmissions", outcomes_line(counts)
    settings = (chosen.channel or {}) | (chosen.link or {})
    if shown := {key: settings[key] for key in _SETTINGS_SHOWN if key in settings}:
        yield "settings", settings_text(shown)
