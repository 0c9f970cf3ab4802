"""Live messages, waiting for the link in a bounded queue. In a fleet, each device has its own."""

import math
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from stages.transport.clock import WallClock
from stages.transport.notes import Account, DeviceAccount, Label

MAX_MESSAGE_BYTES = 2**20
_MAX_QUEUED_BYTES = 64 * 2**20
_MAX_DEVICE_BYTES = 4 * 2**20  # so that one device cannot take the room of the others
_LABEL_BYTES = 64  # what one is taken to need, beside its texts


class Waiting(NamedTuple):
    payload: bytes
    label: Label
    arrived_at: int  # by the wall clock
    size: int


class Naming(NamedTuple):
    """How a fleet tells its devices apart."""

    device_of: Callable[[Label], str | None]
    max_devices: int


@dataclass(eq=False, slots=True)
class Queue:
    number: int
    id: str
    waiting: deque[Waiting] = field(default_factory=deque)
    handed: int = 0  # messages that have gone on to the link
    overflow: int = 0
    backlog: int = 0  # messages that are not yet on air, here or further on
    backlog_bytes: int = 0

    def account(self) -> DeviceAccount:
        taken = self.handed + len(self.waiting)
        counts = {"handed": self.handed, "taken": taken, "overflow": self.overflow}
        return {"number": self.number, "id": self.id, **counts}  # type: ignore[typeddict-item]


class Intake:
    """It outlives the source stage, so what it holds is safe when the link restarts."""

    def __init__(
        self,
        capacity: int,
        wall: WallClock,
        on_overflow: Callable[..., None],
        naming: Naming | None = None,
    ) -> None:
        """`on_overflow` gets the reason, and in a fleet the `device` or the `topic`."""
        self.identity = secrets.token_hex(8)
        self.capacity = capacity
        self.queues = [] if naming else [Queue(0, "")]
        self.taken = 0
        """Messages that found room."""
        self.limit = math.inf
        """Once that many are taken, any more are ignored, and are in no count."""
        self.handed = 0
        """How many of those taken have gone on to the link."""
        self.settled = 0
        """How many of those the sink is known to have dealt with."""
        self.overflow = 0
        self.waiting_bytes = 0
        self.on_arrival: Callable[[Queue], None] = lambda queue: None
        """Also called when a message of that queue was turned away."""
        self.on_room: Callable[[Queue], None] = lambda queue: None
        self._wall, self._on_overflow, self._naming = wall, on_overflow, naming
        self._by_id: dict[str, Queue] = {}
        self._strangers = {"no_device": 0, "past_max": 0}
        self._most_bytes = _MAX_DEVICE_BYTES if naming else _MAX_QUEUED_BYTES
        self._backlog_bytes = 0

    @property
    def is_closed(self) -> bool:
        return self.taken >= self.limit

    def put(self, payload: bytes, label: Label) -> None:
        """Never blocks, as a sensor would not wait. A message with no room is counted."""
        if self.is_closed or (queue := self.queue_for(label)) is None:
            return
        # JSON makes at most six of each of a label's bytes, so the largest still fits a packet.
        texts = "".join(map(str, label.values())).encode(errors="replace")
        size = len(payload) + _LABEL_BYTES + len(texts)
        if len(payload) > MAX_MESSAGE_BYTES or size > 2 * MAX_MESSAGE_BYTES:
            self._turn_away(queue, f"the message is larger than {MAX_MESSAGE_BYTES} bytes")
        elif queue.backlog >= self.capacity:
            self._turn_away(queue, f"{self.capacity} messages are waiting for the link")
        elif queue.backlog_bytes + size > self._most_bytes:
            self._turn_away(queue, f"{self._most_bytes} bytes are waiting for the link")
        elif self._backlog_bytes + size > _MAX_QUEUED_BYTES:
            self._turn_away(queue, f"{_MAX_QUEUED_BYTES} bytes of all devices are waiting")
        else:
            self._add(queue, payload, label, size)

    def insist(self, queue: Queue, payload: bytes, label: Label) -> None:
        """For an end that watches the backlog and holds its senders back, so none overflows."""
        self._add(queue, payload, label, len(payload) + 2 * _LABEL_BYTES)

    def queue_for(self, label: Label) -> Queue | None:
        """Where there is none, a message with that label is counted as turned away."""
        if not self._naming:
            return self.queues[0]
        if (name := self._naming.device_of(label)) is None:
            reason = "its topic does not fit devices.id, or the id has over 200 characters"
            self._refuse("no_device", reason, topic=label.get("topic", "")[:200])
        elif name in self._by_id or len(self.queues) < self._naming.max_devices:
            return self.queue_of(name)
        else:
            reason = f"{self._naming.max_devices} devices have come before it, which is devices.max"
            self._refuse("past_max", reason, device=name)
        return None

    def queue_of(self, device: str | None) -> Queue:
        """Of a device that has been admitted, here or at the link's other end."""
        if device is None:
            return self.queues[0]
        if (queue := self._by_id.get(device)) is None:
            queue = self._by_id[device] = Queue(len(self.queues), device)
            self.queues.append(queue)
        return queue

    def take(self, queue: Queue) -> Waiting:
        """It stays in the backlog until `release`."""
        message = queue.waiting.popleft()
        queue.handed += 1
        self.handed += 1
        self.waiting_bytes -= message.size
        return message

    def release(self, queue: Queue, size: int) -> None:
        queue.backlog -= 1
        queue.backlog_bytes -= size
        self._backlog_bytes -= size

    def restart(self) -> None:
        """What was handed on has gone with the stages."""
        for queue in self.queues:
            queue.backlog = len(queue.waiting)
            queue.backlog_bytes = sum(message.size for message in queue.waiting)
        self._backlog_bytes = self.waiting_bytes

    def account(self) -> Account:
        """For `Ledger.resume`."""
        account: Account = {
            "intake": self.identity,
            "handed": self.handed,
            "settled": self.settled,
            "overflow": self.overflow,
        }
        if self._naming:
            account["no_device"] = self._strangers["no_device"]
            account["past_max"] = self._strangers["past_max"]
        return account

    def _add(self, queue: Queue, payload: bytes, label: Label, size: int) -> None:
        queue.waiting.append(Waiting(payload, label, self._wall(), size))
        queue.backlog += 1
        queue.backlog_bytes += size
        self.taken += 1
        self.waiting_bytes += size
        self._backlog_bytes += size
        self.on_arrival(queue)

    def _turn_away(self, queue: Queue, reason: str) -> None:
        queue.overflow += 1
        self.overflow += 1
        self._on_overflow(reason, **({"device": queue.id} if self._naming else {}))
        self.on_arrival(queue)

    def _refuse(self, count: Literal["no_device", "past_max"], reason: str, **who: object) -> None:
        self._strangers[count] += 1
        self.overflow += 1
        self._on_overflow(reason, **who)
