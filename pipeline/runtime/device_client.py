"""Asks one direction of a fleet about its devices, or makes do with its summary."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ValidationError

from pipeline.errors import RunError
from pipeline.mqtt.connection import Connection, Message
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.runtime.device_query import Chosen, Found, Frames, Query, filter_glob, filter_test
from pipeline.runtime.summary import Summary
from stages.stats.recent import Recent

_PATIENCE_S = 2.5
_MAX_ANSWER_BYTES = 2**20

_Answer = TypeVar("_Answer", Found, Frames)


@dataclass(frozen=True)
class DeviceView:
    found: Found
    recent: Recent | None = None
    """Of the chosen device."""
    limit: str | None = None
    """Why not all that was asked for is here."""


def found_in(summary: Summary, query: Query) -> Found:
    """Among the devices that the summary holds. An empty filter matches the others too."""
    held, fits = summary.get("devices", {}), filter_test(query.filter)
    count = summary.get("device_count", len(held))
    devices = {device: counts for device, counts in held.items() if fits(device)}
    return Found.model_construct(
        query=query,
        device_count=count,
        matching=len(devices) if query.filter else count,
        glob=filter_glob(query.filter, devices),
        devices=devices,
        chosen=Chosen.model_construct(counts=held[query.device]) if query.device in held else None,
    )


class DeviceClient:
    def __init__(self, connection: Connection, topics: LinkTopics) -> None:
        self._connection, self._topics = connection, topics
        self._has_subscribed = False
        self._found: dict[asyncio.Future[Found], Query] = {}
        self._frames: dict[asyncio.Future[Frames], Query] = {}

    async def view(self, query: Query, summary: Summary) -> DeviceView:
        if query == Query():
            return DeviceView(found_in(summary, query))
        found, frames = await self._ask(query)
        recent = frames.recent if frames else None
        if found:
            is_whole = frames or query.device is None
            return DeviceView(found, recent, None if is_whole else "The decoder did not answer.")
        limit = (
            f"Nothing answered on {self._topics.devices}: the link is away or busy, or you may not "
            f"publish there. So this covers only the {len(summary.get('devices', {})):,} worst "
            "devices of the last summary, without their frames."
        )
        return DeviceView(found_in(summary, query), None, limit)

    async def _ask(self, query: Query) -> tuple[Found | None, Frames | None]:
        if self._connection.connected and not self._has_subscribed:
            self._has_subscribed = True
            with suppress(RunError):  # Refused, so no answer will come.
                await self._connection.subscribe(f"{self._topics.devices}/+", self._hear)
        found, frames = asyncio.Future[Found](), asyncio.Future[Frames]()
        self._found[found] = self._frames[frames] = query
        try:
            self._connection.publish(self._topics.devices, query.model_dump_json().encode())
            awaited: list[asyncio.Future[Any]] = (
                [found] if query.device is None else [found, frames]
            )
            await asyncio.wait(awaited, timeout=_PATIENCE_S)
        finally:
            del self._found[found], self._frames[frames]
        return found.result() if found.done() else None, frames.result() if frames.done() else None

    def _hear(self, message: Message) -> None:
        if message.retained or len(message.payload) > _MAX_ANSWER_BYTES or not self._found:
            return
        with suppress(ValidationError):
            if message.topic == self._topics.device_counts:
                _settle(self._found, Found.model_validate_json(message.payload, strict=True))
            elif message.topic == self._topics.device_frames:
                _settle(self._frames, Frames.model_validate_json(message.payload, strict=True))


def _settle(awaited: dict[asyncio.Future[_Answer], Query], answer: _Answer) -> None:
    for future, query in awaited.items():
        if query == answer.query and not future.done():
            future.set_result(answer)
