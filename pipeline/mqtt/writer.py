"""Writes a client's packets, those of one turn of the event loop in one system call."""

import asyncio
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import CONNECT, DISCONNECT

_BATCH_BYTES = 2**16
_NO_COMMAND = 0  # paho writes it and does nothing more.


class Writer:
    def __init__(self, paho: Any, on_written: Callable[[], None], *, batches: bool) -> None:
        self._paho, self._on_written = paho, on_written
        self._batch_bytes = _BATCH_BYTES if batches else 0
        self._loop = asyncio.get_running_loop()
        self._batch: dict[str, Any] | None = None  # the entry of paho's queue that may still grow
        self._may_be_watched = True
        self._enqueue, paho._packet_queue = paho._packet_queue, self._write_for_paho

    def take_over(self) -> None:
        """Call it once connected. Until then aiomqtt writes, as paho dials in another thread."""
        self._paho.on_socket_register_write = lambda *_: self._loop.call_soon(self._flush)
        self._paho.on_socket_unregister_write = self._stop_watching

    def write(self, packet: bytes) -> None:
        queue = self._paho._out_packet
        may_grow = queue and (last := queue[-1]) is self._batch
        if may_grow and last["to_process"] + len(packet) <= self._batch_bytes:
            last["packet"] += packet
            last["to_process"] += len(packet)
        elif self._paho._sock:
            self._enqueue(_NO_COMMAND, bytearray(packet), 0, 0)
            self._batch = queue[-1]

    def _write_for_paho(self, command: int, packet: bytes, *rest: object) -> object:
        if command in (CONNECT, DISCONNECT):  # It must know when a goodbye has gone.
            return self._enqueue(command, packet, *rest)
        self.write(packet)
        return 0

    def _flush(self) -> None:
        """Write at once, and ask the event loop to watch the socket only if it is full."""
        self._batch = None  # TLS must be offered the same bytes again.
        self._paho.loop_write()
        if (connected := self._paho.socket()) and self._paho.want_write():
            self._may_be_watched = True
            self._loop.add_writer(connected.fileno(), self._flush)
        else:
            self._on_written()

    def _stop_watching(self, paho: Any, userdata: Any, connected: Any) -> None:
        """paho asks after every write, and asking the loop in vain costs as much as the write."""
        if self._may_be_watched:
            self._may_be_watched = False
            self._loop.remove_writer(connected.fileno())


def send_whole_frames(websocket: Any) -> None:
    """paho drops a packet whose WebSocket frame goes out in parts, as when the socket fills.

    It keeps the packet if the socket raises that it is full, so write until that or the end.
    """
    send_part = websocket.send

    def send(packet: bytes) -> int:
        while not (length := send_part(packet)):
            pass
        return int(length)

    websocket.send = send
