"""Live messages from their queues into an envelope, and what of them is not yet on air."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from coding.arrays import bytes_for
from stages.io.framing import cut_message
from stages.io.intake import Intake, Queue
from stages.settings import Link
from stages.transport.clock import LinkClock
from stages.transport.envelope import DEVICE, FOLLOWED, FRAME, FRAME_STRUCT, MORE, Envelope, joined
from stages.transport.notes import Label, LabelsNote

_NONE: Iterator[tuple[bytes, bytes]] = iter(())


class Batch:
    """An envelope in the making."""

    def __init__(self, frames: int, about_bytes: int) -> None:
        self.room, self.bytes_left = frames, about_bytes
        self.records: list[bytes] = []
        self.payloads: list[bytes] = []
        self.devices: list[int] = []
        self.labels: list[Label] = []
        self.labelled: list[int] = []  # each label's device
        self.followed: list[int] = []  # the last row of each piece that leaves frames waiting

    @property
    def is_full(self) -> bool:
        return self.room <= 0 or self.bytes_left <= 0

    def envelope(self, link: Link) -> Envelope:
        payload = joined(self.payloads, np.dtype(np.uint8)).reshape(len(self.records), -1)
        envelope = Envelope(joined(self.records, FRAME), payload)
        note: LabelsNote = {"labels": self.labels}
        if link.packet_fec and self.followed:
            envelope.records["flags"][self.followed] |= FOLLOWED
        if link.is_fleet:
            envelope.devices, note["of"] = np.array(self.devices, DEVICE), self.labelled
        if self.labels:
            envelope.notes.append(note)
        return envelope


class Flow:
    """One device's frames. A long message goes in pieces, between those of the other devices."""

    def __init__(self, intake: Intake, queue: Queue, frame_bits: int, clock: LinkClock) -> None:
        self.queue = queue
        self.offered = 0  # frames
        self._intake, self._frame_bits, self._clock = intake, frame_bits, clock
        self._on_air = 0
        self._rest: Iterator[tuple[bytes, bytes]] = _NONE  # records and payloads
        self._left = 0  # in `_rest`
        self._messages: deque[tuple[int, int]] = deque()  # each one's end, in frames, and size
        self._piece_ends: list[int] = []

    @property
    def has_frames(self) -> bool:
        return bool(self._left or self.queue.waiting)

    @property
    def pieces_ahead(self) -> int:
        return len(self._piece_ends)

    def fill(self, batch: Batch, most: int) -> None:
        """Add a piece of at most that many frames."""
        room = wanted = min(most, batch.room)
        while room and (self._left or (self.queue.waiting and batch.bytes_left > 0)):
            if not self._left:
                self._begin_message(batch)
            record, payload = next(self._rest)
            batch.records.append(record)
            batch.payloads.append(payload)
            self._left -= 1
            self.offered += 1
            room -= 1
        if not self._left:  # An idle device must not keep its last message.
            self._rest = _NONE
        batch.room -= wanted - room
        batch.devices += [self.queue.number] * (wanted - room)
        self._piece_ends.append(self.offered)
        if self.has_frames and room < wanted:
            batch.followed.append(len(batch.records) - 1)

    def credit(self, frames: int) -> None:
        """That many more have gone on air."""
        self._on_air += frames
        while self._piece_ends and self._piece_ends[0] <= self._on_air:
            del self._piece_ends[0]
        while self._messages and self._messages[0][0] <= self._on_air:
            self._intake.release(self.queue, self._messages.popleft()[1])

    def _begin_message(self, batch: Batch) -> None:
        message = self._intake.take(self.queue)
        data, sizes = cut_message(message.payload, self._frame_bits)
        offered_ns = self._clock.at(message.arrived_at)
        self._rest = _frames(data, sizes, bytes_for(self._frame_bits), self.offered, offered_ns)
        self._left = len(sizes)
        self._messages.append((self.offered + len(sizes), message.size))
        batch.labels.append(message.label)
        batch.labelled.append(self.queue.number)
        batch.bytes_left -= message.size - len(message.payload)


def _frames(
    data: bytes, sizes: list[int], width: int, first: int, offered_ns: int
) -> Iterator[tuple[bytes, bytes]]:
    for at, bits in enumerate(sizes):
        flags = MORE if at + 1 < len(sizes) else 0
        record = FRAME_STRUCT.pack(first + at, 0, offered_ns, 0, 0, 0, 0, 0, bits, 0, flags)
        yield record, data[at * width : (at + 1) * width]
