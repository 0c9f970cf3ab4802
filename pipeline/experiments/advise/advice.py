"""From a scenario and limits to a ranking and a winner. docs/comparing.md gives the keys."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pipeline.errors import InputError
from pipeline.experiments.advise.caveats import caveats
from pipeline.experiments.advise.choice import choose
from pipeline.experiments.advise.omissions import left_out
from pipeline.experiments.advise.space import Space, fixed_keys
from pipeline.experiments.advise.winner import minimal_keys, winner_text
from pipeline.experiments.limits import Limits
from pipeline.files import STANDARD_STREAM, AtomicFile
from pipeline.logs import log
from pipeline.runtime.endpoints.file import refuse_same_file
from pipeline.scenario.channels.registry import ExternalChannel
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.overrides import with_named
from pipeline.version import product_version

FORMAT = 1


def give_advice(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any],
    limits: Limits,
    seed: int | None,
    out: str | os.PathLike[str] | None,
) -> dict[str, Any]:
    base = load_scenario(source, with_named(overrides, seed=seed))
    if base.schedule:
        raise InputError(
            "Advice is for a link that does not change, and this one has a schedule. "
            "Use --set schedule=none, and set the conditions that the design must stand."
        )
    if isinstance(base.channel, ExternalChannel) and base.channel.broker is None:
        raise InputError(
            "Advice is run in memory, so an external channel needs a channel.broker of its own. "
            "Or record it with --trace, and use channel.type: trace."
        )
    space = Space(base, limits, fixed_keys(overrides))
    for caveat in caveats(space):
        log.warning(caveat)
    if out is None:
        return _advice(space)
    path = os.fspath(out)
    _refuse_clashes(path, source, base)
    with AtomicFile(path) as file:  # Opened first, so that a bad path costs no search.
        advice = _advice(space)
        if advice["winner"] is None:
            file.discard()
            return advice
        file.write(winner_text(advice).encode())
    return advice | {"out": path}


def _advice(space: Space) -> dict[str, Any]:
    choice = choose(space)
    search, best = choice.selection.search, choice.ranking[0]
    stand_in = search.estimator.stand_in
    return {
        "format": FORMAT,
        "version": product_version(),
        "name": space.base.name,
        "seed": space.seed,
        "limits": space.limits.described(),
        "rate": space.rate,
        "stand_in": asdict(stand_in) if stand_in else None,
        "designs": search.plans,
        "runs": sum(trial.row is not None for trial in choice.selection.trials),
        "ranking": [trial.described() for trial in choice.ranking],
        "left_out": left_out(choice),
        "safer": choice.safer
        and choice.safer.described() | {"scenario": minimal_keys(choice.safer)},
        "winner": minimal_keys(best) if best.meets_limits else None,
        "out": None,
    }


def _refuse_clashes(path: str, source: object, base: Scenario) -> None:
    """The winner must not replace what it was made from, nor a file that it names."""
    if path == STANDARD_STREAM:
        return
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        refuse_same_file(scenario=os.fspath(source), advice=path)
    for role, section in (("input", base.source), ("output", base.sink), ("trace", base.channel)):
        refuse_same_file(**{role: getattr(section, "path", None)}, advice=path)
