"""The sender's timeline, which all protocols share.

This is conservative synchronisation, with the round trip as lookahead. The sender runs ahead of
the broker through link time, but stops at the earliest time at which an ACK or NAK that it has yet
to hear could arrive. So what it does never depends on when, or in what batches, feedback comes.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

from stages.conditions import LinkAt
from stages.duty_cycle import Silence
from stages.settings import Arq
from stages.transport.clock import NEVER
from stages.transport.envelope import SILENCE

Feedback: TypeAlias = tuple[int, int, int, int, int]
"""Transmission, frame, expected, time and kind, as in `envelope.ANSWER`."""


@dataclass(slots=True)
class Frame:
    number: int
    offered_ns: int
    payload_bits: int
    flags: int
    bits_on_air: int
    coded: bytes
    ground_truth: bytes
    first_sent_ns: int = 0
    attempts: int = 0
    failures: int = 0
    latest_transmission: int = -1


Sent: TypeAlias = tuple[Frame, int, int, int, int]
"""A frame, its transmission, attempt, start and end. Transmission -1 gives the frame up."""


class Progress(NamedTuple):
    settled: int  # frames, up to the first that is neither acknowledged nor given up
    begun: int  # frames
    transmissions: int
    attempts: int  # of that first frame


class Sender(ABC):
    hears_silence: ClassVar[bool] = False
    goes_back: ClassVar[bool]  # whether a failure also resends the frames in flight behind it

    def __init__(self, arq: Arq, link_at: LinkAt, window: int, *, live: bool = False) -> None:
        """Frames of a `live` source come when they come; any other's are waited for."""
        self.sent: list[Sent] = []
        self.unheard: deque[int] = deque()  # the earliest time of each ACK or NAK to come
        self.increment_bits: Callable[[int], int] | None = None
        """By payload bits, the bits on air of a retransmission that is not the whole frame."""
        self._arq, self._window, self._live = arq, window, live
        self._link_at = link_at
        self._timed_bits = self._airtime_ns = 0  # of the last frame, as most are alike
        self._silence = Silence()
        self._follow(0)
        self._offers: list[Iterator[Frame]] = []
        self._next_new: Frame | None = None
        self._open: dict[int, Frame] = {}  # sent, and neither acknowledged nor given up
        self._oldest = 0  # no frame before it is open
        self._unsent = 0  # no frame from here on has been sent
        self._closed = False
        self.now_ns = 0
        self._transmissions = 0
        self._on_air: Sent | None = None
        self._feedback: deque[Feedback] = deque()
        self._timers: deque[tuple[int, int, int]] = deque()  # deadline, frame, transmission
        self._deadline_ns = 0  # the latest
        self._event_ns = NEVER  # of the first feedback or timeout that is known

    @abstractmethod
    def _take_feedback(self, transmission: int, number: int, expected: int, kind: int) -> None: ...

    @abstractmethod
    def _failed(self, transmission: int, frame: Frame) -> None:
        """A NAK or a timeout for a transmission of an open frame."""

    @abstractmethod
    def _next_retransmission(self) -> Frame | None:
        """The frame to retransmit next. It stays next until it is sent or settled."""

    @abstractmethod
    def _retransmitting(self, frame: Frame) -> None:
        """That frame has begun to go out."""

    def revise(self, at_ns: int) -> None:
        """The conditions have been changed, for the transmission on air too."""
        if self._on_air:
            self._follow(self._on_air[3])
        self._path_until_ns = 0
        self._silence.shorten(self._link_at, at_ns)

    def offer(self, frames: Iterator[Frame]) -> None:
        """They are drawn singly, to spare the garbage collector."""
        self._offers.append(frames)
        self._next_new = self._next_new or self._draw()

    def close(self) -> None:
        self._closed = True

    @property
    def wants_frames(self) -> bool:
        return self._next_new is None and not self._closed

    @property
    def horizon_ns(self) -> int:
        """The earliest that unheard feedback could arrive. Nothing is decided from then on."""
        return self.unheard[0] if self.unheard else NEVER

    @property
    def done(self) -> bool:
        return self._closed and not (self._next_new or self._open or self._on_air)

    @property
    def progress(self) -> Progress:
        attempts = self._open[self._oldest].attempts if self._open else 0
        return Progress(self._oldest, self._unsent, self._transmissions, attempts)

    def hear(self, batch: Iterable[Feedback]) -> None:
        """Take the feedback on each of the next transmissions, silence included."""
        for feedback in batch:
            earliest_ns = self.unheard.popleft()
            if feedback[3] < earliest_ns:  # The delay was shortened meanwhile.
                feedback = *feedback[:3], earliest_ns, feedback[4]
            if feedback[4] != SILENCE or self.hears_silence:
                self._feedback.append(feedback)
        self._find_next_event()

    def advance(self, until_ns: int, limit: int) -> int:
        """Act up to that link time, or until `sent` holds `limit` entries.

        At one instant: a last bit leaves, feedback arrives, timers fire, a first bit leaves.
        Returns the time of the next action if only the clock holds it back, else NEVER.
        """
        sent, unheard = self.sent, self.unheard
        stop_ns = min(unheard[0] if unheard else NEVER, until_ns + 1)
        while len(sent) < limit:
            if self._on_air is None:
                frame, start_ns = self._next_start()
                if self._event_ns <= start_ns and self._event_ns < stop_ns:
                    self._take_event()
                    continue
                if frame is None or start_ns >= stop_ns:
                    return self._due_ns(start_ns, until_ns)
                self._on_air = self._start(frame, start_ns)
            frame, transmission, _, start_ns, end_ns = self._on_air
            while self._event_ns < end_ns and self._event_ns < stop_ns:
                self._take_event()
                if len(sent) >= limit:
                    return NEVER
            if end_ns >= stop_ns:
                return self._due_ns(end_ns, until_ns)
            # It is handed on only now, as a notice given meanwhile reaches the receiver first.
            sent.append(self._on_air)
            self._on_air, self.now_ns = None, end_ns
            unheard.append(end_ns + self._round_trip_ns)
            if unheard[0] < stop_ns:
                stop_ns = unheard[0]
            self._await_feedback(frame.number, transmission, end_ns)
            if self._rests:
                self._silence.begin(self._path, start_ns, end_ns)
        return NEVER

    def _due_ns(self, action_ns: int, until_ns: int) -> int:
        due_ns = min(action_ns, self._event_ns)
        return due_ns if until_ns < due_ns < self.horizon_ns else NEVER

    def _take_event(self) -> None:
        """An ACK, a NAK or a timeout."""
        if self._event_ns > self.now_ns:
            self.now_ns = self._event_ns
        if self._feedback and self._feedback[0][3] == self._event_ns:
            transmission, number, expected, _, kind = self._feedback.popleft()
            self._take_feedback(transmission, number, expected, kind)
        else:
            _, number, transmission = self._timers.popleft()
            self._failed(transmission, self._open[number])
        self._find_next_event()

    def _find_next_event(self) -> None:
        timers = self._timers
        while timers and timers[0][1] not in self._open:
            timers.popleft()
        self._event_ns = self._feedback[0][3] if self._feedback else NEVER
        if timers and timers[0][0] < self._event_ns:
            self._event_ns = timers[0][0]

    def _next_start(self) -> tuple[Frame | None, int]:
        now = self.now_ns if self.now_ns > self._silence.until_ns else self._silence.until_ns
        if (failed := self._next_retransmission()) is not None:
            return failed, now
        if self._unsent - self._oldest >= self._window:
            return None, NEVER
        if (frame := self._next_new) is not None:
            return frame, frame.offered_ns if frame.offered_ns > now else now
        # A file's next frame is due now, however long it takes to get here.
        return None, NEVER if self._closed or self._live else now

    def _await_feedback(self, number: int, transmission: int, from_ns: int) -> None:
        # Nothing overtakes, so after a cut in the delay, feedback is held back for a while.
        if from_ns + self._timer_ns > self._deadline_ns:
            self._deadline_ns = from_ns + self._timer_ns
        self._timers.append((self._deadline_ns, number, transmission))
        if self._deadline_ns < self._event_ns:
            self._find_next_event()

    def _start(self, frame: Frame, now: int) -> Sent:
        self.now_ns, transmission = now, self._transmissions
        if now >= self._path_until_ns:
            self._follow(now)
        if frame.attempts:
            self._retransmitting(frame)
            if self.increment_bits:
                frame.bits_on_air = self.increment_bits(frame.payload_bits)
        else:
            self._open[frame.number], self._next_new = frame, self._draw()
            self._unsent = frame.number + 1
            frame.first_sent_ns = now
        frame.attempts += 1
        frame.latest_transmission = transmission
        if frame.bits_on_air != self._timed_bits:
            self._timed_bits = frame.bits_on_air
            self._airtime_ns = self._path.airtime_ns(frame.bits_on_air)
        self._transmissions += 1
        return frame, transmission, frame.attempts, now, now + self._airtime_ns

    def _follow(self, start_ns: int) -> None:
        link, self._path_until_ns = self._link_at(start_ns)
        self._path, self._timed_bits, self._airtime_ns = link.path, 0, 0
        self._rests = link.path.duty_cycle < 1
        self._round_trip_ns = self._arq.round_trip_ns(link.path)
        self._timer_ns = self._arq.timer_ns(link.path)

    def _draw(self) -> Frame | None:
        while self._offers:
            if frame := next(self._offers[0], None):
                return frame
            del self._offers[0]
        return None

    def _settle(self, number: int) -> None:
        self._open.pop(number, None)
        while self._oldest not in self._open and self._oldest < self._unsent:
            self._oldest += 1

    def _count_failure(self, frame: Frame) -> None:
        """Give the frame up if that was its last attempt."""
        frame.failures += 1
        if self._arq.max_retries is not None and frame.failures > self._arq.max_retries:
            self.sent.append((frame, -1, frame.attempts, self.now_ns, self.now_ns))
            self._settle(frame.number)
