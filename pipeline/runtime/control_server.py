"""An encoder's answers to the requests on a link's `control` topic."""

import asyncio
import hashlib
import json
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from pydantic import BaseModel, ValidationError

from pipeline.errors import InputError
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message
from pipeline.runtime.control import Control
from pipeline.runtime.membership.member import Member

MAX_REQUEST_BYTES = 2**14
_MOST_WAITING = 1000
_VOTE_PATIENCE_S = 3


class _Vote(BaseModel):
    """What one direction makes of its part of a request."""

    request: str  # its digest
    reverse: bool
    set: dict[str, Any] = {}
    error: str = ""


@dataclass
class _Request:
    vote: _Vote
    id: object = None
    wanted: dict[str, Any] = field(default_factory=dict)
    device: str | None = None


class ControlServer:
    """Only each direction knows what is in force there, so on a request for both they vote.

    Later requests wait for that, and so all take effect in their order.
    """

    def __init__(self, control: Control, member: Member, topics: LinkTopics) -> None:
        self._control, self._member, self._topics = control, member, topics
        self._waiting: deque[bytes] = deque()
        self._open: tuple[_Request, asyncio.TimerHandle] | None = None
        self._early: tuple[_Vote, float] | None = None  # It came before its request, and when.

    async def listen(self, *, is_two_way: bool) -> None:
        if is_two_way:
            await self._member.connection.subscribe(self._topics.control_votes, self.hear_vote)
        await self._member.connection.subscribe(self._topics.control, self.hear)

    def hear(self, message: Message) -> None:
        if message.retained:
            self._member.ignore(message.topic, "a retained request is an old one")
        elif len(self._waiting) >= _MOST_WAITING:
            self._member.ignore(message.topic, f"{_MOST_WAITING} requests are waiting")
        else:
            self._waiting.append(message.payload[: MAX_REQUEST_BYTES + 1])
            self._go_on()

    def hear_vote(self, message: Message) -> None:
        try:
            vote = _Vote.model_validate_json(message.payload)
        except ValidationError:
            self._member.ignore(message.topic, "not a vote")
            return
        if message.retained or vote.reverse == self._control.is_reverse:
            return
        if self._open and self._open[0].vote.request == vote.request:
            self._close(vote)
        else:
            self._early = vote, time.monotonic()

    def _go_on(self) -> None:
        while self._waiting and not self._open:
            request = self._judged(self._waiting.popleft())
            own = self._control.own_part(request.wanted)
            if 0 < len(own) < len(request.wanted):
                self._put_to_the_vote(request)
            elif own or not (request.wanted or self._control.is_reverse):
                self._settle(request, [request.vote], answers=True)

    def _judged(self, payload: bytes) -> _Request:
        digest = hashlib.sha256(payload).hexdigest()[:16]
        request = _Request(_Vote(request=digest, reverse=self._control.is_reverse))
        try:
            keys = _parsed(payload)
            request.id = keys.pop("id", None)
            request.wanted = {key: value for key, value in keys.items() if key != "device"}
            if "device" in keys:
                request.device = self._control.checked_glob(keys["device"])
            request.vote.set = self._control.checked(request.wanted, request.device)
        except InputError as error:
            request.vote.error = str(error)
        return request

    def _put_to_the_vote(self, request: _Request) -> None:
        self._publish(self._topics.control_votes, dict(request.vote))
        early, self._early = self._early, None
        is_fresh = early and time.monotonic() - early[1] < _VOTE_PATIENCE_S
        if early and is_fresh and early[0].request == request.vote.request:
            self._settle_for_both(request, early[0])
        else:
            timer = asyncio.get_running_loop().call_later(_VOTE_PATIENCE_S, self._close, None)
            self._open = request, timer

    def _close(self, other: _Vote | None) -> None:
        assert self._open
        (request, timer), self._open = self._open, None
        timer.cancel()
        silence = (
            f"The other direction did not answer within {_VOTE_PATIENCE_S} s. This one is "
            "unchanged; the summary will show whether the other is."
        )
        if other is None and self._control.is_reverse:  # The other has no such news to answer with.
            self._member.ignore(self._topics.control, silence)
        self._settle_for_both(request, other or request.vote.model_copy(update={"error": silence}))
        self._go_on()

    def _settle_for_both(self, request: _Request, other: _Vote) -> None:
        self._settle(request, [request.vote, other], answers=not self._control.is_reverse)

    def _settle(self, request: _Request, votes: list[_Vote], *, answers: bool) -> None:
        answer: dict[str, Any]
        if errors := [vote.error for vote in votes if vote.error]:
            answer = {"ok": False, "error": errors[0]}
        else:
            values = {key: value for vote in votes for key, value in vote.set.items()}
            facts = self._control.apply(request.vote.set, request.device)
            answer = {"ok": True, "set": values, **facts}
        if errors and answers:
            self._member.ignore(self._topics.control, errors[0])
        if isinstance(request.id, str | int):
            answer["id"] = request.id
        if answers:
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
