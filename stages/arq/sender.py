"""The sender's timeline, which all protocols share.

The sender runs ahead of the broker, through link time. It knows when the answer to each
transmission could arrive at the earliest, and decides nothing at or past the first such time
until it has heard. So what it does never depends on when, or in what batches, it hears.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from stages.clock import NEVER
from stages.envelope import SILENCE
from stages.settings import Arq, Path

Answer: TypeAlias = tuple[int, int, int, int, int]
"""Transmission, frame, expected, time and kind, as in `envelope.ANSWER`."""


@dataclass(slots=True)
class Frame:
    number: int
    offered_ns: int
    payload_bits: int
    flags: int
    bits_on_air: int
    data: bytes
    first_sent_ns: int = 0
    attempts: int = 0
    failures: int = 0
    latest_transmission: int = -1


class Sent(NamedTuple):
    """A transmission, or with `transmission` -1 the notice that a frame is given up."""

    frame: Frame
    transmission: int
    attempt: int
    start_ns: int
    end_ns: int


class Sender(ABC):
    def __init__(self, arq: Arq, path: Path, window: int, *, live: bool = False) -> None:
        """Frames of a `live` source come when they come; any other's are waited for."""
        self.sent: list[Sent] = []
        self._arq, self._window, self._live = arq, window, live
        self.use(path)
        self._waiting: deque[Frame] = deque()
        self._open: dict[int, Frame] = {}  # sent, and neither acknowledged nor given up
        self._oldest = 0  # no frame before it is open
        self._unsent = 0  # no frame from here on has been sent
        self._closed = False
        self.now_ns = 0
        self._transmissions = 0
        self._on_air: Sent | None = None
        self._unheard: deque[int] = deque()  # the earliest time of each answer to come
        self._answers: deque[tuple[int, Answer]] = deque()
        self._timers: deque[tuple[int, int, int]] = deque()  # deadline, frame, transmission

    @abstractmethod
    def _take_answer(self, transmission: int, number: int, expected: int, kind: int) -> None: ...

    @abstractmethod
    def _failed(self, transmission: int, frame: Frame) -> None:
        """A NAK or a timeout for a transmission of an open frame."""

    @abstractmethod
    def _next_repeat(self) -> Frame | None:
        """The frame to send again next. It stays next until it is sent or settled."""

    def use(self, path: Path) -> None:
        self._path = path
        self._round_trip_ns = self._arq.round_trip_ns(path)
        self._timer_ns = self._arq.timer_ns(path)

    def offer(self, frames: Iterable[Frame]) -> None:
        self._waiting.extend(frames)

    def close(self) -> None:
        self._closed = True

    @property
    def hungry(self) -> bool:
        return not self._waiting and not self._closed

    @property
    def done(self) -> bool:
        return self._closed and not (self._waiting or self._open or self._on_air)

    def hear(self, answers: Iterable[Answer]) -> None:
        """Take the answer to each of the next transmissions, silence included."""
        for answer in answers:
            earliest = self._unheard.popleft()
            if answer[4] != SILENCE:
                # Only a delay that was shortened meanwhile could make it earlier.
                self._answers.append((max(answer[3], earliest), answer))

    def advance(self, until_ns: int, limit: int) -> int:
        """Act up to that link time, or until `sent` holds `limit` entries.

        Returns the time of the next action if only the clock holds it back, else NEVER.
        """
        answers, timers, unheard, is_open = self._answers, self._timers, self._unheard, self._open
        while len(self.sent) < limit:
            while timers and timers[0][1] not in is_open:
                timers.popleft()
            answer_at = answers[0][0] if answers else NEVER
            timeout_at = timers[0][0] if timers else NEVER
            on_air = self._on_air
            frame, air_at = (None, on_air.end_ns) if on_air else self._next_start()
            now = min(answer_at, timeout_at, air_at)
            if now == NEVER or (unheard and now >= unheard[0]):
                break
            if now > until_ns:
                return now
            self.now_ns = now = max(now, self.now_ns)
            # At one instant: a last bit leaves, answers arrive, timers fire, a first bit leaves.
            if on_air and air_at <= now:
                self._finish(on_air)
            elif answer_at <= now:
                transmission, number, expected, _, kind = answers.popleft()[1]
                self._take_answer(transmission, number, expected, kind)
            elif timeout_at <= now:
                _, number, transmission = timers.popleft()
                self._failed(transmission, is_open[number])
            elif frame:
                self._start(frame)
            else:
                break
        return NEVER

    def _next_start(self) -> tuple[Frame | None, int]:
        if repeat := self._next_repeat():
            return repeat, self.now_ns
        if self._unsent - self._oldest >= self._window:
            return None, NEVER
        if self._waiting:
            return self._waiting[0], max(self.now_ns, self._waiting[0].offered_ns)
        # A file's next frame is due now, however long it takes to get here.
        return None, NEVER if self._closed or self._live else self.now_ns

    def _start(self, frame: Frame) -> None:
        if not frame.attempts:
            self._open[frame.number] = self._waiting.popleft()
            self._unsent = frame.number + 1
            frame.first_sent_ns = self.now_ns
        frame.attempts += 1
        frame.latest_transmission = self._transmissions
        end_ns = self.now_ns + self._path.airtime_ns(frame.bits_on_air)
        self._on_air = Sent(frame, self._transmissions, frame.attempts, self.now_ns, end_ns)
        self._transmissions += 1

    def _finish(self, sent: Sent) -> None:
        # It is handed on only now, since a notice given meanwhile reaches the receiver first.
        self.sent.append(sent)
        self._on_air = None
        self._unheard.append(sent.end_ns + self._round_trip_ns)
        self._timers.append((sent.end_ns + self._timer_ns, sent.frame.number, sent.transmission))

    def _settle(self, number: int) -> None:
        self._open.pop(number, None)
        while self._oldest < self._unsent and self._oldest not in self._open:
            self._oldest += 1

    def _count_failure(self, frame: Frame) -> None:
        """Give the frame up if that was its last try."""
        frame.failures += 1
        if self._arq.max_retries is not None and frame.failures > self._arq.max_retries:
            self.sent.append(Sent(frame, -1, frame.attempts, self.now_ns, self.now_ns))
            self._settle(frame.number)
