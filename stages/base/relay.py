"""A stage between two others, which only ever reacts to what it is sent and to its clock."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable

from stages.base.stage import Stage
from stages.settings import Link
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock

_LONGEST_TURN_NS = 5_000_000


class Relay(Stage):
    """It reacts in the very call that brings it a packet.

    Waking a task instead would add a third to each frame of stop-and-wait.
    """

    def __init__(self, link: Link, bus: Bus, wall: WallClock) -> None:
        super().__init__(link, bus, wall)
        self._is_idle = False  # running, and not in the middle of a reaction
        self._has_news = False
        self._wakeup = _Wakeup(self._ring)
        self._alarm: asyncio.TimerHandle | None = None

    @abstractmethod
    def _react(self) -> int:
        """Do all that can be done now. Returns the link time at which to go on, or NEVER."""

    async def _work(self) -> None:
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._wakeup.loop, self._is_idle = self._loop, True
        try:
            self._wake()
            await self._failure
        finally:
            self._is_idle = False
            if self._alarm:
                self._alarm.cancel()

    def _ring(self) -> None:
        """The event loop calls this, and would only log an error."""
        if self._is_idle and not self._failure.done():
            try:
                self._wake()
            except Exception as error:
                self._failure.set_exception(error)

    def _wake(self) -> None:
        self._has_news = True
        if not self._is_idle:
            return
        self._is_idle = False
        turn_ends = self.clock.wall() + _LONGEST_TURN_NS
        while self._has_news:
            self._has_news = False
            due_ns = self._react()
            # In memory, each reaction can bring on the next, and other tasks need their turn.
            if self._has_news and self.clock.wall() > turn_ends:
                self._wakeup.set()
                break
        self._is_idle = True
        if self._alarm:
            self._alarm.cancel()
        self._alarm = None if due_ns == NEVER else self._call_at(due_ns, self._ring)


class _Wakeup:
    """One call on the event loop's next turn, however often it is set before that."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self.loop: asyncio.AbstractEventLoop | None = None  # once the stage runs
        self._callback, self._is_set = callback, False

    def set(self) -> None:
        if self.loop and not self._is_set:
            self._is_set = True
            self.loop.call_soon(self._call)

    def _call(self) -> None:
        self._is_set = False
        self._callback()
