"""Answers viewers' queries about a fleet's devices, without holding the link up."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import NoReturn

from pydantic import ValidationError

from pipeline.mqtt.message import Message
from pipeline.runtime.device_query import Chosen, Found, Frames, Query, filter_glob, filter_test
from pipeline.runtime.membership.member import Member
from pipeline.runtime.summary import DEVICES_SHOWN
from pipeline.scenario.globs import MAX_ID_LENGTH
from pipeline.scenario.model import Scenario
from stages.chain import Role
from stages.stats.fleet import FleetTally
from stages.stats.fleet_recent import FleetRecent

_MAX_QUERY_BYTES = 2**13
_MOST_WAITING = 16
_IDS_AT_ONCE = 500
_REST_PER_WORK = 9
_SHORTEST_REST_S = 0.02


class DeviceServer:
    """One stage's. It rests after each answer, so that queries get a tenth of its time at most."""

    def __init__(
        self, member: Member, topic: str, answer: Callable[[Query], Awaitable[Found | Frames]]
    ) -> None:
        self._member, self._topic, self._answer = member, topic, answer
        self._waiting: dict[Query, None] = {}
        self._wakeup = asyncio.Event()

    async def listen(self) -> None:
        await self._member.connection.subscribe(self._member.topics.devices, self._hear)

    async def serve(self) -> NoReturn:
        while True:
            await self._wakeup.wait()
            self._wakeup.clear()
            while query := next(iter(self._waiting), None):
                began_s = time.thread_time()
                answer = (await self._answer(query)).model_dump_json()
                del self._waiting[query]
                self._member.connection.publish(self._topic, answer.encode())
                work_s = time.thread_time() - began_s
                await asyncio.sleep(max(_SHORTEST_REST_S, _REST_PER_WORK * work_s))

    def _hear(self, message: Message) -> None:
        is_sink = self._member.role is Role.SINK
        query, fault = _parsed(message.payload), None
        if message.retained:
            fault = "a retained request is an old one"
        elif query is None:
            fault = f"not a JSON object with a filter or a device of {MAX_ID_LENGTH} characters"
        elif len(self._waiting) >= _MOST_WAITING and query not in self._waiting:
            fault = "too many requests are waiting"
        elif is_sink or query.device is not None:
            self._waiting[query] = None
            self._wakeup.set()
        if fault and is_sink:  # The decoder hears it too, and it counts once.
            self._member.ignore(message.topic, fault)


async def find_devices(
    fleet: FleetTally, scenario_of: Callable[[str], Scenario], query: Query
) -> Found:
    ids, fits, matching = list(fleet.ids), filter_test(query.filter), set[str]()
    for start in range(0, len(ids), _IDS_AT_ONCE):
        matching.update(filter(fits, ids[start : start + _IDS_AT_ONCE]))
        await asyncio.sleep(0)
    chosen = None
    if query.device is not None and query.device in fleet.ids:
        settings = scenario_of(query.device)
        chosen = Chosen(
            counts=fleet.named(query.device).summary(),
            channel=settings.channel.model_dump(mode="json"),
            link=settings.link.model_dump(mode="json"),
        )
    return Found(
        query=query,
        device_count=len(ids),
        matching=len(matching),
        glob=filter_glob(query.filter, matching),
        devices=fleet.worst_first(min(len(matching), DEVICES_SHOWN), matching.__contains__),
        chosen=chosen,
    )


async def find_frames(recent: FleetRecent, query: Query) -> Frames:
    return Frames(query=query, recent=recent.of(query.device or "", time.monotonic()))


def _parsed(payload: bytes) -> Query | None:
    try:
        return Query.model_validate_json(payload) if len(payload) <= _MAX_QUERY_BYTES else None
    except ValidationError:
        return None
