"""The best window and retry limit for one framing."""

import math

from pipeline.experiments.advise.arq_bounds import ArqBounds, least_waits
from pipeline.experiments.advise.budget import ARQ_FRAME_S, ROUND_TRIP_S
from pipeline.experiments.advise.designs import Design, Plan
from pipeline.experiments.advise.framed_link import MOST_LOAD, UNPROVABLE_S, FramedLink
from pipeline.experiments.advise.goals import Standard
from pipeline.scenario.building import MAX_WINDOW_BYTES
from pipeline.scenario.sections import MAX_WINDOW, ArqSection
from stages.settings import SECOND_NS, Arq, ArqProtocol

USUAL_RETRIES = 32
MOST_RETRIES = 255
_NEARLY_ALL = 0.993  # A wider window must gain more than the rest.


class ArqPlanner:
    """Times are in slots, as in `Slots`."""

    def __init__(self, framed: FramedLink) -> None:
        self._framed, self._space, self._goal = framed, framed.space, framed.goal
        self._own, path = framed.space.arq, framed.space.path
        own = self._own
        arq = Arq(own.protocol, own.window, own.max_retries, own.timeout, own.ack_bits)
        waits_s = [wait(path) / SECOND_NS for wait in (arq.round_trip_ns, arq.timer_ns)]
        self._round_trip, self._timeout = (
            max(0.0, each - framed.silence_s) / framed.slot_s for each in waits_s
        )
        self._jitter = path.jitter_ns / SECOND_NS / framed.slot_s
        airtime_ns = round((framed.slot_s - framed.silence_s) * SECOND_NS)
        self._auto = arq.window_frames(path, max(1, airtime_ns))
        self._no_ack = 1 - (1 - framed.failure) * (1 - path.feedback_loss)
        self._goes_back = own.protocol is ArqProtocol.GO_BACK_N
        is_early = arq.timer_ns(path) < arq.longest_round_trip_ns(path)
        has_bounds = framed.has_bounds and self._space.may_bound_arq and not is_early
        self._all_bounds = (
            ArqBounds(self._space, framed.most_failure, waits_s[0]) if has_bounds else None
        )

    def best(self) -> Plan:
        """The widest window that meets the goal, as a narrower one holds fewer frames up."""
        if self._space.is_fixed("arq.window") or self._own.protocol is ArqProtocol.STOP_AND_WAIT:
            return self._with_window(self._auto)
        wide = self._widest()
        plans = [self._with_window(wide)]
        while plans[-1].excess > 1 and wide > 1 and self._may_help(plans[-1]):
            too_wide, wide = wide, max(1, min(wide // 2, self._in_flight(wide) - 1))
            plans.append(self._with_window(wide))
            while plans[-1].excess == 1 and too_wide > max(wide + 1, wide * 1.04):
                between = (wide + too_wide) // 2
                if (plan := self._with_window(between)).excess == 1:
                    wide, plans[-1] = between, plan
                else:
                    too_wide = between
        return min(plans, key=lambda plan: plan.rank)

    def _may_help(self, plan: Plan) -> bool:
        """It cuts the latency, and it lets a shorter run tell something."""
        framed, goal = self._framed, self._goal
        if framed.missed > goal.strictest or goal.lateness(framed.first_s) > 1:
            return False
        return goal.limits.latency_s is not None or not plan.frames

    def _widest(self) -> int:
        most = max(1, min(MAX_WINDOW, 8 * MAX_WINDOW_BYTES // self._framed.framing.coded_bits))
        window, best = self._auto, self._busy(most)
        if self._busy(1) >= best:  # The round trip takes no time, or fits a duty cycle's silence.
            return 1
        while window < most and self._busy(window) < _NEARLY_ALL * best:
            window = min(2 * window, most)
        return window

    def _in_flight(self, window: int) -> int:
        if self._space.path.is_half_duplex:
            return window
        return min(window, 1 + math.ceil(self._round_trip + 2 * self._jitter))

    def _burst(self, window: int) -> float:
        """The frames that are sent in a round trip, if the window moves with its oldest frame."""
        failure = self._framed.failure if self._space.path.is_half_duplex else self._no_ack
        if self._goes_back or window == 1:
            return window
        burst = float(window)
        for _ in range(3):
            # Of a stretch with so many failures, the share that lies behind the first.
            held, failures = 0.0, (burst - 1) * failure
            for _ in range(60):
                held += 1 + math.expm1(-failures) / failures if failures > 1e-6 else 0
                if (failures := failures * min(failure, 0.9)) < 1e-3:
                    break
            burst = window / (1 + (1 - min(failure, 0.9)) * held)
        return max(1.0, burst)

    def _wait(self) -> float:
        """From a transmission to its ACK, NAK or timeout, on average."""
        heard = self._round_trip + self._jitter
        unheard = 1 - (1 - self._space.path.loss) * (1 - self._space.path.feedback_loss)
        return heard + unheard * max(0.0, self._timeout - heard)

    def _busy(self, window: int) -> float:
        """The share of the slots that carry a frame which the receiver would take."""
        burst, wait = self._burst(window), self._wait()
        busy = burst / (burst + wait) if self._space.path.is_half_duplex else burst / (1 + wait)
        wasted = self._no_ack * (self._in_flight(window) - 1) if self._goes_back else 0
        return min(1.0, busy) / (1 + wasted)

    def _with_window(self, window: int) -> Plan:
        """Plenty of retries, unless fewer would cut the latency's tail."""
        if self._space.is_fixed("arq.max_retries"):
            return self._plan(window, self._own.max_retries)
        plan = self._plan(window, USUAL_RETRIES)
        if plan.excess == 1:
            return plan
        framed, samples = self._framed, plan.frames / plan.cluster
        allowed = self._goal.most_dropped(*self._wrong(window, USUAL_RETRIES + 1), samples)
        again = max(framed.again(self._in_flight(window)), 1e-300)
        fewest = math.log(allowed / max(framed.failure, allowed)) / math.log(again)
        others = {min(max(1, math.ceil(fewest)), MOST_RETRIES)}
        likely, most = self._dropped(window, USUAL_RETRIES + 1)
        if (most if self._goal.standard is Standard.PROVEN else likely) > allowed:
            others.add(MOST_RETRIES)
        for retries in sorted(others, reverse=True):
            other = self._plan(window, retries)
            # Hundreds of retries that still miss would only make a hopeless run long.
            if other.excess < plan.excess and (retries < USUAL_RETRIES or other.excess == 1):
                plan = other
        return plan

    def _bounds(self, window: int) -> ArqBounds | None:
        """A sender whose timing follows bursts that are still going on meets no steady state."""
        bounds = self._all_bounds
        return bounds if bounds and (window == 1 or bounds.forgets_bursts) else None

    def bounds(self, arq: ArqSection) -> tuple[float, float, float]:
        """On the frames dropped, on those wrong, and on the latency."""
        is_single = arq.protocol is ArqProtocol.STOP_AND_WAIT
        window = 1 if is_single else arq.window or self._auto
        attempts = math.inf if arq.max_retries is None else arq.max_retries + 1
        dropped, wrong = self._dropped(window, attempts)[1], self._wrong(window, attempts)[1]
        return dropped, wrong, self._most_latency_s(window, attempts)

    def _dropped(self, window: int, attempts: float) -> tuple[float, float]:
        again = self._framed.again(self._in_flight(window))
        most = bounds.dropped(attempts) if (bounds := self._bounds(window)) else math.inf
        return min(most, self._framed.failure * again ** (attempts - 1)), most

    def _wrong(self, window: int, attempts: float) -> tuple[float, float]:
        framed = self._framed
        tries = min(attempts, 1 / max(1e-9, 1 - framed.failure + framed.missed))
        if not self._bounds(window):
            return framed.missed * tries, math.inf
        most_tries = min(attempts, 1 / max(1e-9, 1 - framed.most_failure))
        return framed.missed * tries, framed.most_missed * most_tries

    def _plan(self, window: int, retries: int | None) -> Plan:
        framed, rate = self._framed, self._space.rate
        attempts, in_flight = math.inf if retries is None else retries + 1, self._in_flight(window)
        sent = min(attempts, 1 / max(1e-9, 1 - self._no_ack))
        frames_per_slot = self._busy(window) / sent
        carried = min(frames_per_slot, rate * framed.slot_s) if rate else frames_per_slot
        per_trip = max(1 / sent, min(carried * (1 + self._wait()), window))
        cost_s = sent * (framed.transmission_s + ARQ_FRAME_S) + ROUND_TRIP_S / per_trip
        frames = framed.affordable(cost_s, frames_per_slot, in_flight)
        choices: dict[str, object] = {"max_retries": retries}
        if window == 1 and not self._space.is_fixed("arq.protocol", "arq.window"):
            choices["protocol"] = ArqProtocol.STOP_AND_WAIT
        elif window != self._auto:
            choices["window"] = window
        return framed.plan(
            Design(framed.framing, arq=self._own.model_copy(update=choices)),
            frames_per_slot=frames_per_slot,
            dropped=self._dropped(window, attempts),
            wrong=self._wrong(window, attempts),
            latency_s=(
                self._latency_s(window, attempts, frames, frames_per_slot),
                self._most_latency_s(window, attempts),
            ),
            cluster=framed.cluster,
            frames=frames,
            frame_cost_s=cost_s,
        )

    def _latency_s(
        self, window: int, attempts: float, frames: int, frames_per_slot: float
    ) -> float:
        framed, in_flight = self._framed, self._in_flight(window)
        if not (late := self._goal.late_share(frames / (framed.cluster * in_flight))):
            return UNPROVABLE_S
        load = min(MOST_LOAD, (self._space.rate or 0) * framed.slot_s / frames_per_slot)
        cycle = 1 + (math.ceil(self._timeout) if window > 1 + self._timeout else self._timeout)
        ahead, unheard = (in_flight - 1) * (load or 1), 0.0
        if self._space.path.is_half_duplex and window > 1:
            burst = self._burst(window)
            if load:  # A burst has what came while the sender sent the last, and listened.
                sent = load * self._busy(window)
                burst = min(burst, 1 + 1.5 * sent * self._timeout / (1 - sent))
                unheard = burst + self._timeout
            cycle, ahead = burst + self._timeout, (burst - 1) / 2
        again = framed.again(in_flight)
        if self._goes_back:  # Each failure in flight costs all of them an attempt.
            again, attempts = min(0.99, 1 - (1 - again) ** in_flight), attempts * in_flight
        waits = least_waits(framed.failure, again, ahead, attempts, late)
        queue_s = framed.queue_s(frames_per_slot / framed.slot_s, late, self._no_ack)
        return framed.first_s + (waits * cycle + unheard) * framed.slot_s + queue_s

    def _most_latency_s(self, window: int, attempts: float) -> float:
        if self._space.rate or not (bounds := self._bounds(window)):
            return math.inf
        cycle, ahead = window + self._timeout, window - 1.0
        if window > 1 and not self._space.path.is_half_duplex:
            # A retransmission may wait for the frame on air, and for NAKs that jitter bunched up.
            cycle = 2 + self._timeout + 2 * self._jitter
            ahead = min(ahead, math.ceil(cycle) / max(1e-9, 1 - bounds.failure_after(1)))
        return self._framed.first_s + bounds.waits(ahead, attempts) * cycle * self._framed.slot_s
