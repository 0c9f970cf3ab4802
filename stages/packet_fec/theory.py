"""What theory expects of a code across frames, if transmissions fail independently."""

import math

import numpy as np
from numpy.typing import NDArray

from coding.outcomes import Probabilities
from stages.arq.selective_repeat import SelectiveFormulas
from stages.arq.theory import NEGLIGIBLE, Kind, Prediction
from stages.settings import SECOND_NS, Link


class PacketFormulas(SelectiveFormulas):
    """For full blocks, sent back to back."""

    def __init__(self, link: Link, outcomes: Probabilities) -> None:
        super().__init__(link, outcomes)
        assert link.packet_fec
        self._k, self._n = link.packet_fec.k, link.packet_fec.n
        self._erasure = min(self.failure, 1.0)
        self._missed = outcomes.undetected / outcomes.accepted if outcomes.accepted else 0.0
        self.is_sent_once = False
        if (self._k * self._missed) ** 2 > NEGLIGIBLE:  # Two errors in a block can cancel.
            self.kind = Kind.APPROXIMATE

    def dropped(self) -> float:
        """It is erased, and so are n - k of the others: q P[Bin(n - 1, q) >= n - k]."""
        return self._erasure * self._at_least(self._n - self._k, self._n - 1)

    def recovered(self) -> float:
        return self._erasure * float(self._erasures(self._n - 1)[: self._n - self._k].sum())

    def delivered(self) -> float:
        return self.outcomes.accepted + self.recovered()

    def wrong(self) -> float:
        """A recovered frame depends on each of the k that it comes from."""
        spread = -math.expm1(self._k * math.log1p(-self._missed)) if self._missed < 1 else 1.0
        return self.outcomes.undetected + self.recovered() * spread

    def transmissions(self) -> float:
        return self._n / self._k

    def efficiency(self) -> Prediction:
        right = max(0.0, 1 - self.dropped() - self.wrong())
        return Prediction(self.slots.rate / self.transmissions() * right, self.kind)

    def latency_s(self, share: float) -> Prediction:
        """A frame at or behind a gap waits for the block's kth arrival, or for its end."""
        k, n, arrives = self._k, self._n, 1 - self._erasure
        by_wait = np.zeros(n)  # in slots
        for place in range(1, k + 1):
            no_gap = arrives**place
            by_wait[0] += no_gap
            ends = self._kth_arrival(k) - no_gap * self._kth_arrival(k - place)
            by_wait[k + 1 - place : n + 1 - place] += ends[1:]
            fails = self._at_least(n - k + 1, n - 1) * arrives
            by_wait[n - place] += fails - no_gap * self._at_least(n - k + 1, n - place)
        waits = int(np.searchsorted(np.cumsum(by_wait), share * by_wait.sum()))
        first = super().latency_s(share)
        kind = first.kind if self.outcomes.exact else Kind.APPROXIMATE
        return Prediction(first.value + waits * self.slots.slot_ns / SECOND_NS, kind)

    def _kth_arrival(self, count: int) -> NDArray[np.float64]:
        """The probability of 0 to n - k erasures before that many arrivals."""
        erasures = np.arange(self._n - self._k + 1)
        ways = np.array(
            [
                float(math.comb(count - 1 + it, it)) if count else it == 0
                for it in range(len(erasures))
            ]
        )
        probabilities: NDArray[np.float64] = (
            ways * self._erasure**erasures * (1 - self._erasure) ** count
        )
        return probabilities

    def _erasures(self, among: int) -> NDArray[np.float64]:
        q = self._erasure
        return np.array(
            [math.comb(among, it) * q**it * (1 - q) ** (among - it) for it in range(among + 1)]
        )

    def _at_least(self, erasures: int, among: int) -> float:
        return float(self._erasures(among)[erasures:].sum())
