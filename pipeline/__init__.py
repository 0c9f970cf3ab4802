"""Scenario files, brokers, endpoints and the command line.

These imports are all light, because `noisylink --help` pays for them.
"""

from importlib import import_module
from importlib.util import find_spec
from os.path import dirname, realpath
from typing import TYPE_CHECKING

from pipeline.api import advise, bundled, check, compare, run, run_async, start
from pipeline.errors import InputError, RunError

if TYPE_CHECKING:
    from coding.noise.model import Damage, LinkFacts, OnAir
    from pipeline.scenario.channels.interface import Channel
    from pipeline.scenario.codes.interface import CodeDefinition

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
    "start",
]

_FOR_EXTENDING = {
    "Channel": "pipeline.scenario.channels.interface",
    "CodeDefinition": "pipeline.scenario.codes.interface",
    **dict.fromkeys(["Damage", "LinkFacts", "OnAir"], "coding.noise.model"),
}
"""These need NumPy and pydantic, so they are imported when first asked for."""

# A user's own coding.py would otherwise fail later, with "'coding' is not a package".
for _package in ("coding", "stages"):
    _origin = getattr(find_spec(_package), "origin", None) or ""
    if dirname(dirname(realpath(_origin))) != dirname(dirname(realpath(__file__))):
        raise ImportError(f"{_origin} hides noisylink's package {_package!r}. Rename or move it.")


def __getattr__(name: str) -> object:
    if name not in _FOR_EXTENDING:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_FOR_EXTENDING[name]), name)
