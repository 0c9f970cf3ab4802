"""What the sink makes of frames in order: a stream of bytes, or messages."""

from collections import deque
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stages.io.endpoints import ByteWriter, MessageWriter
from stages.io.framing import Joiner, join_message
from stages.transport.devices import DeviceIds
from stages.transport.envelope import DROPPED, MORE, Envelope, present, split_rows
from stages.transport.notes import Label, Note, labelled


class Output(Protocol):
    gives_receipts: bool

    def expect(self, note: Note) -> None:
        """Notes give the labels of the next messages, ahead of their frames."""

    async def put(self, frames: Envelope) -> None:
        """Take the next frames in order, dropped ones included."""

    async def finish(self) -> None: ...


class StreamOutput:
    """Keeps offsets: a failed frame is the decoder's best guess, and a lost one zeros."""

    gives_receipts = False

    def __init__(self, writer: ByteWriter) -> None:
        self._writer = writer
        self._joiner = Joiner()

    def expect(self, note: Note) -> None:
        """A stream has no place for labels."""

    async def put(self, frames: Envelope) -> None:
        sizes = frames.records["payload_bits"].astype(np.int64)
        await self._writer.write(self._joiner.join(present(frames.payload), sizes))

    async def finish(self) -> None:
        await self._writer.write(self._joiner.finish())


class MessageOutput:
    """Drops a message that has a failed frame. One with an undetected error is delivered.

    In a fleet, it adds the `device` to each label.
    """

    gives_receipts = True

    def __init__(self, writer: MessageWriter) -> None:
        self._writer = writer
        self._ids = DeviceIds()
        self._labels: dict[int, deque[Label]] = {}  # by device, while it has any
        self._unfinished: dict[int, _Parts] = {}

    def expect(self, note: Note) -> None:
        self._ids.learn([note])
        for device, label in labelled(note):
            if device not in self._labels:
                self._labels[device] = deque()
            self._labels[device].append(label)

    async def put(self, frames: Envelope) -> None:
        await self._writer.drain()  # First, so that a cancelled call writes none of them.
        records, payloads = frames.records, split_rows(present(frames.payload))
        facts = records["payload_bits"].tolist(), records["flags"].tolist()
        for device, payload, bits, flags in zip(
            frames.row_devices(), payloads, *facts, strict=True
        ):
            parts = self._unfinished.pop(device, None) or _Parts([], [])
            parts.payloads.append(payload)
            parts.sizes.append(bits)
            parts.is_spoilt |= bool(flags & DROPPED)
            if flags & MORE:
                self._unfinished[device] = parts
                continue
            label = self._next_label(device)
            if frames.devices is not None:
                label = label | {"device": self._ids[device]}
            if parts.is_spoilt:
                self._writer.miss(label)
            else:
                self._writer.write(join_message(parts.payloads, parts.sizes), label)

    async def finish(self) -> None:
        await self._writer.drain()

    def _next_label(self, device: int) -> Label:
        if not (labels := self._labels.get(device)):
            return {}
        if len(labels) == 1:
            del self._labels[device]
        return labels.popleft()


@dataclass(slots=True)
class _Parts:
    payloads: list[bytes]
    sizes: list[int]
    is_spoilt: bool = False
