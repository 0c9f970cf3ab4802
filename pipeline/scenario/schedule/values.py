"""Reading the values of the keys that a schedule sets, without loading a scenario for each."""

from collections.abc import Iterable
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from pipeline.scenario.parsing.names import did_you_mean, listed, shown
from pipeline.scenario.parsing.problems import first_problem
from pipeline.scenario.parsing.section import Section


class Key(NamedTuple):
    """One that may change during a run."""

    dotted: str
    section: type[Section]

    @property
    def name(self) -> str:
        return self.dotted.rpartition(".")[2]

    def read(self, typed: object) -> Any:
        """The value as `resolved` has it. Raises ValueError."""
        adapter = _adapter(self.section, self.name)
        try:
            return adapter.dump_python(adapter.validate_python(typed), mode="json")
        except ValidationError as error:
            raise ValueError(str(first_problem(error))) from None


def why_unchangeable(key: object, known: Iterable[str]) -> str:
    known = list(known)
    if str(key).lower().startswith("reverse") and not any(it.startswith("reverse") for it in known):
        return f"{shown(key)} cannot be changed, as this link has no way back."
    return (
        f"{shown(key)} cannot be changed during a run.{did_you_mean(key, known)} "
        f"The keys that can are {listed(known)}."
    )


@cache
def _adapter(section: type[Section], name: str) -> TypeAdapter[Any]:
    field = section.model_fields[name]
    annotated: Any = Annotated[(field.annotation, *field.metadata, None)]
    return TypeAdapter(annotated)


def why_for_no_device(key: str, glob: str) -> str:
    return f"{shown(glob)} has another type of channel, without {key}, so nothing would change."
