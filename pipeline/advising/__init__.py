"""Which code, CRC, mode and frame size suit a link. The heavy imports wait for the first call."""

from collections.abc import Mapping
from os import PathLike
from typing import Any


def advise(
    scenario: str | PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    max_residual: float | str = 1e-6,
    max_latency: float | str | None = None,
    seed: int | None = None,
    out: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Find the most efficient design within the limits, as `noisylink advise --json` does.

    `max_residual` is the share of frames that may be wrong or dropped. `max_latency` limits the
    99th percentile, in seconds or as text such as "50 ms". What `overrides` sets is not searched.
    The result's `winner` is a scenario's keys, or None; it is written to `out`, if that is given.
    Raises `InputError` for a bad scenario, limit or path.
    """
    from pipeline.advising.advice import give_advice
    from pipeline.advising.limits import Limits

    limits = Limits.read(max_residual, max_latency)
    return give_advice(scenario, overrides or {}, limits, seed, out)
