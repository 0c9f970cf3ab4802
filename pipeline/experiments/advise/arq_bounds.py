"""Bounds on ARQ, for the links on which its formulas are only approximate or do not hold.

They are for selective repeat and stop-and-wait, with a timeout that is not too short.
"""

import math

from pipeline.experiments.advise.goals import LATE
from pipeline.experiments.advise.space import Space
from stages.arq.theory import NEGLIGIBLE


class ArqBounds:
    def __init__(self, space: Space, failure: float, round_trip_s: float) -> None:
        """`failure` bounds a transmission's being lost, rejected or wrong in the steady state."""
        self._space, self._failure, self._round_trip_s = space, failure, round_trip_s

    @property
    def forgets_bursts(self) -> bool:
        """Within a round trip."""
        chain = self._space.chain
        return not chain or chain.forgets_within(round(self._gap_bits(1)), NEGLIGIBLE)

    def _gap_bits(self, attempts: int) -> float:
        bits = attempts * self._round_trip_s * self._space.path.bit_rate
        return bits + self._space.base.frame.header_bits

    def failure_after(self, attempts: int) -> float:
        """The same, whatever became of the frame's attempts from that many ago and before."""
        path, chain = self._space.path, self._space.chain
        after_arrival, after_loss = path.loss_after
        memory = abs(after_loss - after_arrival) ** attempts
        if chain:
            memory += abs(1 - chain.good_to_bad - chain.bad_to_good) ** self._gap_bits(attempts)
        return min(1.0, self._failure + float(memory))

    def dropped(self, attempts: float) -> float:
        """Of attempts that remember each other, only every second, fourth and so on counts."""
        if math.isinf(attempts):
            return 0.0
        spacings = (1 << power for power in range(int(attempts).bit_length()))
        return min(math.pow(self.failure_after(each), attempts // each) for each in spacings)

    def waits(self, ahead: float, attempts: float) -> float:
        """The 99th percentile of the failures that hold a frame up, its own and others'.

        `ahead` frames are begun in the time of one attempt, or all that a window holds. Those
        begun a whole attempt earlier must fail once more to hold the frame as long.
        """
        failure, late = self.failure_after(1), LATE * (1 - self.dropped(attempts))
        if failure == 1 or not late:
            return attempts
        if not failure:
            return 0
        return least_waits(failure, failure, ahead, attempts, late)


def least_waits(failure: float, again: float, ahead: float, attempts: float, late: float) -> float:
    """The least j for which only so small a share of the frames waits out more than j failures.

    A frame that is given up holds up those behind it, but has no latency of its own.

    >>> least_waits(0.1, 0.1, 0, 33, 0.002), least_waits(0.1, 0.1, 50, 33, 0.002)
    (2, 4)
    """

    def enough(frames: float) -> float:
        if frames * failure <= late:
            return 0
        return math.ceil(math.log(late / frames / failure) / math.log(again)) if late else math.inf

    return max(min(enough(ahead + 1), attempts - 1), min(enough(ahead), attempts))
