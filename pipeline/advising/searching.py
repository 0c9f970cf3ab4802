"""Designs in order of merit by theory, with as few costly predictions as will do."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from coding.theory.frames import transmission_chances
from pipeline.advising.designs import Design, Space
from pipeline.comparing.metrics import Metric
from pipeline.comparing.predicting import predict
from pipeline.scenario import Scenario, build_link
from pipeline.scenario.channels import BscChannel
from stages.settings import SECOND_NS
from stages.theory import Slots

MOST_RETRIES = 255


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
        link = scenario.link.model_copy(update={"loss": self.loss})
        return scenario.model_copy(update={"channel": BscChannel(p=self.p), "link": link})


class Search:
    def __init__(self, space: Space, stand_in: StandIn | None = None) -> None:
        self._space, self._limits, self._stand_in = space, space.limits, stand_in
        self.designs = space.designs()

    def best_first(
        self, is_wanted: Callable[[Design, Rank], bool] = lambda design, rank: True
    ) -> Iterator[tuple[Design, Rank]]:
        """A design is predicted only once its bound is the best rank left.

        `is_wanted` sees the bound first, so it must not want a worse rank and refuse a better.
        """
        heap = [(self.bound(each), order, False, each) for order, each in enumerate(self.designs)]
        heapq.heapify(heap)
        while heap:
            rank, order, is_predicted, design = heapq.heappop(heap)
            if not is_wanted(design, rank):
                continue
            if is_predicted:
                yield design, rank
            else:
                design, rank = self.predicted(design)
                heapq.heappush(heap, (rank, order, True, design))

    def bound(self, design: Design) -> Rank:
        """No worse than the predicted rank. It skips the costly part: what the CRC misses."""
        scenario = self._on_bsc(design)
        link = build_link(scenario)
        slots, p = Slots.of(link), scenario.channel.bsc_p or 0.0
        message_bits = link.payload_bits + (link.crc.width if link.crc else 0)
        chances = transmission_chances(link.decoder, None, message_bits, p, link.path.loss)
        efficiency = link.payload_bits / (slots.slot_ns * link.path.bit_rate / SECOND_NS)
        if slots.window == 1 and slots.timeout >= slots.round_trip:
            efficiency /= 1 + slots.round_trip
        least = {Metric.LATENCY_P99: (slots.slot_ns + link.path.delay_ns) / SECOND_NS}
        if chances:
            efficiency *= chances.right
            # A frame of which no try is right ends up wrong or dropped.
            spoiled = min(1.0, chances.detected + chances.lost + chances.undetected)
            least[Metric.RESIDUAL_FRAMES] = spoiled ** self._most_tries(scenario) * (1 - 1e-9)
        return Rank.of(self._limits.excess(least), efficiency)

    def predicted(self, design: Design) -> tuple[Design, Rank]:
        """The design with the retry limit that suits it, and its rank."""
        values = self._values(design)
        if Metric.EFFICIENCY not in values:  # This code has no formula, so only a run can tell.
            return design, self.bound(design)
        best = design, self._rank(values)
        for retries in self._other_retries(design, values):
            other = design.with_retries(retries)
            rank = self._rank(self._values(other))
            # Hundreds of retries that still miss would only make a hopeless run long.
            if rank.excess < best[1].excess and (retries < MOST_RETRIES or rank.excess == 1):
                best = other, rank
        return best

    def _other_retries(self, design: Design, values: dict[Metric, float]) -> Iterator[int]:
        """More retries drop fewer frames, and fewer cut the latency's tail."""
        link, limits = build_link(design.scenario), self._limits
        if not link.arq or self._space.is_fixed("arq.max_retries"):
            return
        if limits.latency_s and values.get(Metric.LATENCY_P99, 0) > limits.latency_s:
            slots = Slots.of(link)
            spare_ns = limits.latency_s * SECOND_NS - slots.slot_ns - link.path.delay_ns
            fitting = int(spare_ns / ((1 + math.ceil(slots.timeout)) * slots.slot_ns))
            if 0 < fitting < MOST_RETRIES:
                yield fitting
        elif (
            values.get(Metric.RESIDUAL_FRAMES, 0)
            > limits.residual
            > values.get(Metric.UNDETECTED, 0)
        ):
            yield MOST_RETRIES

    def _most_tries(self, scenario: Scenario) -> float:
        if scenario.mode == "fec":
            return 1
        retries = scenario.arq.max_retries
        if not self._space.is_fixed("arq.max_retries"):
            retries = MOST_RETRIES
        return math.inf if retries is None else retries + 1

    def _values(self, design: Design) -> dict[Metric, float]:
        return {metric: each.value for metric, each in predict(self._on_bsc(design)).items()}

    def _rank(self, values: dict[Metric, float]) -> Rank:
        return Rank.of(self._limits.excess(values), values[Metric.EFFICIENCY])

    def _on_bsc(self, design: Design) -> Scenario:
        return self._stand_in.applied_to(design.scenario) if self._stand_in else design.scenario
