"""Writes a client's packets to its socket, many in one system call. paho makes one for each."""

import asyncio
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import CONNECT, DISCONNECT
from paho.mqtt.enums import MQTTErrorCode

WOULD_BLOCK = BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError

_BATCH_BYTES = 2**16


class Writer:
    def __init__(self, paho: Any, on_written: Callable[[], None], *, batches: bool) -> None:
        self.is_planned = False
        """Whether a call of `flush` is to come. Whoever sets it makes that call."""
        self._paho, self._on_written = paho, on_written
        self._batch_bytes = _BATCH_BYTES if batches else 0
        self._loop = asyncio.get_running_loop()
        self._batches: deque[bytearray] = deque()
        self._watched: int | None = None  # the socket's descriptor, while it is full
        self._has_said_goodbye = False
        self._enqueue, paho._packet_queue = paho._packet_queue, self._write_for_paho

    @property
    def has_written_all(self) -> bool:
        return not self._batches

    def write(self, packet: bytes, *, at_once: bool = False) -> None:
        """It goes with the others of this turn of the event loop, unless it is `at_once`."""
        if self._has_said_goodbye:
            return
        batches = self._batches
        # One that has met a full socket must not grow: TLS must be offered the same bytes again.
        may_grow = len(batches) > (self._watched is not None)
        if may_grow and len(batches[-1]) + len(packet) <= self._batch_bytes:
            batches[-1] += packet
        else:
            batches.append(bytearray(packet))
        if self.is_planned or self._watched is not None:
            return
        if at_once:
            self.flush()
        else:
            self.is_planned = True
            self._loop.call_soon(self.flush)

    def flush(self) -> bool:
        """Write what the socket takes, and return whether it took anything."""
        self.is_planned = has_written = False
        batches, connected = self._batches, self._paho._sock
        try:
            while batches and connected:
                # A WebSocket gives 0 until the whole of its frame has gone.
                length = connected.send(batches[0])
                has_written = True
                if length == len(batches[0]):
                    batches.popleft()
                else:
                    del batches[0][:length]
        except WOULD_BLOCK:
            if self._watched is None:
                self._watched = descriptor = connected.fileno()
                self._loop.add_writer(descriptor, self.flush)
        except OSError:
            hang_up(self._paho)
        else:
            if self._watched is not None:
                self.stop_watching()
            if self._has_said_goodbye and connected:
                hang_up(self._paho)
        self._on_written()
        return has_written

    def stop_watching(self) -> None:
        """Call it before the socket closes."""
        if self._watched is not None:
            self._loop.remove_writer(self._watched)
            self._watched = None

    def _write_for_paho(self, command: int, packet: bytes, *rest: object) -> object:
        if command == CONNECT:  # paho dials in another thread, so aiomqtt writes this one.
            return self._enqueue(command, packet, *rest)
        self.write(packet)
        self._has_said_goodbye |= command == DISCONNECT
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def hang_up(paho: Any) -> None:
    """Close the socket. paho takes it for an orderly end if a goodbye was asked for."""
    paho._loop_rc_handle(MQTTErrorCode.MQTT_ERR_CONN_LOST)
