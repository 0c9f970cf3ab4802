"""Checking a request to change a running link."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import getitem
from typing import Any, NoReturn

from pipeline.errors import InputError
from pipeline.scenario.fleet import changeable_keys
from pipeline.scenario.globs import is_glob
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import folded, shown
from pipeline.scenario.parsing.problems import Problem
from pipeline.scenario.schedule.values import Key, why_for_no_device, why_unchangeable
from pipeline.scenario.timeline import Timeline
from pipeline.scenario.way_back import is_for_way_back


def checked_changes(
    scenario: Scenario, wanted: Mapping[str, Any], in_force: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Their keys and values as `resolved` has them. Raises InputError if one is wrong.

    Where devices or a schedule give keys other values, whether they fit is for `InForce` to say.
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


def of_direction(changes: Mapping[str, Any], *, is_reverse: bool) -> dict[str, Any]:
    return {key: it for key, it in changes.items() if is_for_way_back(key) == is_reverse}


class InForce:
    """The changes to a running link that still hold, both ways, and whether more would fit them."""

    def __init__(self, scenario: Scenario) -> None:
        self.log: list[tuple[str | None, dict[str, Any]]] = []
        """By device or glob, in order."""
        self._scenario = scenario
        self._is_plain = not (scenario.devices or scenario.schedule)
        self._unchanged = [Timeline(way, on_clash=_refuse) for way in scenario.directions]
        self.restart(0)

    def restart(self, at_ns: int) -> None:
        """Link time and the schedule start over, and the changes hold on."""
        self._timelines = [each.unchanged() for each in self._unchanged]
        for glob, changes in self.log:
            for timeline, own in self._by_way(changes):
                timeline.change(own, glob, at_ns)

    def checked(
        self, wanted: Mapping[str, Any], glob: str | None, selected: Sequence[str], at_ns: int
    ) -> dict[str, Any]:
        """As `checked_changes` gives them. `selected` are the devices heard that they are for."""
        if self._is_plain:
            return checked_changes(self._scenario, wanted, self._all())
        values = checked_changes(self._scenario, wanted)
        for timeline, own in self._by_way(values):
            if glob is not None and (selected or not is_glob(glob)):
                _check_keys(timeline, own, glob, selected)
            for device in (glob, *selected):
                _check_fit(timeline, own, device, at_ns)
        return values

    def add(self, values: Mapping[str, Any], glob: str | None, at_ns: int) -> dict[str, Any]:
        """Returns what to tell the stages. On a plain link, that repeats all that is in force."""
        told = self._all() | dict(values) if self._is_plain else dict(values)
        for timeline, own in self._by_way(values):
            timeline.change(own, glob, at_ns)
        for earlier_glob, earlier in self.log:
            for key in told if glob in (None, earlier_glob) else ():
                earlier.pop(key, None)
        self.log = [*(entry for entry in self.log if entry[1]), (glob, dict(told))]
        return told

    def _all(self) -> dict[str, Any]:
        return {key: it for _, changes in self.log for key, it in changes.items()}

    def _by_way(self, changes: Mapping[str, Any]) -> list[tuple[Timeline, dict[str, Any]]]:
        return [
            (timeline, of_direction(changes, is_reverse=is_reverse))
            for timeline, is_reverse in zip(self._timelines, (False, True), strict=False)
        ]


def _check_keys(
    timeline: Timeline, keys: Iterable[str], glob: str, selected: Sequence[str]
) -> None:
    for key in keys:
        if not any(timeline.has_key(device, key) for device in (glob, *selected)):
            raise InputError(why_for_no_device(key, glob))


def _check_fit(timeline: Timeline, own: Mapping[str, Any], device: str | None, at_ns: int) -> None:
    try:
        timeline.rehearse(own, device, at_ns)
    except Problem as problem:
        whose = "" if device is None else f" for {shown(device)}"
        raise InputError(f"That clashes with what is in force{whose}: {problem}") from None


def _refuse(problem: Problem) -> NoReturn:
    raise problem


def _read(key: Key, typed: object) -> tuple[str, Any]:
    try:
        return key.dotted, key.read(typed)
    except ValueError as error:
        raise InputError(f"{key.dotted}: {error}") from None
