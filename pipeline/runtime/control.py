"""Changes to one direction of a running link.

The encoder passes each on among its frames. So it acts at one link time in every stage.
"""

from collections.abc import Callable, Mapping
from typing import Any

from pipeline.errors import InputError
from pipeline.logs import log
from pipeline.scenario.changing import InForce
from pipeline.scenario.globs import read_glob, selects
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.problems import blaming_flag
from pipeline.scenario.way_back import is_for_way_back
from stages.base.stage import Stage
from stages.encoder import EncoderStage
from stages.settings import SECOND_NS


class Control:
    """On a two-way link, each direction checks and applies its own part of a request."""

    def __init__(
        self, scenario: Scenario, has_other: Callable[[], bool], *, is_reverse: bool
    ) -> None:
        self.changes_made = 0
        self.has_way_back = bool(scenario.reverse) and not is_reverse
        self._scenario, self._has_other, self._is_reverse = scenario, has_other, is_reverse
        self._encoder: EncoderStage | None = None
        self._in_force = InForce(scenario, is_reverse=is_reverse)

    def steer(self, stage: Stage) -> None:
        """Changes stay in force when a service restarts. Only the encoder takes them."""
        if isinstance(stage, EncoderStage):
            self._encoder = stage
            self._in_force.restart(stage.now_ns())
            for device, changes in self._in_force.log:
                stage.change(changes, device)

    def parts(self, wanted: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its own keys, and those to pass on to the way back."""
        if not wanted:
            raise InputError('The request changes nothing. Send, for one, {"channel.p": 0.02}.')
        if self._is_reverse and not all(map(is_for_way_back, wanted)):
            raise InputError("The way back takes only keys that start with reverse.")
        back = {key: wanted[key] for key in wanted if self.has_way_back and is_for_way_back(key)}
        if self._encoder is None or (back and not self._has_other()):
            raise InputError("The link is still waiting for some of its stages.")
        return {key: wanted[key] for key in wanted if key not in back}, back

    def checked_glob(self, device: object) -> str:
        if not self._scenario.devices:
            raise InputError("This link is no fleet: its scenario has no devices key.")
        with blaming_flag("device"):
            return read_glob(device)

    def checked(self, own: Mapping[str, Any], device: str | None) -> dict[str, Any]:
        assert self._encoder
        if not own:
            return {}
        return self._in_force.checked(own, device, self._selected(device), self._encoder.now_ns())

    def apply(self, values: dict[str, Any], device: str | None) -> dict[str, Any]:
        """Both are as checked. Returns from when it holds, and for whom."""
        assert self._encoder
        told = self._in_force.add(values, device, self._encoder.now_ns())
        facts: dict[str, Any] = {"link_time_s": self._encoder.change(told, device) / SECOND_NS}
        self.changes_made += 1
        if device is not None:
            facts |= {"device": device, "devices": len(self._selected(device))}
        log.info("changed", set=values, **facts)
        return facts

    def _selected(self, glob: str | None) -> list[str]:
        assert self._encoder
        return [name for name in self._encoder.ids.values() if glob is None or selects(glob, name)]
