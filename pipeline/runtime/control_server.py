"""An encoder's answers to the requests on a link's `control` topic."""

import asyncio
import json
import secrets
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pipeline.errors import InputError
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message
from pipeline.runtime.control import Control
from pipeline.runtime.membership.member import Member

MAX_REQUEST_BYTES = 2**14
# For the way back's answer, and for a request's turn. Together they end before `set` gives up.
_PATIENCE_S = 2
_MOST_WAITING = 1000


class Answer(BaseModel):
    model_config = ConfigDict(strict=True)

    id: str
    ok: bool
    set: dict[str, Any] = {}
    link_time_s: float = Field(default=0, ge=0, allow_inf_nan=False)
    device: str | None = None
    devices: int = Field(default=0, ge=0)  # how many of those heard so far it selects
    error: str = "The link refused the change."


@dataclass
class _Request:
    id: object = None
    device: str | None = None
    values: dict[str, Any] = field(default_factory=dict)  # this direction's, as checked


class ControlServer:
    """The forward direction checks its part, has the way back make its own, and only then acts.

    Later requests wait for that, and so all take effect in their order.
    """

    def __init__(self, control: Control, member: Member) -> None:
        self._control, self._member, self._topics = control, member, member.topics
        self._way_back = LinkTopics(self._topics.reverse)
        self._waiting: deque[tuple[bytes, float]] = deque()  # with when each came
        self._passed_on: tuple[str, _Request, asyncio.TimerHandle] | None = None

    async def listen(self) -> None:
        if self._control.has_way_back:
            await self._member.connection.subscribe(self._way_back.control_answer, self.hear_answer)
        await self._member.connection.subscribe(self._topics.control, self.hear)

    def hear(self, message: Message) -> None:
        if message.retained:
            self._member.ignore(message.topic, "a retained request is an old one")
        elif not self._passed_on:
            self._take(message.payload)
        elif len(self._waiting) >= _MOST_WAITING:
            self._member.ignore(message.topic, f"{_MOST_WAITING} requests are waiting")
        else:
            self._waiting.append((message.payload[: MAX_REQUEST_BYTES + 1], time.monotonic()))

    def hear_answer(self, message: Message) -> None:
        try:
            answer = Answer.model_validate_json(message.payload)
        except ValidationError:
            self._member.ignore(message.topic, "not an answer")
            return
        if self._passed_on and answer.id == self._passed_on[0]:
            self._finish(answer)

    def _take(self, payload: bytes, *, is_late: bool = False) -> None:
        request, control = _Request(), self._control
        try:
            wanted = _parsed(payload)
            request.id = wanted.pop("id", None)
            if is_late:
                raise InputError("Nothing was changed, as earlier requests took too long.")
            if "device" in wanted:
                request.device = control.checked_glob(wanted.pop("device"))
            own, back = control.parts(wanted)
            request.values = control.checked(own, request.device)
        except InputError as error:
            self._member.ignore(self._topics.control, str(error))
            self._answer(request, {"ok": False, "error": str(error)})
            return
        if back:
            self._pass_on(request, back)
        else:
            self._apply(request, {})

    def _pass_on(self, request: _Request, keys: dict[str, Any]) -> None:
        token = secrets.token_hex(8)
        timer = asyncio.get_running_loop().call_later(_PATIENCE_S, self._give_up)
        self._passed_on = token, request, timer
        chosen = {} if request.device is None else {"device": request.device}
        self._publish(self._way_back.control, {**keys, **chosen, "id": token})

    def _give_up(self) -> None:
        error = (
            f"The way back did not answer within {_PATIENCE_S} s, and may yet make its part of "
            "the change. The forward direction is as it was."
        )
        self._member.ignore(self._topics.control, error)
        self._finish(Answer(id="", ok=False, error=error))

    def _finish(self, answer: Answer) -> None:
        assert self._passed_on
        (_, request, timer), self._passed_on = self._passed_on, None
        timer.cancel()
        if answer.ok:
            self._apply(request, answer.model_dump(exclude_unset=True, exclude={"id"}))
        else:
            self._answer(request, {"ok": False, "error": answer.error})
        while self._waiting and not self._passed_on:
            payload, came = self._waiting.popleft()
            self._take(payload, is_late=time.monotonic() - came > _PATIENCE_S)

    def _apply(self, request: _Request, back: dict[str, Any]) -> None:
        facts = self._control.apply(request.values, request.device) if request.values else {}
        values = request.values | back.get("set", {})
        self._answer(request, {"ok": True, **back, "set": values, **facts})

    def _answer(self, request: _Request, answer: dict[str, Any]) -> None:
        if isinstance(request.id, str | int):
            answer["id"] = request.id
        self._publish(self._topics.control_answer, answer)

    def _publish(self, topic: str, content: dict[str, Any]) -> None:
        self._member.connection.publish(topic, json.dumps(content).encode())


def _parsed(payload: bytes) -> dict[str, Any]:
    try:
        request = json.loads(payload) if len(payload) <= MAX_REQUEST_BYTES else None
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict):
        raise InputError(
            f'A request is a JSON object of up to {MAX_REQUEST_BYTES} bytes: {{"channel.p": 0.02}}.'
        )
    return request
