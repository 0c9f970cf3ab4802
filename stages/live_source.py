"""The source stage for messages that come when they come."""

from collections import Counter, deque

from stages.base.relay import Relay
from stages.base.stage import pace_ns
from stages.io.batching import Batch, Flow
from stages.io.intake import Intake, Queue
from stages.settings import Link
from stages.transport.bus import Bus
from stages.transport.clock import NEVER, WallClock
from stages.transport.devices import ByDevice
from stages.transport.envelope import Envelope, Hop, no_frames
from stages.transport.notes import DeviceAccount, Note

_AHEAD = 2  # envelopes: one going on air, and the next
_BATCH_S = 0.01  # of airtime
_PIECES_AHEAD = 4  # of one device, which together fill an envelope
_ACCOUNTS_AT_ONCE = 200


class LiveSourceStage(Relay):
    """The encoder confirms an envelope when all that is in it has gone on air.

    In a fleet it cannot wait for that, and gives a credit for each frame instead.
    """

    def __init__(self, link: Link, bus: Bus, wall: WallClock, intake: Intake) -> None:
        super().__init__(link, bus, wall)
        self._intake = intake
        self._frames = self._outlet(Hop.FRAMES)
        self._credits = self._inlet(Hop.CREDITS) if link.is_fleet else None
        self._flows = ByDevice(self._flow_of)
        self._ready: dict[Flow, None] = {}  # an ordered set, in which devices take turns
        self._piece_frames = self.batch_frames // (_PIECES_AHEAD if link.is_fleet else 1) or 1
        self._frames_in_flight: deque[int] = deque()  # in each envelope
        self._paced_until_ns = 0
        self._was_full = False
        self._accounts: list[DeviceAccount] = []
        self._untold: set[Queue] = set()
        self._overflow_told = intake.overflow

    async def _work(self) -> None:
        intake = self._intake
        intake.restart()
        intake.on_arrival, self._frames.on_consumed = self._on_arrival, self._on_consumed
        self.clock.follow(0)
        self._send(no_frames(), {"resume": intake.account()})
        for queue in intake.queues:
            self._on_arrival(queue)
        if self._accounts:  # Until the sink has them, its devices do not add up to its totals.
            self._send(no_frames())
        await super()._work()

    def _flow_of(self, device: int) -> Flow:
        queue = self._intake.queues[device]
        if self.link.is_fleet:
            self._accounts.append(queue.account())
        return Flow(self._intake, queue, self.link.payload_bits, self.clock)

    def _on_arrival(self, queue: Queue) -> None:
        """It reacts later, when the end has read all that has come."""
        self._untold.add(queue)
        self._consider(self._flows[queue.number])
        if not self._alarm or self._has_a_batch():
            self._wakeup.set()

    def _on_consumed(self) -> None:
        frames = 0
        while len(self._frames_in_flight) > self._frames.sent - self._frames.consumed:
            frames += self._frames_in_flight.popleft()
        if not self._credits:
            self._credit(self._flows[0], frames)
        if self._ready:
            self._wake()

    def _take_credits(self, devices: list[int]) -> None:
        for device, frames in Counter(devices).items():
            if flow := self._flows.get(device):
                self._credit(flow, frames)

    def _credit(self, flow: Flow, frames: int) -> None:
        flow.credit(frames)
        self._consider(flow)
        self._intake.on_room(flow.queue)

    def _consider(self, flow: Flow) -> None:
        if flow.has_frames and (flow.pieces_ahead < _PIECES_AHEAD or not self._credits):
            self._ready[flow] = None

    def _react(self) -> int:
        while self._credits and (envelope := self._credits.take()):
            for note in envelope.notes:
                if "credits" in note:
                    self._take_credits(note["credits"])
        while self._ready and self._frames.has_room:
            # As in Nagle's algorithm, messages gather while the encoder has enough to go on with.
            # An envelope costs about the same however full, so a busy link or broker gets fewer.
            if not self._has_a_batch():
                if not self._credits and self._frames.sent - self._frames.consumed >= _AHEAD:
                    break
                if self.clock.now() < self._paced_until_ns:
                    return self._paced_until_ns
            self._offer()
        return NEVER

    def _has_a_batch(self) -> bool:
        """A batch counts as backlog until its last message is on air, so it must stay small."""
        intake = self._intake
        if self._was_full or self._credits:
            return self._was_full
        is_long = intake.waiting_bytes >= _BATCH_S * self.link.path.bit_rate / 8
        return is_long or 4 * (intake.taken - intake.handed) >= intake.capacity

    def _offer(self) -> None:
        batch = Batch(self.batch_frames, self._bus.envelope_bytes // 2)
        for flow in list(self._ready):
            del self._ready[flow]
            flow.fill(batch, self._piece_frames)
            self._consider(flow)
            if batch.is_full:
                break
        self._was_full = bool(self._ready)
        if self.link.real_time:
            # Shorter than the encoder's, so that in a fleet these envelopes set off its own.
            pace = pace_ns(self.link, len(set(batch.devices))) * (0.75 if self._credits else 0.5)
            self._paced_until_ns = self.clock.now() + int(pace)
        self._send(batch.envelope(self.link))

    def _tick(self) -> None:
        """Tell the sink of what no frame would: messages that wait, or were turned away."""
        super()._tick()
        if not self._frames.has_room:
            return
        if self.link.is_fleet:
            self._accounts += [it.account() for it in self._untold if it.waiting or it.overflow]
        self._untold.clear()
        if self._accounts or self._intake.overflow > self._overflow_told:
            self._send(no_frames())

    def _send(self, envelope: Envelope, *notes: Note) -> None:
        accounts, self._accounts = self._accounts, []
        while len(accounts) > _ACCOUNTS_AT_ONCE:
            self._send(no_frames(), {"devices": accounts[:_ACCOUNTS_AT_ONCE]})
            del accounts[:_ACCOUNTS_AT_ONCE]
        if accounts:
            notes += ({"devices": accounts},)
        envelope.notes[:0] = notes
        if self._intake.overflow > self._overflow_told:
            self._overflow_told = self._intake.overflow
            envelope.notes.append({"overflow": self._overflow_told})
        self._frames_in_flight.append(len(envelope.records))
        self._frames.send(envelope)
