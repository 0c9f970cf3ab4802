"""Scenario files, brokers, endpoints and the command line.

These imports are all light, because `noisylink --help` pays for them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pipeline.advising import advise
from pipeline.api import check, compare, run, run_async

# Imported now, so that the function takes the name for good. Were the submodule first imported
# later, Python would put it in the function's place.
from pipeline.bundled import bundled
from pipeline.errors import InputError, RunError

if TYPE_CHECKING:
    from coding.noise.model import Damage, LinkFacts, OnAir
    from pipeline.scenario.channel_interface import Channel
    from pipeline.scenario.code_interface import CodeDefinition

__all__ = [
    "Channel",
    "CodeDefinition",
    "Damage",
    "InputError",
    "LinkFacts",
    "OnAir",
    "RunError",
    "advise",
    "bundled",
    "check",
    "compare",
    "run",
    "run_async",
]

_FOR_EXTENDING = {
    "Channel": "pipeline.scenario.channel_interface",
    "CodeDefinition": "pipeline.scenario.code_interface",
    **dict.fromkeys(["Damage", "LinkFacts", "OnAir"], "coding.noise.model"),
}
"""These need NumPy and pydantic, so they are imported when first asked for."""


def __getattr__(name: str) -> object:
    if name not in _FOR_EXTENDING:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_FOR_EXTENDING[name]), name)
