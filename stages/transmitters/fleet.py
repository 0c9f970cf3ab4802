"""The transmitters of all devices, behind the interface of one."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from coding.arrays import Integers
from stages.arq.sender import Sent
from stages.transmitters.arq import ArqTransmitter, as_envelope, as_feedback, as_frames
from stages.transmitters.interface import Transmitter
from stages.transport.clock import NEVER
from stages.transport.devices import ByDevice
from stages.transport.envelope import DEVICE, Envelope


class FleetTransmitter:
    """It asks only the devices that have news or are due, so an idle one costs nothing."""

    wants_frames = True  # One device's queue must not block the hop. Credits bound them all.
    done = False  # A fleet's source is live.

    def __init__(self, make: Callable[[int], Transmitter]) -> None:
        self.now_ns, self.due_ns = 0, NEVER
        self._transmitters = ByDevice(make)
        self._awake: dict[int, None] = {}  # an ordered set, in which devices take turns
        self._alarms: list[tuple[int, int]] = []  # a heap of link times and devices
        self._alarm_ns: dict[int, int] = {}  # Any other entry of a device in the heap is stale.

    def reached_ns(self, clock_ns: int) -> int:
        reached = (each.reached_ns(clock_ns) for each in self._transmitters.values())
        return min(reached, default=clock_ns)

    def revise(self, at_ns: int) -> None:
        for transmitter in self._transmitters.values():
            transmitter.revise(at_ns)
        self._awake |= dict.fromkeys(self._alarm_ns)

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        frames = replace(encoded, devices=None)
        for device, rows in encoded.runs():
            self._woken(device).offer(frames.picked(rows), bits_on_air[rows])

    def close(self) -> None:
        """A fleet's source is live."""

    def hear(self, feedback: Envelope) -> None:
        """FEC has no feedback."""

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        while (due_ns := self._next_alarm_ns()) <= until_ns and due_ns != NEVER:
            device = heapq.heappop(self._alarms)[1]
            del self._alarm_ns[device]
            self._awake[device] = None
        parts: list[Any] = []
        devices: list[int] = []
        for device in list(self._awake):
            if len(devices) >= limit:
                break
            transmitter = self._transmitters[device]
            if count := self._take_from(transmitter, until_ns, limit - len(devices), parts):
                devices += [device] * count
                self.now_ns = max(self.now_ns, transmitter.now_ns)
            del self._awake[device]
            if len(devices) >= limit:
                self._awake[device] = None
            else:
                self._set_alarm(device, transmitter.due_ns)
        self.due_ns = self._next_alarm_ns()
        if not parts:
            return None
        envelope = self._joined(parts)
        envelope.devices = np.array(devices, DEVICE)
        return envelope

    def _take_from(self, transmitter: Any, until_ns: int, limit: int, parts: list[Any]) -> int:
        """Add to the parts of an envelope. Returns how many rows that makes."""
        if not (sent := transmitter.take(until_ns, limit)):
            return 0
        parts.append(sent)
        return len(sent.records)

    def _joined(self, parts: list[Any]) -> Envelope:
        return Envelope.concatenated(parts)

    def _woken(self, device: int) -> Any:
        self._awake[device] = None
        return self._transmitters[device]

    def _set_alarm(self, device: int, due_ns: int) -> None:
        if due_ns == NEVER:
            self._alarm_ns.pop(device, None)
        elif due_ns != self._alarm_ns.get(device):
            self._alarm_ns[device] = due_ns
            heapq.heappush(self._alarms, (due_ns, device))

    def _next_alarm_ns(self) -> int:
        while self._alarms and self._alarm_ns.get(self._alarms[0][1]) != self._alarms[0][0]:
            heapq.heappop(self._alarms)
        return self._alarms[0][0] if self._alarms else NEVER


class ArqFleetTransmitter(FleetTransmitter):
    """It takes an envelope apart and builds one once, and not for each device's few frames."""

    def offer(self, encoded: Envelope, bits_on_air: Integers) -> None:
        frames = list(as_frames(encoded, bits_on_air))
        for device, rows in encoded.runs():
            self._woken(device).offer_frames(iter(frames[rows]))

    def hear(self, feedback: Envelope) -> None:
        each = as_feedback(feedback)
        for device, rows in feedback.runs():
            self._woken(device).hear_each(each[rows])

    def _take_from(
        self, transmitter: ArqTransmitter, until_ns: int, limit: int, parts: list[Sent]
    ) -> int:
        parts += (sent := transmitter.take_sent(until_ns, limit))
        return len(sent)

    def _joined(self, parts: list[Sent]) -> Envelope:
        return as_envelope(parts)
