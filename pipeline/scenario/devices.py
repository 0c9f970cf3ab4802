"""The `devices` key: how a fleet's messages name their devices."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, ClassVar

from pydantic import Field, PlainSerializer, PlainValidator

from pipeline.hosts import HostPort
from pipeline.mqtt.topics import check_filter, regex_of
from pipeline.scenario.channels.registry import CHANNELS
from pipeline.scenario.globs import MAX_ID_LENGTH, read_glob
from pipeline.scenario.parsing.fields import reads, text, whole
from pipeline.scenario.parsing.names import is_word, shown
from pipeline.scenario.parsing.problems import blaming
from pipeline.scenario.parsing.section import Section, repeated
from pipeline.scenario.parsing.tree import pairs_of
from stages.transport.notes import Label

MAX_DEVICES = 100_000
ADDRESS, ADDRESS_AND_PORT = "address", "address:port"

_ID = "{id}"
_ID_LEVEL = {_ID: f"([^/]{{1,{MAX_ID_LENGTH}}})"}
_EXAMPLE = f'a topic pattern such as "sensors/{_ID}/#", {ADDRESS} or {ADDRESS_AND_PORT}'


def _id(typed: object) -> str:
    if isinstance(typed, Mapping):  # YAML's reading of a bare {id}
        raise ValueError(f"Expected {_EXAMPLE}. Put a pattern in quotes.")
    pattern = text(typed, _EXAMPLE)
    for word in (ADDRESS, ADDRESS_AND_PORT):
        if is_word(pattern, word):
            return word
    if pattern.split("/").count(_ID) != 1 or pattern.count(_ID) != 1:
        raise ValueError(f"Expected {_EXAMPLE}, not {shown(typed)}. {_ID} must fill one level.")
    check_filter(pattern)
    return pattern


def _ids(typed: object) -> tuple[str, ...]:
    return tuple(map(_id, typed if isinstance(typed, list | tuple) and typed else [typed]))


def _settings(typed: object) -> dict[str, Any]:
    """Their keys depend on the scenario's, so `pipeline.scenario.fleet` reads those."""
    if not isinstance(typed, Mapping):
        raise ValueError(
            f'Expected devices with their keys, as in {{"far-*": {{link: {{loss: 5%}}}}}}, '
            f"not {shown(typed)}."
        )
    if len(typed) > MAX_DEVICES:
        raise ValueError(f"It has {len(typed)} entries, and the limit is {MAX_DEVICES}.")
    settings, names = {}, dict[str, object]()
    for key, changes in pairs_of(typed):
        with blaming(str(key)[:60], at=key):
            glob = read_glob(key)
        if glob in names:
            raise repeated(glob, names[glob], key)
        settings[glob], names[glob] = changes, key
    return settings


class Devices(Section):
    synonyms: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["pattern", "topic", "name"], "id"),
        **dict.fromkeys(["groups", "overrides"], "settings"),
        **dict.fromkeys(["count", "limit", "max_devices"], "max"),
    }

    id: Annotated[
        tuple[str, ...],
        reads(_ids),
        PlainSerializer(lambda ids: ids[0] if len(ids) == 1 else list(ids)),
    ] = (ADDRESS,)
    """What names a device: a topic pattern such as sensors/{id}/#, address, or a list of such."""
    settings: Annotated[dict[str, Any], PlainValidator(_settings)] = Field(default_factory=dict)
    """The channel and link of some devices, by id or glob. Later ones win."""
    max: Annotated[int, whole(1, MAX_DEVICES, "device")] = 10_000
    """The messages of any further device are turned away."""

    @property
    def filters(self) -> list[str]:
        """The topics that name a device."""
        return [each.replace(_ID, "+") for each in self.id if _ID in each]

    @cached_property
    def can_erase(self) -> bool:
        types = {each.get("channel", {}).get("type") for each in self.settings.values()}
        return any(CHANNELS.model(name).can_erase for name in types if name)

    def device_of(self, label: Label) -> str | None:
        """
        >>> Devices(id="sensors/{id}/#").device_of({"topic": "sensors/mast-7/wind"})
        'mast-7'
        """
        if "device" in label:
            return str(label["device"])
        found = self._topics.fullmatch(label.get("topic", ""))
        return found[found.lastindex] if found and found.lastindex else None

    def device_at(self, address: tuple[Any, ...]) -> str:
        """The id of a UDP or TCP client."""
        host = str(address[0]).removeprefix("::ffff:")  # IPv4, as a dual-stack socket gives it
        return str(HostPort(host, address[1])) if ADDRESS_AND_PORT in self.id else host

    @cached_property
    def _topics(self) -> re.Pattern[str]:
        patterns = (regex_of(each, _ID_LEVEL) for each in self.id if _ID in each)
        return re.compile("|".join(patterns), re.DOTALL)
