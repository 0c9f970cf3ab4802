"""One framing on the link, in the terms that the plans of all schemes share."""

import math
from functools import lru_cache

from pipeline.experiments.advise.budget import affordable_frames, transmission_s
from pipeline.experiments.advise.designs import Design, Plan
from pipeline.experiments.advise.framings import Framing
from pipeline.experiments.advise.goals import Goal
from pipeline.experiments.advise.screening import ErrorRates
from pipeline.experiments.advise.space import Space
from pipeline.experiments.metrics import Metric
from stages.stats.queueing import md1_wait

MOST_LOAD = 0.99
UNPROVABLE_S = 1e12  # A latency that nothing can show.


class FramedLink:
    def __init__(self, space: Space, goal: Goal, framing: Framing, rates: ErrorRates) -> None:
        self.space, self.goal, self.framing = space, goal, framing
        self.rates = goal.assumed(framing, rates)
        path, arrives = space.path, 1 - space.path.loss
        airtime_s = space.airtime_s(framing.coded_bits)
        self.slot_s = airtime_s / path.duty_cycle
        self.silence_s = self.slot_s - airtime_s
        self.first_s = airtime_s + space.one_way_s
        self.failure = min(path.loss + arrives * self.rates.failed, 1 - 1e-9)
        self.missed = arrives * self.rates.missed
        self.has_bounds = rates.most_failed <= 1
        self.most_failure = path.loss + arrives * rates.most_failed if self.has_bounds else math.inf
        self.most_missed = arrives * rates.most_missed if self.has_bounds else math.inf
        self.transmission_s = transmission_s(space, framing)
        burst_bits = bursts.length if (bursts := space.base.channel.bursts) else 0
        self.burst_slots = burst_bits / (self.slot_s * path.bit_rate)
        loss_slots = path.loss_burst if path.has_loss_bursts and path.loss_burst else 0
        self.cluster = 1 + 2 * max(self.burst_slots, loss_slots)
        """The failures that a run's interval takes to come together."""

    def efficiency(self, frames_per_slot: float) -> float:
        """Of frames that are delivered right."""
        return frames_per_slot * self.framing.payload_bits / self.slot_s / self.space.path.bit_rate

    def again(self, slots: float, failure: float | None = None) -> float:
        """About the probability of a failure, that many slots after one."""
        loss, (after_arrival, after_loss) = self.space.path.loss, self.space.path.loss_after
        lasting = loss * max(0.0, after_loss - after_arrival) ** slots
        if burst := self.burst_slots:
            gap = slots - 1 + self.silence_s / self.slot_s
            lasting += self.rates.failed * burst / (1 + burst) * math.exp(-gap / burst)
        failure = failure or self.failure
        share = min(1.0, lasting / failure) if failure else 0.0
        return min(failure + (1 - failure) * share, 1 - 1e-9)

    def queue_s(self, capacity: float, late: float, scatter: float = 0.0) -> float:
        """The wait that so small a share exceeds. `scatter` is the service time's, squared."""
        if not self.space.rate:
            return 0.0
        load = min(math.ceil(200 * self.space.rate / capacity) / 200, MOST_LOAD)
        scatter += not self.space.is_periodic
        return scatter * _wait(load, float(f"{max(late, 1e-6):.1e}")) / capacity

    def plan(
        self,
        design: Design,
        *,
        frames_per_slot: float,
        dropped: tuple[float, float],
        wrong: tuple[float, float],
        latency_s: tuple[float, float],
        cluster: float,
        frames: int,
        frame_cost_s: float,
    ) -> Plan:
        """Each pair is what is likely, and the most that theory will show."""
        goal, limits, samples = self.goal, self.goal.limits, frames / cluster
        residual = min(1.0, dropped[0] + wrong[0]), dropped[1] + wrong[1]
        excess = max(
            1.0,
            goal.excess(limits.residual, *residual, samples),
            goal.excess(limits.undetected, *wrong, samples),
            wrong[0] / goal.safer_than,
            goal.lateness(*latency_s),
            (self.space.rate or 0) * self.slot_s / frames_per_slot / MOST_LOAD,
        )
        expected = {
            Metric.RESIDUAL_FRAMES: residual[0],
            Metric.UNDETECTED: wrong[0],
            Metric.LATENCY_P99: min(latency_s),
        }
        efficiency = float(self.efficiency(frames_per_slot * (1 - residual[0])))
        return Plan(design, efficiency, expected, excess, frames, frame_cost_s, self.rates, cluster)

    def affordable(self, frame_cost_s: float, frames_per_slot: float, in_flight: float = 1) -> int:
        """None at all, if the shortest run that tells anything is too long."""
        frames = affordable_frames(self.space, frame_cost_s, frames_per_slot / self.slot_s)
        return frames if frames >= max(700, 35 * in_flight) else 0


@lru_cache(maxsize=4096)
def _wait(load: float, late: float) -> float:
    return md1_wait(load, 1 - late)
