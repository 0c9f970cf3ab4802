"""What a link tells other programs while it runs: `stats`, `recent` and a fleet's `devices`."""

import asyncio
import itertools
import json
import time
from collections.abc import Awaitable, Callable, Mapping
from functools import partial

from pipeline.runtime.device_server import DeviceServer, find_devices, find_frames
from pipeline.runtime.membership.member import Member
from pipeline.runtime.summary import Summary
from pipeline.scenario.model import Scenario
from stages.base.stage import first_to_end
from stages.chain import Role
from stages.stats.fleet import FleetTally
from stages.stats.fleet_recent import FleetRecent
from stages.stats.recent import Recent, RecentEvents

_TICKS_PER_SECOND = 4
_RANKED_AT_ONCE, _RANKING_PAUSE_S = 100, 0.04


class Publisher:
    """`stats` comes from the sink and `recent` from the decoder, if they run in this process."""

    def __init__(
        self,
        members: Mapping[Role, Member],
        summary: Callable[[], Summary],
        fleet: FleetTally | None,
        scenario_of: Callable[[str], Scenario],
    ) -> None:
        self.recent = RecentEvents() if fleet is None else FleetRecent()
        self._members, self._summary = members, summary
        self._fleet, self._scenario_of = fleet, scenario_of
        self._servers: list[DeviceServer] = []

    async def listen(self) -> None:
        """For queries about devices, if the link is a fleet."""
        if self._fleet is not None and (sink := self._members.get(Role.SINK)):
            counts = partial(find_devices, self._fleet, self._scenario_of)
            self._servers.append(DeviceServer(sink, sink.topics.device_counts, counts))
        if isinstance(self.recent, FleetRecent) and (decoder := self._members.get(Role.DECODER)):
            frames = partial(find_frames, self.recent)
            self._servers.append(DeviceServer(decoder, decoder.topics.device_frames, frames))
        for server in self._servers:
            await server.listen()

    def described(self) -> Recent:
        if isinstance(self.recent, FleetRecent):
            return self.recent.sample(time.monotonic())
        return self.recent.described()

    async def keep_publishing(self, has_changed: Callable[[], Awaitable[bool]]) -> None:
        jobs = [self._tick(has_changed), *(each.serve() for each in self._servers)]
        await first_to_end(*jobs, *([] if self._fleet is None else [_keep_ranked(self._fleet)]))

    async def _tick(self, has_changed: Callable[[], Awaitable[bool]]) -> None:
        """Once a second, and more often just after a change, whose effect somebody awaits."""
        eager_until = 0
        for tick in itertools.count():
            if await has_changed():
                eager_until = tick + _TICKS_PER_SECOND
            if tick % _TICKS_PER_SECOND == 0 or tick < eager_until:
                self.publish()
            await asyncio.sleep(1 / _TICKS_PER_SECOND)

    def publish(self) -> None:
        if (decoder := self._members.get(Role.DECODER)) and self.recent.has_news:
            _publish(decoder, decoder.topics.recent, self.described())
        if sink := self._members.get(Role.SINK):
            _publish(sink, sink.topics.stats, self._summary())


async def _keep_ranked(fleet: FleetTally) -> None:
    """A little at a time. Left to each summary, it would hold a busy fleet up for 10 ms."""
    while True:
        is_busy = fleet.catch_up(_RANKED_AT_ONCE)
        await asyncio.sleep(_RANKING_PAUSE_S if is_busy else 1 / _TICKS_PER_SECOND)


def _publish(member: Member, topic: str, content: object) -> None:
    member.connection.publish(topic, json.dumps(content).encode())
