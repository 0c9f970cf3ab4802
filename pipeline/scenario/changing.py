"""Checking a request to change a running link."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pipeline.errors import InputError
from pipeline.scenario.fleet import changeable_keys
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import lookup, shown
from pipeline.scenario.parsing.overrides import override_value
from pipeline.scenario.parsing.problems import Problem, blaming_flag, explaining
from pipeline.scenario.runnable import check_runnable
from pipeline.scenario.schedule.values import why_for_no_device, why_unchangeable
from pipeline.scenario.scheduling import check_ending
from pipeline.scenario.timeline import Timeline, refuse
from pipeline.scenario.way_back import is_for_way_back

_MOST_GLOBS = 10_000


def checked_changes(scenario: Scenario, wanted: Mapping[str, Any]) -> dict[str, Any]:
    """Their keys and values as `resolved` has them. Raises InputError if one is wrong.

    Whether they fit the other keys is for `InForce` to say.
    """
    keys, values = changeable_keys(scenario), dict[str, Any]()
    for dotted, typed in wanted.items():
        if (key := lookup(keys, dotted)) is None:
            raise InputError(why_unchangeable(dotted, keys))
        value = override_value(dotted, typed)
        with blaming_flag(key.dotted):
            values[key.dotted] = key.read(value)
    return values


def can_change(scenario: Scenario, told: Mapping[str, Any]) -> bool:
    """Whether an encoder may have told of them. A plain link's are all that is in force."""
    try:
        if not _is_plain(scenario):
            return checked_changes(scenario, told) == told
        is_reverse = bool(scenario.reverse) and any(map(is_for_way_back, told))
        return InForce(scenario, is_reverse=is_reverse).checked(told, None, [], 0) == told
    except InputError:
        return False


def _is_plain(scenario: Scenario) -> bool:
    return not (scenario.devices or scenario.schedule)


class InForce:
    """The changes to one direction that still hold, and whether more would fit them."""

    def __init__(self, scenario: Scenario, *, is_reverse: bool = False) -> None:
        self.log: list[tuple[str | None, dict[str, Any]]] = []
        """By device or glob, in order."""
        self._scenario = scenario
        self._timeline = Timeline(scenario.directions[is_reverse], on_clash=refuse)

    def restart(self, at_ns: int) -> None:
        """Link time and the schedule start over, and the changes hold on."""
        self._timeline = self._timeline.unchanged()
        for glob, changes in self.log:
            self._timeline.change(changes, glob, at_ns)

    def checked(
        self, wanted: Mapping[str, Any], glob: str | None, selected: Sequence[str], at_ns: int
    ) -> dict[str, Any]:
        """As `checked_changes` gives them. `selected` are the devices heard that they are for."""
        values = checked_changes(self._scenario, wanted)
        if glob is not None:
            self._check_glob(values, glob)
        ways: dict[int, Scenario] = {}  # Devices that fare alike share one.
        for device in (glob, *selected):
            try:
                way = self._timeline.trial(values, device, at_ns)
                ways[id(way)] = way
            except Problem as problem:
                whose = "" if device is None else f" for {shown(device)}"
                key = self._timeline.prefix + ".".join(problem.key)
                raise InputError(
                    f"That clashes with what is in force{whose}: {key}: {problem}"
                ) from None
        with explaining(None, under=self._timeline.prefix.rstrip(".")):
            for way in ways.values():
                check_runnable(way.model_copy(update={"devices": None}))
        try:
            check_ending(self._timeline, glob, at_ns, values)
        except Problem as problem:
            raise InputError(str(problem)) from None
        return values

    def add(self, values: Mapping[str, Any], glob: str | None, at_ns: int) -> dict[str, Any]:
        """Returns what to tell the stages. On a plain link, that repeats all that is in force."""
        told = self._all() | dict(values) if _is_plain(self._scenario) else dict(values)
        self._timeline.change(values, glob, at_ns)
        for earlier_glob, earlier in self.log:
            for key in told if glob in (None, earlier_glob) else ():
                earlier.pop(key, None)
        self.log = [*(entry for entry in self.log if entry[1]), (glob, dict(told))]
        return told

    def _all(self) -> dict[str, Any]:
        return {key: it for _, changes in self.log for key, it in changes.items()}

    def _check_glob(self, keys: Iterable[str], glob: str) -> None:
        if sum(each is not None for each, _ in self.log) >= _MOST_GLOBS:
            raise InputError(
                f"{_MOST_GLOBS} changes for some devices are in force, which is the limit. "
                "A change for all devices replaces those of its keys."
            )
        for key in keys:
            if not self._timeline.may_have(glob, key):
                raise InputError(why_for_no_device(key, glob))
