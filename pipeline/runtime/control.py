"""Changes to a running link, as asked for from Python or on its `control` topic.

The encoder answers them, and passes each on among its frames. So it acts at one link time in
every stage.
"""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pipeline.errors import InputError
from pipeline.logs import log
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message
from pipeline.runtime.membership.member import Member
from pipeline.scenario.changing import InForce, of_direction
from pipeline.scenario.globs import read_glob, selects
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.problems import blaming_flag
from pipeline.scenario.way_back import is_for_way_back
from stages.base.stage import Stage
from stages.encoder import EncoderStage
from stages.settings import SECOND_NS

MAX_REQUEST_BYTES = 2**14
_MOST_GLOBS = 10_000


class Control:
    """On a two-way link, both encoders check a whole request, and each applies its own part."""

    def __init__(
        self, scenario: Scenario, other_runs: Callable[[], bool], *, is_reverse: bool
    ) -> None:
        self.changes_made = 0
        self._scenario = scenario
        self._other_runs, self._is_reverse = other_runs, is_reverse
        self._topics = LinkTopics(scenario.root_topic)
        self._encoder: EncoderStage | None = None
        self._in_force = InForce(scenario)

    async def listen(self, member: Member) -> None:
        await member.connection.subscribe(self._topics.control, partial(self._hear, member))

    def steer(self, stage: Stage) -> None:
        """Changes stay in force when a service restarts. Only the encoder takes them."""
        if isinstance(stage, EncoderStage):
            self._encoder = stage
            self._in_force.restart(stage.now_ns())
            for device, changes in self._in_force.log:
                if ours := self._own(changes):
                    stage.change(ours, device)

    def checked_glob(self, device: object) -> str:
        if not self._scenario.devices:
            raise InputError("This link is no fleet: its scenario has no devices key.")
        if len(self._in_force.log) >= _MOST_GLOBS:
            raise InputError(
                f"{_MOST_GLOBS} changes for some devices are in force, which is the limit. "
                "A change for all devices replaces those of its keys."
            )
        with blaming_flag("device"):
            return read_glob(device)

    def checked(self, wanted: Mapping[str, Any], device: str | None) -> dict[str, Any]:
        if not wanted:
            raise InputError('The request changes nothing. Send, for one, {"channel.p": 0.02}.')
        is_for_both = self._scenario.reverse and len(set(map(is_for_way_back, wanted))) == 2
        if self._encoder is None or (is_for_both and not self._other_runs()):
            raise InputError("The link is still waiting for some of its stages.")
        selected, now_ns = self._selected(device), self._encoder.now_ns()
        return self._in_force.checked(wanted, device, selected, now_ns)

    def apply(self, values: dict[str, Any], device: str | None) -> dict[str, Any]:
        """Both are as checked. Returns the answer."""
        assert self._encoder
        told = self._in_force.add(values, device, self._encoder.now_ns())
        if not (ours := self._own(values)):
            return {"ok": True}
        link_time_s = self._encoder.change(self._own(told), device) / SECOND_NS
        self.changes_made += 1
        chosen: dict[str, Any] = {}
        if device is not None:
            chosen = {"device": device, "devices": len(self._selected(device))}
        log.info("changed", set=ours, link_time_s=link_time_s, **chosen)
        return {"ok": True, "set": values, "link_time_s": link_time_s, **chosen}

    def _hear(self, member: Member, message: Message) -> None:
        if message.retained:
            member.ignore(message.topic, "a retained request is an old one")
            return
        request: dict[str, Any] = {}
        wanted: dict[str, Any] = {}
        try:
            request = _parsed(message.payload)
            wanted = {key: value for key, value in request.items() if key not in ("id", "device")}
            device = self.checked_glob(request["device"]) if "device" in request else None
            answer = self.apply(self.checked(wanted, device), device)
        except InputError as error:
            answer = {"ok": False, "error": str(error)}
        is_all_reverse = self._scenario.reverse and wanted and all(map(is_for_way_back, wanted))
        if self._is_reverse != bool(is_all_reverse):
            return  # The other encoder answers.
        if not answer["ok"]:
            member.ignore(message.topic, answer["error"])
        if isinstance(request.get("id"), str | int):
            answer["id"] = request["id"]
        member.connection.publish(self._topics.control_answer, json.dumps(answer).encode())

    def _selected(self, glob: str | None) -> list[str]:
        assert self._encoder
        return [name for name in self._encoder.ids.values() if glob is None or selects(glob, name)]

    def _own(self, changes: dict[str, Any]) -> dict[str, Any]:
        return of_direction(changes, is_reverse=self._is_reverse)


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
