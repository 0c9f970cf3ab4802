"""The transmitters of all devices, behind the interface of one."""

import heapq
from collections.abc import Callable

import numpy as np

from coding.arrays import Integers
from stages.transmitters.interface import Transmitter
from stages.transport.clock import NEVER
from stages.transport.devices import ByDevice
from stages.transport.envelope import DEVICE, Envelope, present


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
        records, coded, truth = encoded.records, present(encoded.coded), present(encoded.truth)
        payload = encoded.payload
        for device, rows in encoded.runs():
            own = Envelope(
                records[rows], None if payload is None else payload[rows], coded[rows], truth[rows]
            )
            self._transmitters[device].offer(own, bits_on_air[rows])
            self._awake[device] = None

    def close(self) -> None:
        """A fleet's source is live."""

    def hear(self, feedback: Envelope) -> None:
        for device, rows in feedback.runs():
            self._transmitters[device].hear(Envelope(feedback.records[rows]))
            self._awake[device] = None

    def take(self, until_ns: int, limit: int) -> Envelope | None:
        while (due_ns := self._next_alarm_ns()) <= until_ns and due_ns != NEVER:
            device = heapq.heappop(self._alarms)[1]
            del self._alarm_ns[device]
            self._awake[device] = None
        parts: list[Envelope] = []
        devices: list[int] = []
        for device in list(self._awake):
            if len(devices) >= limit:
                break
            transmitter = self._transmitters[device]
            if sent := transmitter.take(until_ns, limit - len(devices)):
                parts.append(sent)
                devices += [device] * len(sent.records)
                self.now_ns = max(self.now_ns, transmitter.now_ns)
            del self._awake[device]
            if len(devices) >= limit:
                self._awake[device] = None
            else:
                self._set_alarm(device, transmitter.due_ns)
        self.due_ns = self._next_alarm_ns()
        if not parts:
            return None
        envelope = Envelope.concatenated(parts)
        envelope.devices = np.array(devices, DEVICE)
        return envelope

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
