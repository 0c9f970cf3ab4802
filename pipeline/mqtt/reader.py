"""Reads a client's socket, many packets at a time. paho makes three system calls for each."""

import asyncio
import socket
import time
from collections.abc import Callable, Iterator
from typing import Any

from pipeline.mqtt.packets import Splitter
from pipeline.mqtt.writer import WOULD_BLOCK, Writer, hang_up

_READ_BYTES = 120 * 1024  # From 128 KiB on, glibc may map fresh pages for each read.
_TURN_S = 0.002  # The stages share the event loop, and keep link time on it.
_TCP_QUICKACK: int | None = getattr(socket, "TCP_QUICKACK", None)  # Linux only


class Reader:
    """What is written in reaction to a turn's packets goes out as that turn ends."""

    def __init__(self, paho: Any, take: Callable[[int, bytearray], bool], writer: Writer) -> None:
        """`take` gets each packet's first byte and body, and returns False to leave it to paho."""
        self._paho, self._take, self._writer = paho, take, writer
        self._loop = asyncio.get_running_loop()
        self._splitter = Splitter()
        self._is_behind = False
        self._tcp = tcp_socket(paho._sock)
        # The event loop cannot see what TLS has decrypted and we have not yet read.
        self._pending: Callable[[], int] | None = getattr(paho._sock, "pending", None)

    def turn(self, rest: Iterator[tuple[int, bytearray]] | None = None) -> None:
        """Call it when the socket is readable."""
        if self._is_behind and not rest:  # More waits in the socket, and slows the broker.
            return
        paho, deadline = self._paho, time.monotonic() + _TURN_S
        self._is_behind, self._writer.is_planned = False, True
        try:
            for first, body in (packets := rest or self._read()):
                if not paho._sock:
                    break
                if not self._take(first, body):
                    self._leave_to_paho(first, body)
                if time.monotonic() > deadline:
                    self._is_behind = True
                    self._loop.call_soon(self.turn, packets)
                    break
        except Exception:  # As in paho, what cannot be read ends the connection.
            hang_up(paho)
        # A broker that leaves Nagle's algorithm on holds its next message until our TCP ACK.
        # With no data to carry that, the kernel would wait 40 ms. It forgets the option each time.
        if not self._writer.flush() and _TCP_QUICKACK and paho._sock and not rest:
            try:  # noqa: SIM105, as suppress() costs more than the call
                self._tcp.setsockopt(socket.IPPROTO_TCP, _TCP_QUICKACK, 1)
            except OSError:
                pass

    def _read(self) -> Iterator[tuple[int, bytearray]]:
        while connected := self._paho._sock:
            try:
                data = connected.recv(_READ_BYTES)
            except WOULD_BLOCK:
                return
            if not data:
                raise ConnectionResetError
            self._paho._last_bytes_received = time.monotonic()  # for its keepalive
            yield from self._splitter.split(data)
            if not (self._pending and self._pending()):
                return

    def _leave_to_paho(self, first: int, body: bytearray) -> None:
        self._paho._in_packet.update(command=first, packet=body, remaining_length=len(body))
        if (status := self._paho._packet_handle()) > 0:
            self._paho._loop_rc_handle(status)


def tcp_socket(connected: Any) -> socket.socket:
    """paho's socket, or the one under its WebSocket."""
    return getattr(connected, "_socket", connected)  # type: ignore[no-any-return]
