"""The sink stage: it delivers each frame at its link time, and keeps the tally."""

import heapq

from stages.base.stage import Stage
from stages.io.outputs import Output
from stages.settings import Link
from stages.stats.tally import Tally
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock
from stages.transport.envelope import Envelope, Hop

_FLEET_PACE_NS = 3_000_000  # Each wake-up costs as much as several deliveries.


class SinkStage(Stage):
    def __init__(
        self, link: Link, bus: Bus, wall: WallClock, tally: Tally, output: Output | None
    ) -> None:
        super().__init__(link, bus, wall)
        self._delivered = self._inlet(Hop.DELIVERED)
        self._tally = tally
        self._output = output
        self._gives_receipts = output is not None and output.gives_receipts
        # A heap of what is not yet due: its first link time, its envelope's number, and its frames.
        self._early: list[tuple[int, int, Envelope]] = []

    async def _work(self) -> None:
        self._tally.begin(self.clock)
        ended, paced_until_ns = False, 0
        while self._early or not ended:
            due_ns = self._early[0][0] if self._early else NEVER
            self.due_ns = due_ns
            now_ns = self.clock.now() if self.link.real_time else NEVER
            due_ns = max(due_ns, paced_until_ns)
            # What is due goes first, so that a slow output holds the whole link back.
            if self._early and due_ns <= now_ns:
                await self._deliver(now_ns)
                if self.link.is_fleet and self.link.real_time:
                    paced_until_ns = now_ns + _FLEET_PACE_NS
            elif envelope := self._delivered.take():
                ended = envelope.last
                self._accept(envelope)
            else:
                await self._wait(due_ns)
        if self._output:
            await self._output.finish()

    def _accept(self, envelope: Envelope) -> None:
        for note in envelope.notes:
            self._tally.add_note(note)
            if self._output:
                self._output.expect(note)
        frames = envelope
        if envelope.devices is not None:  # Only each device's own frames are in order.
            frames = envelope.picked(envelope.records["arrival_ns"].argsort(kind="stable"))
        self._hold(envelope.number, frames)

    def _hold(self, number: int, frames: Envelope) -> None:
        if len(frames.records):
            heapq.heappush(self._early, (frames.records["arrival_ns"].item(0), number, frames))

    async def _deliver(self, now_ns: int) -> None:
        if self.link.real_time:
            self._tally.lag.add(now_ns - self._early[0][0], self.clock.wall())
        due: dict[int, Envelope] = {}
        while self._early and self._early[0][0] <= now_ns:
            _, number, frames = heapq.heappop(self._early)
            times_ns = frames.records["arrival_ns"]
            if times_ns.item(-1) > now_ns:
                count = int(times_ns.searchsorted(now_ns, side="right"))
                self._hold(number, frames.rows(count))
                frames = frames.rows(0, count)
            due[number] = frames
        frames = Envelope.concatenated([due[number] for number in sorted(due)])
        if self._output:
            await self._output.put(frames)
        self._tally.add_frames(frames, self.clock, receipts=self._gives_receipts)
