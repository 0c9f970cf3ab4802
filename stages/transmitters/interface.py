"""What the encoder asks of a transmitter."""

from typing import Protocol

from coding.arrays import Integers
from stages.transport.envelope import (
    Envelope,
)


class Transmitter(Protocol):
    due_ns: int
    """When `take` next has something to do, if only the clock holds it back."""

    @property
    def wants_frames(self) -> bool: ...

    @property
    def done(self) -> bool: ...

    @property
    def now_ns(self) -> int:
        """How far in link time it has got."""

    def reached_ns(self, clock_ns: int) -> int:
        """The real clock's time, unless it is behind that with its work."""

    def revise(self, at_ns: int) -> None:
        """The conditions have been changed, from that link time on."""

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None: ...

    def close(self) -> None: ...

    def hear(self, feedback: Envelope) -> None: ...

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        """The transmissions whose last bit has left by that link time, up to the limit."""
