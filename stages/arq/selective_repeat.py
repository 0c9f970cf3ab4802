"""Selective repeat: each frame has its own ACK or NAK, and only what failed is retransmitted."""

from collections import deque

import numpy as np

from stages.arq.receiver import Item, Receiver
from stages.arq.sender import Frame, Sender
from stages.arq.theory import MOST_ATTEMPTS, NEGLIGIBLE, Formulas, Kind, Prediction
from stages.conditions import LinkAt
from stages.settings import Arq
from stages.transport.envelope import ACK


class SelectiveSender(Sender):
    goes_back = False

    def __init__(self, arq: Arq, link_at: LinkAt, window: int, *, live: bool = False) -> None:
        super().__init__(arq, link_at, window, live=live)
        self._retransmissions: deque[Frame] = deque()

    def _take_feedback(self, transmission: int, number: int, expected: int, kind: int) -> None:
        if kind == ACK:
            self._settle(number)
        elif frame := self._open.get(number):
            self._failed(transmission, frame)

    def _failed(self, transmission: int, frame: Frame) -> None:
        # A transmission fails once, though its NAK and its timeout may both come.
        if transmission == frame.latest_transmission:
            frame.latest_transmission = -1
            self._count_failure(frame)
            self._retransmissions.append(frame)

    def _next_retransmission(self) -> Frame | None:
        while self._retransmissions:
            if self._retransmissions[0].number in self._open:
                return self._retransmissions[0]
            self._retransmissions.popleft()
        return None

    def _retransmitting(self, frame: Frame) -> None:
        self._retransmissions.popleft()


class SelectiveReceiver(Receiver[Item]):
    def _wants(self, number: int) -> bool:
        return number >= self.expected and number not in self._held


class SelectiveFormulas(Formulas):
    def _windowed_efficiency(self, slots_per_attempt: int) -> Prediction:
        # The window stalls, for one attempt's slots, whenever a frame needs more than it covers.
        covered = self.slots.window // slots_per_attempt
        stalled = self.most_failure**covered * slots_per_attempt if self.attempts > covered else 0
        return Prediction(self.streaming, Kind.BOUND if stalled > NEGLIGIBLE else Kind.EXACT)

    def transmissions(self) -> float | None:
        return self.mean_attempts(self.feedback_loss)

    def _waits(self, failure: float, share: float) -> float:
        counts = np.arange(int(min(self.attempts, MOST_ATTEMPTS)))
        log_done = np.log1p(-(failure ** (counts + 1.0)))
        reached = np.exp(log_done) / (1 - failure**self.attempts)
        # Frames first sent j round trips earlier have had j more attempts, unless given up.
        new_per_trip = (self.slots.in_flight - 1) / self.mean_attempts()
        log_others = np.where(counts + 1 < self.attempts, log_done, 0.0)
        reached *= np.exp(new_per_trip * np.cumsum(log_others[::-1])[::-1])
        return float(counts[reached >= share].min(initial=counts[-1]))
