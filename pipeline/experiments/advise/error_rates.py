"""A framing's error rates: by theory where there is any, and else by a pilot run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pipeline.errors import InputError
from pipeline.experiments.advise.budget import Budget, transmission_s
from pipeline.experiments.advise.framings import Framing, Recipe, crc_bits
from pipeline.experiments.advise.runs import run_for
from pipeline.experiments.advise.screening import (
    ErrorRates,
    at_least_once,
    missed_share,
    most_missed,
    rates_from,
    screened,
)
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.theory import sent_once, theory_rates
from pipeline.experiments.metrics import Metric
from pipeline.scenario.channels.registry import ErasureChannel
from pipeline.scenario.endpoints import RandomSource
from stages.stats.theory import Effort

_THEORY_S = 0.04
_PILOT_S = 0.08
_FEWEST_FRAMES = 700
_MOST_FRAMES = 20_000
_SAMPLE_BITS, _SHORT_BITS = 1024, 128
_NEARLY_ALWAYS = 0.999


@dataclass(frozen=True)
class StandIn:
    """The BSC with which fitted codes are screened on a channel that has no theory."""

    p: float
    loss: float


class ErrorEstimator:
    def __init__(self, space: Space, budget: Budget) -> None:
        self._space, self._budget = space, budget
        self._screened: dict[Framing, tuple[ErrorRates, ErrorRates]] = {}
        self._known: dict[Framing, ErrorRates] = {}
        self._piloted: dict[Framing, ErrorRates] = {}
        self.refusal: InputError | None = None

    @cached_property
    def stand_in(self) -> StandIn | None:
        """The channel's mean rates of bit errors and of loss, from a run with no code."""
        if self._space.has_theory or isinstance(self._space.base.channel, ErasureChannel):
            return None
        plain = self._space.plain
        frame = plain.frame.model_copy(update={"payload_bytes": 32, "max_bytes": None})
        busy = plain.model_copy(update={"frame": frame, "source": RandomSource()})
        counts = run_for(self._space, busy, 3000)["counts"]
        bits, transmissions = counts["bits"], counts["transmissions"]
        loss = transmissions["lost"] / transmissions["sent"]
        return StandIn(bits["flipped"] / max(1, bits["sent"]), loss)

    def rough(self, framing: Framing) -> tuple[ErrorRates, ErrorRates] | None:
        """At best, and as is likely. None if that takes a run and the budget is spent."""
        if framing not in self._screened:
            if framing.radius is None:
                if not (estimates := self._scaled(framing)):
                    return None
                self._screened[framing] = estimates
            else:
                p = self.stand_in.p if self.stand_in else None
                self._screened[framing] = screened(self._space, framing, p)
        return self._screened[framing]

    def _scaled(self, framing: Framing) -> tuple[ErrorRates, ErrorRates] | None:
        """From one frame of this code, as if each stretch of a frame failed on its own."""
        family, most = framing.family, self._space.most_coded_bits
        room = min(most, max(_SAMPLE_BITS, family.word_bits))
        sample = family.fit(Recipe(room, 0, None, framing.interleave)) or framing
        rates = self.precise(sample)
        if rates and rates.failed >= _NEARLY_ALWAYS:  # That says nothing of a shorter frame.
            sample = family.fit(sample.recipe._replace(room=min(room, _SHORT_BITS))) or sample
            rates = self.precise(sample)
        if not rates:
            return None
        ratio = framing.coded_bits / sample.coded_bits
        failed = at_least_once(rates.failed, ratio)
        share = (rates.missed / rates.failed if rates.failed else 1) * missed_share(framing)
        likely = rates_from(self._space, framing, failed, share)
        likely = likely._replace(unseen=rates.unseen * ratio)
        if rates.unseen:
            likely = likely._replace(most_failed=likely.most_failed + likely.unseen)
        return rates_from(self._space, framing, 0.0, share), likely

    def precise(self, framing: Framing) -> ErrorRates | None:
        """None if the budget is spent."""
        if framing not in self._known:
            try:
                rates = self._by_theory(framing) or self._by_pilot(framing)
            except InputError as error:  # The scenario is past one of its limits.
                self.refusal, rates = error, None
            if not rates:
                return None
            self._known[framing] = rates
        return self._known[framing]

    def _by_theory(self, framing: Framing) -> ErrorRates | None:
        has_theory = self._space.has_theory and not framing.family.is_soft
        if not (has_theory and self._budget.spend(_THEORY_S)):
            return None
        return theory_rates(self._space, framing, Effort.QUICK)

    def _by_pilot(self, framing: Framing) -> ErrorRates | None:
        """Without the CRC, whose misses are too rare to count, so all widths share one run."""
        width = crc_bits(framing.crc)
        bare = replace(framing, payload_bits=framing.payload_bits + width, crc=None)
        if bare not in self._piloted:
            cost_s = transmission_s(self._space, bare)
            frames = min(_MOST_FRAMES, max(_FEWEST_FRAMES, int(_PILOT_S / cost_s)))
            if not self._budget.spend(_THEORY_S + frames * cost_s):
                return None
            self._piloted[bare] = self._measured(
                run_for(self._space, sent_once(self._space, bare), frames)
            )
        rates = self._piloted[bare]
        most = most_missed(framing, rates.most_missed)
        return rates._replace(missed=rates.missed * 2.0**-width, most_missed=most)

    def _measured(self, row: dict[str, Any]) -> ErrorRates:
        errors, frames = row["errors"], row["frames"]
        wrong = min(errors, row["counts"]["frames"]["wrong"] + 1)
        highs = [
            row["metrics"][each]["high"] for each in (Metric.RESIDUAL_FRAMES, Metric.UNDETECTED)
        ]
        most_failed, most_wrong = highs if self._space.has_known_memory else (math.inf, math.inf)
        unseen = 0.0 if errors else highs[0]
        return ErrorRates(errors / frames, wrong / frames, most_failed, most_wrong, unseen)

    def learn(self, framing: Framing, transmissions: Mapping[str, int]) -> None:
        """From the counts of a longer run, where the pilot had seen no failure."""
        arrived = max(1, transmissions["sent"] - transmissions["lost"])
        failed = (transmissions["detected"] + transmissions["undetected"]) / arrived
        if failed and (rates := self._known.get(framing)) and rates.unseen:
            missed = failed * missed_share(framing)
            self._known[framing] = rates._replace(failed=failed, missed=missed, unseen=0.0)
