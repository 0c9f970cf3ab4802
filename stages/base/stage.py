"""What the five stages have in common: their hops, their clock, and how they wait."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine
from typing import Any

from stages.codec import FrameCodec
from stages.settings import SECOND_NS, Link
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, LinkClock, WallClock
from stages.transport.devices import DeviceIds
from stages.transport.envelope import Envelope, Hop
from stages.transport.hop import Inlet, Outlet

_TICK_S = 0.25
_PACE_NS = 5_000_000
_LIVE_PACE_NS = 1_000_000
_PACE_PER_DEVICE_NS, _MOST_EXTRA_PACE_NS = 500_000, 8_000_000
_FORWARD = {Hop.FRAMES, Hop.CODED, Hop.RECEIVED, Hop.DELIVERED}


class Stage(ABC):
    def __init__(self, link: Link, bus: Bus, wall: WallClock) -> None:
        self.link = link
        self.codec = FrameCodec(link)
        self.clock = LinkClock(wall)
        self.batch_frames = frames_per_envelope(link, bus.envelope_bytes)
        self.due_ns = NEVER
        """The link time until which it holds the next frame back."""
        self.ids = DeviceIds()
        self._bus = bus
        self._inlets: list[Inlet] = []
        self._sleep: asyncio.Future[None] | None = None

    async def run(self) -> None:
        """Only the sink returns. The others stay until cancelled, in case they must resend."""
        self._loop = asyncio.get_running_loop()
        await first_to_end(self._work(), self._keep_ticking())

    def due_in_s(self) -> float | None:
        """Negative if it is late, and None if it holds nothing back."""
        is_held = self.link.real_time and self.due_ns != NEVER
        return (self.due_ns - self.clock.now()) / SECOND_NS if is_held else None

    def _id_of(self, device: int) -> str | None:
        return self.ids[device] if self.link.is_fleet else None

    @abstractmethod
    async def _work(self) -> None: ...

    def _wake(self) -> None:
        """An envelope has arrived, or room for one."""
        if self._sleep and not self._sleep.done():
            self._sleep.set_result(None)

    def _tick(self) -> None:
        for inlet in self._inlets:
            inlet.remind()

    async def _keep_ticking(self) -> None:
        while True:
            await asyncio.sleep(_TICK_S)
            self._tick()

    def _inlet(self, hop: Hop) -> Inlet:
        def arrived(envelope: Envelope) -> None:
            if sets_the_clock:
                self.clock.follow(envelope.clock_ns)
            self._wake()

        sets_the_clock = self.link.real_time and hop in _FORWARD
        self._inlets.append(Inlet(self._bus, hop, self.clock, arrived))
        return self._inlets[-1]

    def _outlet(self, hop: Hop) -> Outlet:
        return Outlet(self._bus, hop, self.clock, self._wake)

    def _call_at(self, link_ns: int, callback: Callable[[], None]) -> asyncio.TimerHandle:
        return self._loop.call_later((link_ns - self.clock.now()) / SECOND_NS, callback)

    async def _wait(self, until_ns: int = NEVER) -> None:
        """Sleep until an envelope or room for one arrives, or until that link time."""
        alarm = None if until_ns == NEVER else self._call_at(until_ns, self._wake)
        self._sleep = self._loop.create_future()
        try:
            await self._sleep
        finally:
            if alarm:
                alarm.cancel()


def frames_per_envelope(link: Link, envelope_bytes: int) -> int:
    fitting = max(1, envelope_bytes // FrameCodec(link).bytes_in_envelope)
    return min(fitting, link.batch_frames or fitting)


def pace_ns(link: Link, devices: int = 0) -> int:
    """On the real clock, what is due within this time shares an envelope.

    Live frames wait only for as long as the link's delay hides it. `devices` is how many had
    frames in the last envelope.
    """
    if not link.live:
        return _PACE_NS
    pace = min(max(_LIVE_PACE_NS, link.path.delay_ns // 2), _PACE_NS)
    if not link.is_fleet:
        return pace
    # A fleet's encoder keeps step with its source. A busy one trades some timeliness for capacity.
    return 2 * pace + min(devices * _PACE_PER_DEVICE_NS, _MOST_EXTRA_PACE_NS)


async def first_to_end(*jobs: Coroutine[Any, Any, None]) -> None:
    """Run the jobs until one returns or raises. Unlike a task group, raise its error as it is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in ended:
        task.result()
