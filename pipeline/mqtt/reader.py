"""Reads a client's socket, many packets at a time. paho makes three system calls for each."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.enums import MQTTErrorCode

from pipeline.mqtt.packets import Splitter

_READ_BYTES = 120 * 1024  # From 128 KiB on, glibc may map fresh pages for each read.
_TURN_S = 0.002  # The stages share the event loop, and keep link time on it.


class Reader:
    def __init__(
        self,
        paho: Any,
        take: Callable[[int, bytearray], bool],
        after_turn: Callable[[], None],
    ) -> None:
        """`take` gets each packet's first byte and body, and returns False to leave it to paho."""
        self._paho, self._take, self._after_turn = paho, take, after_turn
        self._loop = asyncio.get_running_loop()
        self._splitter = Splitter()
        self._is_behind = False

    def on_readable(self) -> None:
        if not self._is_behind:  # Otherwise the rest waits in the socket, and slows the broker.
            self._turn()

    def _turn(self) -> None:
        deadline = time.perf_counter() + _TURN_S
        try:
            if not self._is_behind:
                self._receive()
            while (is_done := self._handle_until(deadline)) and self._tls_holds_more():
                self._receive()
        except Exception:  # As in paho, what cannot be read ends the connection.
            self._paho._loop_rc_handle(MQTTErrorCode.MQTT_ERR_CONN_LOST)
            return
        self._is_behind = not is_done
        if self._is_behind:
            self._loop.call_soon(self._turn)
        self._after_turn()

    def _receive(self) -> None:
        try:
            data = self._paho._sock_recv(_READ_BYTES)
        except BlockingIOError:
            return
        if not data:
            raise ConnectionResetError
        self._splitter.feed(data)
        self._paho._last_bytes_received = time.monotonic()  # for its keepalive

    def _tls_holds_more(self) -> bool:
        """The event loop cannot see what has been decrypted and not yet read."""
        return hasattr(self._paho._sock, "pending") and self._paho._sock.pending() > 0

    def _handle_until(self, deadline: float) -> bool:
        """Returns whether the packets ran out before the time did."""
        paho = self._paho
        while paho._sock and (packet := self._splitter.take()):
            first, body = packet
            if not self._take(first, body):
                paho._in_packet.update(command=first, packet=body, remaining_length=len(body))
                if (status := paho._packet_handle()) > 0:
                    paho._loop_rc_handle(status)
            if time.perf_counter() > deadline:
                return False
        return True
