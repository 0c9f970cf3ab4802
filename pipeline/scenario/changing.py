"""Checking a request to change a running link."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import getitem
from typing import Any, NoReturn

from pipeline.errors import InputError
from pipeline.scenario.fleet import changeable_keys
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import folded, shown
from pipeline.scenario.parsing.problems import Problem
from pipeline.scenario.schedule.values import Key, why_unchangeable
from pipeline.scenario.timeline import Timeline
from pipeline.scenario.way_back import is_for_way_back


def checked_changes(
    scenario: Scenario, wanted: Mapping[str, Any], in_force: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Their keys and values as `resolved` has them. Raises InputError if one is wrong.

    Where devices or a schedule give keys other values, whether they fit is for `Fit` to say.
    """
    keys = changeable_keys(scenario)
    allowed = {folded(key): key for key in keys}
    for key in wanted:
        if folded(key) not in allowed:
            raise InputError(why_unchangeable(key, allowed.values()))
    if scenario.devices or scenario.schedule:
        return dict(_read(keys[allowed[folded(key)]], typed) for key, typed in wanted.items())
    names = [key for name, key in allowed.items() if name in map(folded, wanted)]
    earlier = {key: each for key, each in (in_force or {}).items() if key not in names}
    after = load_scenario(scenario, {**earlier, **wanted}).resolved()
    values = {key: reduce(getitem, key.split("."), after) for key in names}
    load_scenario(scenario, earlier | values)  # as the other stages will
    return values


def can_change(scenario: Scenario, changes: Mapping[str, Any]) -> bool:
    """Whether they are as `checked_changes` gives them."""
    try:
        return checked_changes(scenario, changes) == changes
    except InputError:
        return False


class Fit:
    """Whether changes fit what the settings, the schedule and earlier changes have put in force."""

    def __init__(self, scenario: Scenario) -> None:
        self._timelines = [Timeline(way, on_clash=_refuse) for way in scenario.directions]

    def check(self, changes: Mapping[str, Any], devices: Iterable[str | None], at_ns: int) -> None:
        """Raises InputError if they clash for one of these devices."""
        ways = self._by_way(changes)
        for device in devices:
            try:
                for timeline, own in ways:
                    timeline.rehearse(own, device, at_ns)
            except Problem as problem:
                whose = "" if device is None else f" for {shown(device)}"
                raise InputError(f"That clashes with what is in force{whose}: {problem}") from None

    def remember(self, changes: Mapping[str, Any], device: str | None, at_ns: int) -> None:
        for timeline, own in self._by_way(changes):
            timeline.change(own, device, at_ns)

    def _by_way(self, changes: Mapping[str, Any]) -> list[tuple[Timeline, dict[str, Any]]]:
        return [
            (timeline, {key: it for key, it in changes.items() if is_for_way_back(key) == is_back})
            for timeline, is_back in zip(self._timelines, (False, True), strict=False)
        ]


def _refuse(problem: Problem) -> NoReturn:
    raise problem


def _read(key: Key, typed: object) -> tuple[str, Any]:
    try:
        return key.dotted, key.read(typed)
    except ValueError as error:
        raise InputError(f"{key.dotted}: {error}") from None
