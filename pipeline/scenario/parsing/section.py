"""Mappings of keys as pydantic models, and registries of those that have a `type`."""

import re
from collections.abc import Collection, Mapping
from typing import Any, ClassVar, Generic, TypeVar, cast, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from pipeline.scenario.parsing.names import (
    choice,
    did_you_mean,
    folded,
    is_word,
    listed,
    lookup,
    shown,
)
from pipeline.scenario.parsing.overrides import without_key
from pipeline.scenario.parsing.plugins import installed, load_plugin
from pipeline.scenario.parsing.problems import Problem, blaming
from pipeline.scenario.parsing.tree import pairs_of, place_of


class Section(BaseModel):
    """Takes its keys in any case, with hyphens or spaces, and refuses unknown or repeated ones."""

    # A command uses few of the models, so each is built at its first use.
    model_config = ConfigDict(
        frozen=True, extra="forbid", hide_input_in_errors=True, defer_build=True
    )

    synonyms: ClassVar[Mapping[str, str]] = {}
    """Keys that people try, with the key to suggest."""
    aliases: ClassVar[Mapping[str, str]] = {}
    """Other names that are taken for a key."""
    spellings: ClassVar[Mapping[str, str]] = {}
    """The same, but too many for the schema to offer."""

    @classmethod
    def __pydantic_init_subclass__(cls, **arguments: Any) -> None:
        """A user's model is built at once, so that a fault in it shows where it is defined."""
        if not cls.__module__.startswith("pipeline."):
            cls.model_rebuild(raise_errors=False)

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, typed: Any) -> Any:
        if isinstance(typed, cls):
            return typed
        if typed is not None and not isinstance(typed, Mapping):
            raise ValueError(f"Expected keys ({', '.join(cls.model_fields)}), not {shown(typed)}.")
        names = {folded(name): name for name in cls.model_fields}
        names |= {folded(alias): name for alias, name in {**cls.aliases, **cls.spellings}.items()}
        keys: dict[str, object] = {}
        values: dict[str, Any] = {}
        for key, value in pairs_of(typed or {}):
            name = names.get(folded(key))
            if name is None:
                raise cls._unknown(key)
            if name in keys:
                raise repeated(name, keys[name], key)
            keys[name], values[name] = key, value
        return cls.completed(values)

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        """Add the defaults that depend on other keys."""
        return values

    @classmethod
    def _unknown(cls, key: object) -> Problem:
        known = [name.rstrip("_") for name in cls.model_fields]  # for_ stands for a keyword.
        if re.search("@|://", str(key)):  # Not quoted: it may hold a password.
            return Problem("YAML has cut a URL in two here. Put it in quotes.", at=key)
        if re.match(r"(?i)password[\s:=]+\S", str(key)):
            return Problem("A password goes in password_env or password_file.", at=key)
        if ":" in str(key) or "=" in str(key):
            return Problem(f"{shown(key)} is no key. Write a key as `key: value`.", at=key)
        meant = lookup(cls.synonyms, str(key))
        hint = f" Did you mean {meant}?" if meant else did_you_mean(key, known)
        if "." in str(key):
            outer, inner = str(key).split(".", 1)
            hint = f" In a file, write {outer}: {{{inner}: ...}}."
        keys = f"The keys here are {listed(known)}" if len(known) > 1 else "It takes no other keys"
        return Problem(f"Unknown key.{hint} {keys}.", str(key)[:60], at=key)


def repeated(name: str, first: object, second: object) -> Problem:
    place = place_of(first)
    where = f", first on line {place.line}" if place and place.line else ""
    return Problem(f"This key is given twice{where}.", name, at=second)


S = TypeVar("S", bound=Section)


class Registry(Generic[S]):
    """The models that a `type` key chooses from. Each has a field `type: Literal[name]`."""

    def __init__(
        self, *models: type[S], usual: tuple[str, ...] = (), plugins: tuple[str, Any] | None = None
    ) -> None:
        """The `usual` types are those that are meant by keys which fit others as well.

        `plugins` is the group of entry points that may add types, and the class that they extend.
        """
        self._usual, self._plugins = usual, plugins
        self.models: dict[str, type[S]] = {
            get_args(each.model_fields["type"].annotation)[0]: each for each in models
        }

    def model(self, typed: object) -> type[S]:
        """The model of a type's name, or a `ValueError`."""
        if not self._plugins or is_word(typed, *self.models):
            return self.models[choice(typed, self.models)]
        group, base = self._plugins
        added = sorted(entry.name for entry in installed(group))
        name = choice(typed, dict.fromkeys([*self.models, *added]))
        return cast(type[S], load_plugin(group, name, base))

    def read(self, typed: object) -> S:
        """A mapping, or a type's name alone. `type` may be left out where the keys imply it."""
        if isinstance(typed, self._plugins[1] if self._plugins else tuple(self.models.values())):
            return cast(S, typed)
        if not isinstance(typed, Mapping):
            return self.model(typed).model_validate({})
        types = [pair for pair in pairs_of(typed) if folded(pair[0]) == "type"]
        if len(types) > 1:
            raise repeated("type", types[0][0], types[1][0])
        with blaming("type"):
            model = self.model(types[0][1] if types else self._implied(typed))
        return model.model_validate(without_key(typed, "type"))

    def fitting(self, keys: Collection[object]) -> list[str]:
        """The types that know the most of these keys."""
        typed = set(map(folded, keys))
        known = {
            name: len(typed & set(map(folded, model.model_fields)))
            for name, model in self.models.items()
        }
        best = [name for name, count in known.items() if count == max(known.values()) > 0]
        return [name for name in self._usual if name in best][:1] or best

    def _implied(self, keys: Collection[object]) -> str:
        fitting = self.fitting(keys)
        if not fitting and any(re.search("[:=]", str(key)) for key in keys):
            return next(iter(self.models))  # Any of them explains `{p:0.01}`.
        if len(fitting) != 1:
            raise ValueError(f"This key is required: {listed(fitting or self.models, 'or')}.")
        return fitting[0]
