"""The keys that are in force now in one direction, as far as this process knows."""

import asyncio
from collections.abc import Iterable
from typing import cast

from pipeline.runtime.summary import Settings, settings_summary
from pipeline.scenario.changing import can_change
from pipeline.scenario.model import Scenario
from pipeline.scenario.timeline import Timeline
from stages.chain import Role, Stages
from stages.settings import Link
from stages.stats.history import Change, History


class Current:
    def __init__(self, history: History, stages: Stages) -> None:
        self._history, self._stages = history, stages
        self._shown = self.scenario()
        self._settings = settings_summary(self._shown)
        self._changes_followed = 0
        self._following = asyncio.Lock()

    def scenario(self, device: str | None = None) -> Scenario:
        return cast(Timeline, self._history.conditions).scenario_at(device, self._now_ns())

    def link(self, device: str | None = None) -> Link:
        return self._history.conditions.at(device, self._now_ns())[0]

    def settings(self, *, is_final: bool) -> Settings:
        """Theory may be slow, so during a run they are as `follow` last found them."""
        if is_final and (scenario := self.scenario()) is not self._shown:
            self._shown, self._settings = scenario, settings_summary(scenario)
        return self._settings

    async def follow(self) -> bool:
        """Returns whether `set` has changed anything since the last call."""
        async with self._following:
            followed, self._changes_followed = self._changes_followed, self._history.changes_made
            if (scenario := self.scenario()) is not self._shown:
                settings = await asyncio.to_thread(settings_summary, scenario)
                self._shown, self._settings = scenario, settings
            return followed != self._changes_followed

    def hear(self, changes: Iterable[Change], whole: Scenario) -> None:
        """New ones from the summary of a sink elsewhere, which anyone may publish."""
        for change in changes:
            if "scheduled" not in change and can_change(whole, change["set"]):
                self._history.conditions.change(change["set"], change.get("device"), self._now_ns())

    def _now_ns(self) -> int:
        if Role.SINK in self._stages or not self._stages:
            return max(0, self._history.now_ns)
        return next(iter(self._stages.values())).clock.now()
