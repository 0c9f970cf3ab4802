"""The summary of a run, as it is stored and published. docs/results.md gives the keys."""

from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from typing import Any

from coding.outcomes import Chances
from stages.theory import Kind, Theory

FORMAT = 1

Summary = dict[str, Any]


@cache
def product_version() -> str:
    return version("noisylink")


def theory_summary(theory: Theory) -> dict[str, Any]:
    efficiency = theory.efficiency
    if efficiency and efficiency.kind is Kind.BOUND:
        efficiency = None
    is_approximate = {
        "words": theory.words and not theory.words.exact,
        "transmissions": theory.transmissions and not theory.transmissions.exact,
        "efficiency": efficiency and efficiency.kind is Kind.APPROXIMATE,
    }
    return {
        "words": _chances(theory.words, without={"exact", "lost"}),
        "transmissions": _chances(theory.transmissions, without={"exact"}),
        "efficiency": efficiency.value if efficiency else None,
        "approximate": [name for name, flag in is_approximate.items() if flag],
    }


def _chances(chances: Chances | None, without: set[str]) -> dict[str, float] | None:
    if chances is None:
        return None
    return {name: float(value) for name, value in asdict(chances).items() if name not in without}
