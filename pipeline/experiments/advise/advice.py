"""From a scenario and limits to a ranking and a winner. docs/comparing.md gives the keys."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from pipeline.errors import InputError
from pipeline.experiments.advise.confirmation import confirm, explore, ranking
from pipeline.experiments.advise.designs import Space, fixed_keys
from pipeline.experiments.advise.limits import Limits
from pipeline.experiments.advise.search import Search
from pipeline.experiments.advise.trials import measure_stand_in
from pipeline.experiments.advise.winner import minimal_keys, winner_text
from pipeline.files import STANDARD_STREAM, AtomicFile
from pipeline.logs import log
from pipeline.runtime.endpoints.file import refuse_same_file
from pipeline.scenario.building import bsc_p, build_link
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.overrides import with_named
from pipeline.version import product_version

FORMAT = 1
_DEFAULT_SEED = 1  # Not drawn, so that asking twice gives the same advice.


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
    if base.devices and base.devices.settings:
        log.warning("The advice is for a device that has no entry in devices.settings.")
    if base.packet_fec:
        log.warning("The search has no code across frames, so the advice leaves packet_fec out.")
        base = load_scenario(base, {"packet_fec": "none"})
    if base.source.offered_rate:
        log.warning("The advice is for a link that is never idle, and leaves source.rate out.")
        base = load_scenario(base, {"source.rate": "unlimited"})
    space = Space(base, limits, fixed_keys(overrides))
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
    base, limits = space.base, space.limits
    seed = _DEFAULT_SEED if base.seed is None else base.seed
    has_theory = bsc_p(base) is not None and not build_link(base).path.has_loss_bursts
    stand_in = None if has_theory else measure_stand_in(base, seed)
    search = Search(space, stand_in)
    trials = (explore if stand_in else confirm)(search, space, seed)
    ranked = ranking(trials)
    return {
        "format": FORMAT,
        "version": product_version(),
        "name": base.name,
        "seed": seed,
        "limits": {"max_residual": limits.residual, "max_latency_s": limits.latency_s},
        "stand_in": asdict(stand_in) if stand_in else None,
        "designs": len(search.designs),
        "runs": len(trials),
        "ranking": [trial.described() for trial in ranked],
        "winner": minimal_keys(ranked[0].design) if ranked[0].meets_limits else None,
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
