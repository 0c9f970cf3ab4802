"""A link that runs elsewhere, followed and steered through its public topics alone."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from enum import StrEnum
from functools import partial
from typing import Any, NoReturn

from pydantic import ValidationError

from pipeline.errors import InputError, RunError
from pipeline.mqtt.connection import BrokerAddress, Connection, Message
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.runtime.control_server import MAX_REQUEST_BYTES, Answer
from pipeline.runtime.device_client import DeviceClient, DeviceView
from pipeline.runtime.device_query import Query
from pipeline.runtime.membership.peers import HEARTBEAT_S, Peers
from pipeline.runtime.membership.status import State, parse_status
from pipeline.runtime.summary import Summary, directions, parse_recent, parse_summary
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.stats.recent import Recent

ANSWER_PATIENCE_S = 5.0


class Condition(StrEnum):
    NO_BROKER = "no broker"
    UNHEARD = "unheard"
    GATHERING = "gathering"
    RUNNING = "running"
    STOPPED = "stopped"  # a stage was told to, by Ctrl-C or SIGTERM
    BROKEN = "broken"  # a stage has failed, been killed or fallen silent
    FINISHED = "finished"


class RemoteLink:
    """Enter `connected()`, and run `failed()` beside the work. The broker may come and go.

    What a broker has retained may be from a run long gone, so it counts only for stages that have
    been heard live. What cannot be read is ignored.
    """

    def __init__(self, name: str, address: BrokerAddress, topic_prefix: str = "noisylink") -> None:
        checked = load_scenario({"name": name, "topic_prefix": topic_prefix})
        self.name, self.address = checked.name, address
        self.topics = LinkTopics(checked.root_topic)
        self.summary: Summary | None = None
        self.recent: list[Recent | None] = [None, None]
        """Forward, and on any way back."""
        self.connection = Connection(address, role="client", patience_s=None)
        self._ways = [self.topics, LinkTopics(self.topics.reverse)]
        self._devices = [DeviceClient(self.connection, topics) for topics in self._ways]
        self._peers = Peers()
        self._awaited: dict[str, asyncio.Future[Answer]] = {}

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[None]:
        async with self.connection:
            await self.connection.subscribe(self.topics.stats, self._hear_stats)
            for way, topics in enumerate(self._ways):
                await self.connection.subscribe(topics.recent, partial(self._hear_recent, way))
            await self.connection.subscribe(self.topics.status(), self._hear_status)
            await self.connection.subscribe(self.topics.control_answer, self._hear_answer)
            clock = asyncio.create_task(self._time_silences())
            try:
                yield
            finally:
                clock.cancel()

    async def failed(self) -> NoReturn:
        await self.connection.failed()

    @property
    def frames_expected(self) -> int | None:
        source = self._peers.statuses.get(Role.SOURCE)
        return source.frames_expected if source else None

    def states(self) -> dict[Role, State | None]:
        """None for a stage that has not been heard, and for all while the broker is away."""
        is_connected = self.connection.connected
        return {role: self._peers.state(role) if is_connected else None for role in Role}

    def errors(self) -> dict[Role, str]:
        """Why stages have failed."""
        return {role: status.error for role, status in self._peers.statuses.items() if status.error}

    def condition(self) -> Condition:
        states = set(self.states().values())
        if self._peers.state(Role.SINK) is State.FINISHED or self._has_last_summary():
            return Condition.FINISHED
        if {status.state for status in self._peers.statuses.values()} == {State.STOPPED}:
            return Condition.STOPPED  # An embedded broker goes with its link.
        if not self.connection.connected:
            return Condition.NO_BROKER
        if states == {None}:
            return Condition.UNHEARD
        if State.STOPPED in states and self._is_finite():
            states.discard(State.FAILED)  # The other stages cannot go on without it.
        if states & {State.FAILED, State.LOST}:
            return Condition.BROKEN
        if State.STOPPED in states:
            return Condition.STOPPED
        # Heartbeats come one by one, and any stage runs only once all five are there.
        if State.RUNNING in states and not states & {State.WAITING, State.READY}:
            return Condition.RUNNING
        return Condition.GATHERING

    async def change(self, wanted: Mapping[str, Any], device: str | None = None) -> Answer:
        """A string is YAML as typed. Raises InputError if refused, and RunError if unanswered."""
        if reserved := wanted.keys() & {"id", "device"}:
            raise InputError(f"{reserved.pop()!r} is no key. Keys look like channel.p.")
        request_id = secrets.token_hex(8)
        chosen = {} if device is None else {"device": device}
        request = json.dumps({**wanted, **chosen, "id": request_id}).encode()
        if len(request) > MAX_REQUEST_BYTES:
            raise InputError(f"The change is too long: a link takes {MAX_REQUEST_BYTES} bytes.")
        answered = self._awaited[request_id] = asyncio.Future[Answer]()
        try:
            # At QoS 0, so that a change given up for lost cannot arrive after an outage.
            self.connection.publish(self.topics.control, request)
            answer = await asyncio.wait_for(answered, ANSWER_PATIENCE_S)
        except TimeoutError:
            raise RunError(self._why_unanswered()) from None
        finally:
            del self._awaited[request_id]
        if not answer.ok:
            raise InputError(answer.error)
        return answer

    async def devices(self, query: Query, way: int = 0) -> DeviceView | None:
        """Of a fleet's forward direction, or with `way` 1 of its way back. None if it has none."""
        ways = list(directions(self.summary).values()) if self.summary else []
        if way >= len(ways) or "devices" not in ways[way]:
            return None
        return await self._devices[way].view(query, ways[way])

    def _why_unanswered(self) -> str:
        if not self.connection.connected:
            return f"Lost the broker at {self.address} before the link had answered."
        silence = f"Nothing answered on {self.topics.control} within {ANSWER_PATIENCE_S:g} s."
        if any(map(self._peers.is_present, Role)):
            return f"{silence} The link is there. Is its encoder running, and may you publish?"
        return f"No link named {self.name} is running on {self.address}. {silence}"

    def _is_finite(self) -> bool:
        return any(each.terms.get("source") == "finite" for each in self._peers.statuses.values())

    def _has_last_summary(self) -> bool:
        return bool(self.summary and self.summary["complete"])

    def _hear_stats(self, message: Message) -> None:
        if not message.retained:
            self.summary = parse_summary(message.payload) or self.summary

    def _hear_recent(self, way: int, message: Message) -> None:
        if not message.retained:
            self.recent[way] = parse_recent(message.payload) or self.recent[way]

    def _hear_status(self, message: Message) -> None:
        status = parse_status(message.payload, message.topic)
        if status and (not message.retained or self._peers.knows(status)):
            if status.state is State.WAITING and self._has_last_summary():
                self.summary, self.recent = None, [None, None]  # The name has passed to a new run.
            self._peers.hear(status)

    def _hear_answer(self, message: Message) -> None:
        try:
            answer = Answer.model_validate_json(message.payload)
        except ValidationError:
            return
        if (answered := self._awaited.get(answer.id)) and not answered.done():
            answered.set_result(answer)

    async def _time_silences(self) -> NoReturn:
        while True:
            await asyncio.sleep(HEARTBEAT_S)
            if self.connection.connected:
                self._peers.pass_time(HEARTBEAT_S)
