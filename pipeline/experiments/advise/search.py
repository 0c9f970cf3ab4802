"""The best plan for one family of codes and one scheme: first by screening, then by climbing."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product

from pipeline.experiments.advise.arq_plans import MOST_RETRIES, ArqPlanner
from pipeline.experiments.advise.budget import Budget, transmission_s
from pipeline.experiments.advise.designs import Plan, Scheme
from pipeline.experiments.advise.error_rates import ErrorEstimator
from pipeline.experiments.advise.families import families
from pipeline.experiments.advise.fec_plans import plan_fec
from pipeline.experiments.advise.framed_link import FramedLink
from pipeline.experiments.advise.framings import MOST_CORRECTED, Family, Framing, Recipe
from pipeline.experiments.advise.goals import Goal
from pipeline.experiments.advise.packet_plans import plan_packet_fec
from pipeline.experiments.advise.screening import ErrorRates
from pipeline.experiments.advise.space import Space

CRCS = ("CRC-8/SMBUS", "CRC-16/KERMIT", "CRC-32/ISO-HDLC")
WIDEST_CRC = "CRC-64/XZ"
_BEYOND_CRC_32 = 1e-10
_FINE_STEPS = (1.41, 1.19, 1.09, 1.03)
_COARSE_STEPS = (2.0, 1.3, 1.1)
_LEAST_GAIN = 1.003  # for which a framing is worth its theory, or a run
_SLOWEST_S = 500e-6  # for a transmission, where only runs can tell how it fares
_SHORTEST_WORD = 1000  # in bits, of several in a frame
_HOPELESS = 0.999
_NEGLIGIBLE = 1e-4  # of a limit


class Search:
    def __init__(self, space: Space, budget: Budget) -> None:
        self.space, self.estimator = space, ErrorEstimator(space, budget)
        self.families = families(space)
        self.plans = 0
        self._fitted: dict[tuple[Family, Recipe], Framing | None] = {}

    def kinds(self) -> list[tuple[Family, Scheme]]:
        """Those that the user's keys allow."""
        space, kinds = self.space, []
        mode = space.base.mode if space.is_fixed("mode") else None
        block = space.base.packet_fec if space.is_fixed("packet_fec") else None
        for family in self.families:
            schemes = []
            if mode in (None, "fec") and not block:
                schemes.append(Scheme.FEC)
            has_bytes = not (space.payload_bits or 0) % 8
            if mode in (None, "fec") and has_bytes and (block or not space.is_fixed("packet_fec")):
                schemes.append(Scheme.PACKET_FEC)
            own = Scheme.HYBRID if family.corrects else Scheme.ARQ
            has_no_other = not any(each.corrects != family.corrects for each in self.families)
            may_fill = family.corrects or space.arq.combining != "incremental"
            if not block and may_fill and (mode in (None, own) or (mode != "fec" and has_no_other)):
                schemes.append(own)
            kinds += [(family, scheme) for scheme in schemes]
        return kinds

    def ceiling(self, rate: float) -> float:
        """No design is more efficient, if so much of a transmission is payload."""
        return rate * (1 - self.space.path.loss) * self.space.path.duty_cycle

    def screen(self, family: Family, scheme: Scheme, goal: Goal, floor: float = 0) -> Plan | None:
        """By rough estimates. None if no frame fits, or none could be as efficient as `floor`."""
        best: Plan | None = None

        def rough(framing: Framing, rival: Plan | None) -> Plan | None:
            threshold, most = max(floor, _threshold(rival)), self._most_efficient(framing)
            if most <= threshold or not (estimates := self.estimator.rough(framing)):
                return None
            if threshold and most * (1 - estimates[1].failed) <= threshold:
                return None
            return self.plan(framing, estimates[1], scheme, goal)

        for room in self._rooms(family):
            for interleave, crc in product(self._interleaves, self._crcs(goal)):
                for framing in self._by_strength(family, Recipe(room, 0, crc, interleave), goal):
                    if (plan := rough(framing, best)) and not (best and best.rank <= plan.rank):
                        best = plan
        return best and self._climb(best, goal, rough, _FINE_STEPS)

    def refine(self, plan: Plan, scheme: Scheme, goal: Goal) -> Plan | None:
        """The same from there on, by precise ones. None if the budget is spent."""

        def precise(framing: Framing, rival: Plan | None) -> Plan | None:
            if rival:
                may_win = self._most_efficient(framing) > _threshold(rival)
                estimates = may_win and self.estimator.rough(framing)
                potential = self.plan(framing, estimates[0], scheme, goal) if estimates else None
                threshold = rival.rank._replace(waste=rival.rank.waste * _LEAST_GAIN)
                if not potential or potential.rank >= threshold:
                    return None
            rates = self.estimator.precise(framing)
            return self.plan(framing, rates, scheme, goal) if rates else None

        start = precise(plan.design.framing, None)
        return start and self._climb(start, goal, precise, _COARSE_STEPS)

    def plan(self, framing: Framing, rates: ErrorRates, scheme: Scheme, goal: Goal) -> Plan | None:
        """None where no run would end."""
        self.plans += 1
        framed = FramedLink(self.space, goal, framing, rates)
        if scheme is Scheme.FEC:
            return plan_fec(framed)
        if scheme is Scheme.PACKET_FEC:
            return plan_packet_fec(framed)
        retries = self.space.arq.max_retries
        heard = (1 - framed.failure) * (1 - self.space.path.feedback_loss)
        if (retries is None or retries > MOST_RETRIES) and heard < 1 / MOST_RETRIES:
            return None
        return ArqPlanner(framed).best()

    def fit(self, family: Family, recipe: Recipe) -> Framing | None:
        if (family, recipe) not in self._fitted:
            framing = family.fit(recipe)
            if framing and recipe.interleave != "none" and len(self._interleaves) > 1:
                has_one_word = framing.words == 1 and framing.radius is not None
                framing = None if has_one_word or not family.corrects else framing
            if framing and family.is_soft and not self.space.is_fixed("code"):
                framing = framing if transmission_s(self.space, framing) < _SLOWEST_S else None
            self._fitted[family, recipe] = framing
        return self._fitted[family, recipe]

    def _most_efficient(self, framing: Framing) -> float:
        bits = framing.coded_bits + self.space.base.frame.header_bits
        return self.ceiling(framing.payload_bits / bits) or math.ulp(0)

    def _by_strength(self, family: Family, recipe: Recipe, goal: Goal) -> Iterator[Framing]:
        """From the first code that lets a frame through, to the first that leaves no errors."""
        least = goal.strictest * _NEGLIGIBLE
        for strength in family.strengths:
            if not (framing := self.fit(family, recipe._replace(strength=strength))):
                continue
            estimates = self.estimator.rough(framing) if len(family.strengths) > 1 else None
            if not estimates or estimates[1].failed < _HOPELESS:
                yield framing
            if estimates and estimates[1].failed < least:
                return

    def _climb(
        self,
        best: Plan,
        goal: Goal,
        plan_of: Callable[[Framing, Plan], Plan | None],
        steps: tuple[float, ...],
    ) -> Plan:
        """A pattern search."""
        family, seen = best.design.framing.family, {best.design.framing}
        for step in steps:
            pending = self._neighbours(best.design.framing, step, goal)
            while recipe := next(pending, None):
                if not (framing := self.fit(family, recipe)) or framing in seen:
                    continue
                seen.add(framing)
                if (plan := plan_of(framing, best)) and plan.rank < best.rank:
                    best, pending = plan, self._neighbours(framing, step, goal)
        return best

    def _neighbours(self, framing: Framing, step: float, goal: Goal) -> Iterator[Recipe]:
        recipe, is_fitted = framing.recipe, len(framing.family.strengths) > 1

        def strength(factor: float) -> int:
            scaled = round(recipe.strength * factor)
            return min(max(1, scaled), MOST_CORRECTED) if is_fitted else recipe.strength

        for crc in self._crcs(goal):
            yield recipe._replace(crc=crc)
        if is_fitted:
            yield recipe._replace(strength=min(strength(1 / step), max(1, recipe.strength - 1)))
            yield recipe._replace(
                strength=max(strength(step), min(recipe.strength + 1, MOST_CORRECTED))
            )
        for factor in () if self.space.payload_bits else (1 / step, step):
            room = round(recipe.room * factor)
            if factor > 1:
                room = max(room, framing.coded_bits + framing.family.least_growth)
            room = min(room, self._most_room(framing.family))
            for power in (0.75, 0):  # A longer word needs to correct more, but less than its share.
                yield recipe._replace(room=room, strength=strength(factor**power))
        for interleave in self._interleaves:
            yield recipe._replace(interleave=interleave)

    def _rooms(self, family: Family) -> list[int]:
        """From the longest frame, down by halves. Fitted codes get whole words."""
        most = self._most_room(family)
        halves = [(1 << power) - 1 for power in range((most - 1).bit_length() - 1, 3, -1)]
        word = family.word_bits if len(family.strengths) > 1 else 1
        if bits := self.space.payload_bits:  # Only the words of a fitted code can be shorter.
            return [most, *(room for room in halves if _SHORTEST_WORD <= room < min(word, bits))]
        return [most, *(room // word * word or room for room in halves)]

    def _most_room(self, family: Family) -> int:
        """What the radio and the latency allow. A latency too short for any frame is missed."""
        space, most = self.space, self.space.most_coded_bits
        if space.payload_bits or not (limit_s := space.limits.latency_s):
            return most
        bits = (limit_s - space.one_way_s) * space.path.bit_rate - space.base.frame.header_bits
        rooms = (max(1, int(bits - 1e-6)), *(1 << power for power in range(7, most.bit_length())))
        recipes = (Recipe(room, family.strengths[0], self._fewest_checks, "none") for room in rooms)
        return min(most, next((each.room for each in recipes if self.fit(family, each)), most))

    @cached_property
    def _interleaves(self) -> list[int | str]:
        """A row for each word is the deepest, and keeps the theory of bursts exact."""
        if self.space.is_fixed("frame.interleave"):
            return [self.space.base.frame.interleave]
        is_memoryless = self.space.has_known_memory and not self.space.chain
        return ["none"] if is_memoryless else ["none", "auto"]

    @property
    def _fewest_checks(self) -> str | None:
        return self.space.base.frame.crc if self.space.is_fixed("frame.crc") else None

    def _crcs(self, goal: Goal) -> list[str | None]:
        own = self.space.base.frame.crc
        if self.space.is_fixed("frame.crc"):
            return [own]
        is_strict = goal.strictest < _BEYOND_CRC_32
        return list(dict.fromkeys([None, *CRCS, *[WIDEST_CRC] * is_strict, own]))


def _threshold(rival: Plan | None) -> float:
    """The efficiency that it takes to beat it."""
    return -rival.rank.waste if rival and rival.excess == 1 else 0.0
