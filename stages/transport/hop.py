"""The two ends of a hop, which make an unreliable bus deliver each envelope once and in order."""

from collections import deque
from collections.abc import Callable

from stages.settings import SECOND_NS
from stages.transport.bus import Bus
from stages.transport.clock import LinkClock
from stages.transport.envelope import Confirmation, Envelope, Hop

IN_FLIGHT = 8
"""Envelopes that are sent and not yet dealt with. This bounds every queue, the broker's too."""
CONFIRM_EVERY = IN_FLIGHT // 2

_FIRST_PATIENCE_NS = SECOND_NS // 2
_LONGEST_PATIENCE_NS = 4 * SECOND_NS
_REMINDER_NS = SECOND_NS // 2


class Outlet:
    """Numbers envelopes and keeps them until they are confirmed."""

    def __init__(self, bus: Bus, hop: Hop, clock: LinkClock, wake: Callable[[], None]) -> None:
        self._bus, self._hop, self._clock, self._wake = bus, hop, clock, wake
        self._waiting: deque[Envelope] = deque()
        self._unconfirmed: deque[Envelope] = deque()
        self._patience_ns = _FIRST_PATIENCE_NS
        self._progress_at = 0
        self.sent = 0
        self.consumed = 0
        self.has_room = True
        self.on_consumed: Callable[[], None] = lambda: None
        bus.on_confirmation(hop, self._confirmed)

    def send(self, envelope: Envelope) -> None:
        """Without room, the envelope waits here."""
        envelope.number = self.sent
        self.sent += 1
        had_room, self.has_room = self.has_room, self.sent - self.consumed < IN_FLIGHT
        if self._waiting or not had_room:
            self._waiting.append(envelope)
        else:
            self._publish(envelope)

    def _publish(self, envelope: Envelope) -> None:
        if not self._unconfirmed:
            self._progress_at = self._clock.wall()
        envelope.clock_ns = self._clock.now()
        self._unconfirmed.append(envelope)
        self._bus.send(self._hop, envelope)

    def _confirmed(self, confirmation: Confirmation) -> None:
        now = self._clock.wall()
        received, unconfirmed = confirmation.received, self._unconfirmed
        while unconfirmed and unconfirmed[0].number < received:
            unconfirmed.popleft()
            self._progress_at, self._patience_ns = now, _FIRST_PATIENCE_NS
        # Only a receiver that speaks is sent anything again, so nothing piles up for a paused one.
        if self._unconfirmed and now - self._progress_at > self._patience_ns:
            self._progress_at = now
            self._patience_ns = min(2 * self._patience_ns, _LONGEST_PATIENCE_NS)
            for envelope in list(self._unconfirmed):
                self._bus.send(self._hop, envelope)
        if confirmation.consumed > self.consumed:
            was_full = not self.has_room
            self.consumed = confirmation.consumed
            self.has_room = self.sent - self.consumed < IN_FLIGHT
            while self._waiting and self._waiting[0].number - self.consumed < IN_FLIGHT:
                self._publish(self._waiting.popleft())
            if was_full:
                self._wake()
            self.on_consumed()


class Inlet:
    """Takes envelopes in order, drops the others, and confirms them a few at a time."""

    def __init__(
        self, bus: Bus, hop: Hop, clock: LinkClock, arrived: Callable[[Envelope], None]
    ) -> None:
        self._bus, self._hop, self._clock, self._arrived = bus, hop, clock, arrived
        self._queue: deque[Envelope] = deque()
        self.received = 0
        self._consumed = 0
        self._confirmed = Confirmation(0, 0)
        self._confirmed_at = clock.wall()
        self.confirm_every = CONFIRM_EVERY
        bus.on_envelope(hop, self._accept)

    def take(self) -> Envelope | None:
        """The next envelope, if it is here. Asking says that the earlier ones are dealt with."""
        if self._consumed == self.received:
            return None
        self._consumed = self.received - len(self._queue)
        if self._consumed - self._confirmed.consumed >= self.confirm_every:
            self._confirm()
        return self._queue.popleft() if self._queue else None

    def remind(self) -> None:
        """Confirm again now and then: it is how the sender learns of a loss, either way."""
        if self._clock.wall() - self._confirmed_at >= _REMINDER_NS:
            self._confirm()

    def _confirm(self) -> None:
        self._confirmed = Confirmation(self.received, self._consumed)
        self._confirmed_at = self._clock.wall()
        self._bus.confirm(self._hop, self._confirmed)

    def _accept(self, envelope: Envelope) -> None:
        if envelope.number == self.received:
            self.received += 1
            self._queue.append(envelope)
            self._arrived(envelope)
