"""Designs in order of merit by theory, with as few costly predictions as will do."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from coding.crc import Crc
from coding.outcomes import Probabilities
from coding.theory.frames import transmission_probabilities
from pipeline.errors import InputError
from pipeline.experiments.advise.designs import Design, Space
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.predictions import predict
from pipeline.scenario.building import bsc_p, build_link
from pipeline.scenario.channels.registry import BscChannel
from pipeline.scenario.model import Scenario
from stages.settings import SECOND_NS
from stages.stats.theory import Slots

MOST_RETRIES = 255
_SLIGHTLY_LESS = 0.98

Values: TypeAlias = dict[Metric, float]


class Rank(NamedTuple):
    """Lower is better: all that meet the limits, by efficiency, and then the nearest misses."""

    excess: float
    waste: float
    """Minus the efficiency."""

    @classmethod
    def of(cls, excess: float, efficiency: float) -> "Rank":
        return cls(excess, -round(efficiency, 12))  # Rounding errors must not break ties.


@dataclass(frozen=True)
class StandIn:
    """The BSC whose theory is used for a channel that has none."""

    p: float
    loss: float

    def applied_to(self, scenario: Scenario) -> Scenario:
        link = scenario.link.model_copy(update={"loss": self.loss, "loss_burst": None})
        return scenario.model_copy(update={"channel": BscChannel(p=self.p), "link": link})


class Search:
    def __init__(self, space: Space, stand_in: StandIn | None = None) -> None:
        self._space, self._limits, self._stand_in = space, space.limits, stand_in
        self.designs = [design for design in space.designs() if not self._is_endless(design)]
        if not self.designs:
            raise InputError(
                "On this link hardly any frame gets through, so with that many retries no run "
                f"would end. Set arq.max_retries to {MOST_RETRIES} or fewer, or leave it out."
            )

    def best_first(
        self, is_wanted: Callable[[Design, Rank], bool] = lambda design, rank: True
    ) -> Iterator[tuple[Design, Rank]]:
        """A design gets its next, costlier estimate only once its last is the best rank left.

        `is_wanted` sees each estimate, so it must not want a worse rank and refuse a better.
        """
        heap = [(self.bound(each), order, 0, each) for order, each in enumerate(self.designs)]
        heapq.heapify(heap)
        while heap:
            rank, order, step, design = heapq.heappop(heap)
            if not is_wanted(design, rank):
                continue
            if step == 0:
                rank = rank._replace(excess=max(rank.excess, self.least_excess(design)))
            elif step == 1:
                design, rank = self.predicted(design)
            else:
                yield design, rank
                continue
            heapq.heappush(heap, (rank, order, step + 1, design))

    def bound(self, design: Design) -> Rank:
        """No worse than the predicted rank. It skips the costly part: what the CRC misses."""
        scenario = self._on_bsc(design)
        link = build_link(scenario)
        slots, outcomes = Slots.of(link), _outcomes_before_crc(scenario)
        efficiency = slots.rate
        if slots.window == 1 and slots.timeout >= slots.round_trip:
            efficiency /= 1 + slots.round_trip
        least = {Metric.LATENCY_P99: (slots.airtime_ns + link.path.delay_ns) / SECOND_NS}
        if outcomes:
            efficiency *= outcomes.right
            # A frame of which no attempt is right ends up wrong or dropped.
            spoiled = min(1.0, outcomes.detected + outcomes.lost + outcomes.undetected)
            least[Metric.RESIDUAL_FRAMES] = spoiled ** self._most_attempts(scenario) * (1 - 1e-9)
        return Rank.of(self._limits.excess(least), efficiency)

    def least_excess(self, design: Design) -> float:
        """What latency and dropped frames alone would miss the limits by, at the least.

        A short CRC is slow to predict. CRC-32 in a frame of the same length is quick, and rejects
        at most a few more frames, for which a slightly better channel makes up.
        """
        frame = design.scenario.frame
        width = Crc.named(frame.crc).width if frame.crc else 0
        payload_bits = frame.bits + width - 32
        if not (8 <= width < 32 and payload_bits > 0):
            return 1.0
        scenario = self._on_bsc(design)
        twin = {"crc": "CRC-32", "payload_bits": payload_bits, "payload_bytes": None}
        channel = BscChannel(p=(bsc_p(scenario) or 0.0) * _SLIGHTLY_LESS)
        changes = {"frame": frame.model_copy(update=twin), "channel": channel}

        def values_of(each: Design) -> Values:
            values = _values(each.scenario)
            dropped = values.get(Metric.DROPPED, 0)
            return values | {Metric.RESIDUAL_FRAMES: dropped, Metric.UNDETECTED: 0}

        twin_design = Design(design.code_name, scenario.model_copy(update=changes))
        return self._with_best_retries(twin_design, values_of)[1].excess

    def predicted(self, design: Design) -> tuple[Design, Rank]:
        """The design with the retry limit that suits it, and its rank."""
        return self._with_best_retries(design, lambda each: _values(self._on_bsc(each)))

    def _with_best_retries(
        self, design: Design, values_of: Callable[[Design], Values]
    ) -> tuple[Design, Rank]:
        values = values_of(design)
        if Metric.EFFICIENCY not in values:  # This code has no formula, so only a run can tell.
            return design, self.bound(design)
        best = design, self._rank(values)
        for retries in self._other_retries(design, values):
            other = design.with_retries(retries)
            rank = self._rank(values_of(other))
            # Hundreds of retries that still miss would only make a hopeless run long.
            if rank.excess < best[1].excess and (retries < MOST_RETRIES or rank.excess == 1):
                best = other, rank
        return best

    def _other_retries(self, design: Design, values: Values) -> Iterator[int]:
        """More retries drop fewer frames, and fewer cut the latency's tail."""
        link, limits = build_link(design.scenario), self._limits
        if not link.arq or self._space.is_fixed("arq.max_retries"):
            return
        if limits.latency_s and values.get(Metric.LATENCY_P99, 0) > limits.latency_s:
            slots = Slots.of(link)
            spare_ns = limits.latency_s * SECOND_NS - slots.airtime_ns - link.path.delay_ns
            fitting = int(spare_ns / ((1 + math.ceil(slots.timeout)) * slots.slot_ns))
            if 0 < fitting < MOST_RETRIES:
                yield fitting
        elif (
            values.get(Metric.RESIDUAL_FRAMES, 0)
            > limits.residual
            > values.get(Metric.UNDETECTED, 0)
        ):
            yield MOST_RETRIES

    def _is_endless(self, design: Design) -> bool:
        if self._most_attempts(design.scenario) <= MOST_RETRIES + 1:
            return False
        outcomes = _outcomes_before_crc(self._on_bsc(design))
        heard = (outcomes.right if outcomes else 1) * (1 - design.scenario.link.feedback_loss)
        return heard < 1 / MOST_RETRIES

    def _most_attempts(self, scenario: Scenario) -> float:
        if scenario.mode == "fec":
            return 1
        retries = scenario.arq.max_retries
        if not self._space.is_fixed("arq.max_retries"):
            retries = MOST_RETRIES
        return math.inf if retries is None else retries + 1

    def _rank(self, values: Values) -> Rank:
        return Rank.of(self._limits.excess(values), values[Metric.EFFICIENCY])

    def _on_bsc(self, design: Design) -> Scenario:
        return self._stand_in.applied_to(design.scenario) if self._stand_in else design.scenario


def _values(scenario: Scenario) -> Values:
    return {metric: each.value for metric, each in predict(scenario).items()}


def _outcomes_before_crc(scenario: Scenario) -> Probabilities | None:
    """The CRC's bits count as payload, so `right` is the same as with the check."""
    link, p = build_link(scenario), bsc_p(scenario) or 0.0
    message_bits = link.payload_bits + (link.crc.width if link.crc else 0)
    return transmission_probabilities(link.decoder, None, message_bits, p, link.path.loss)
