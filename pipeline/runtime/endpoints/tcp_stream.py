"""One TCP connection at one end of the link. Its twin is at the other end.

A stream has only a window of bytes without an ACK, so a slow reader holds back its own writer and
no other.
"""

import asyncio
import selectors
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple, Protocol, cast

from stages.transport.notes import Label

ACK_BYTES = 2**16
"""The least that one ACK is for."""

_ACKS_PER_WINDOW = 8  # Each costs the way back as much as an envelope of data costs this one.
_SEND_BUFFER_BYTES = 4 * 2**20  # the most that Linux lets one grow to, by default
_LINGER = struct.Struct("HH" if sys.platform == "win32" else "ii")
_KEEPALIVE = {"TCP_KEEPIDLE": 60, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 6}


class Kind(StrEnum):
    OPEN = "open"
    DATA = "data"
    ACK = "ack"
    EOF = "eof"  # a half-close
    RESET = "reset"


class Header(NamedTuple):
    """The label of a message between twins."""

    tcp: str  # the connection
    number: int
    kind: Kind
    taken: int = 0  # in an ACK, how many more bytes the receiving socket has taken
    window: int = 0  # with data, how many bytes may go without an ACK, until the next data

    @classmethod
    def of(cls, label: Label) -> "Header":
        return cls._make(label[name] for name in cls._fields)


class Trunk(Protocol):
    """What all the streams at one end share."""

    def buffer_for(self, stream: "Stream") -> memoryview: ...

    def window_bytes(self, stream: "Stream") -> int: ...

    def put(self, stream: "Stream", payload: bytes, header: Header) -> None: ...

    def may_read(self, stream: "Stream") -> bool:
        """If not, `stream.go_on` is called when the link has room."""

    def forget(self, stream: "Stream") -> None: ...


class Stream(asyncio.BufferedProtocol):
    def __init__(self, trunk: Trunk, identity: str, device: str | None = None) -> None:
        self.identity, self.device = identity, device
        self.heard = 0
        """How many of its twin's messages have come."""
        self._trunk = trunk
        self._transport: asyncio.Transport | None = None
        self._said = self._bytes_read = 0
        self._unacknowledged = self._to_acknowledge = 0
        self._window_bytes = self._bytes_per_ack = ACK_BYTES
        self._is_written_out = True
        self._has_read_eof = self._has_written_eof = self._has_ended = False

    def say(self, kind: Kind, payload: bytes = b"", **sizes: int) -> None:
        self._trunk.put(self, payload, Header(self.identity, self._said, kind, **sizes))
        self._said += 1

    def take(self, payload: bytes, header: Header) -> None:
        """A message from its twin, once it is connected."""
        assert self._transport
        match header.kind:
            case Kind.DATA:
                self._transport.write(payload)
                self._to_acknowledge += len(payload)
                self._bytes_per_ack = max(ACK_BYTES, header.window // _ACKS_PER_WINDOW)
                self._acknowledge()
            case Kind.ACK:
                self._unacknowledged -= header.taken
                self.go_on()
            case Kind.EOF:
                self._has_written_eof = True
                try:
                    self._transport.write_eof()
                except OSError:
                    self.reset()
                self._close_if_done()

    def reset(self, *, tell: bool = True) -> None:
        if not self._has_ended:
            self._has_ended = True
            self._trunk.forget(self)
            if tell:
                self.say(Kind.RESET)
            if self._transport:
                self._transport.abort()

    def go_on(self) -> None:
        """Read or pause, as the window and the link allow."""
        if self._transport and not (self._has_ended or self._has_read_eof):
            if self._has_window() and self._trunk.may_read(self):
                self._transport.resume_reading()
            else:
                self._transport.pause_reading()

    def look_for_reset(self) -> None:
        """The event loop hears nothing from a socket that is no longer read."""
        is_unread = self._has_read_eof or not self._has_window()
        if self._transport and is_unread:
            own = self._transport.get_extra_info("socket")
            if own.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                self.reset()

    def barrier(self) -> Callable[[], bool]:
        """A test of whether all that the peer has written by now has been read.

        A peer that writes on and on never lets the socket run dry, but two buffers bound that.
        """
        if not self._transport:
            return lambda: True
        own = self._transport.get_extra_info("socket")
        buffered = own.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) + _SEND_BUFFER_BYTES
        enough = self._bytes_read + buffered

        def is_passed() -> bool:
            if self._has_ended or self._has_read_eof or self._bytes_read >= enough:
                return True
            if hasattr(socket, "TCP_QUICKACK"):  # Nagle's algorithm holds data until our ACK.
                self._set_option(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            with selectors.DefaultSelector() as selector:
                selector.register(own, selectors.EVENT_READ)
                return not selector.select(0)

        return is_passed

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        # Any end but the orderly one, kill -9 too, must not look like the end of the data.
        self._set_option(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER.pack(1, 0))
        self._set_option(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _KEEPALIVE.items():
            if hasattr(socket, name):
                self._set_option(socket.IPPROTO_TCP, getattr(socket, name), value)
        if self._has_ended:
            self._transport.abort()

    def get_buffer(self, sizehint: int) -> memoryview:
        self._buffer = self._trunk.buffer_for(self)
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._unacknowledged += nbytes
        self._bytes_read += nbytes
        self._window_bytes = self._trunk.window_bytes(self)
        self.say(Kind.DATA, bytes(self._buffer[:nbytes]), window=self._window_bytes)
        self.go_on()

    def eof_received(self) -> bool:
        self._has_read_eof = True
        self.say(Kind.EOF)
        self._close_if_done()
        return True

    def pause_writing(self) -> None:
        self._is_written_out = False

    def resume_writing(self) -> None:
        self._is_written_out = True
        self._acknowledge()

    def connection_lost(self, exc: Exception | None) -> None:
        is_orderly = self._has_read_eof and self._has_written_eof and not (exc or self._has_ended)
        if is_orderly:
            self._set_option(socket.SOL_SOCKET, socket.SO_LINGER, _LINGER.pack(0, 0))
        self._transport = None
        self.reset(tell=not is_orderly)

    def _has_window(self) -> bool:
        return self._unacknowledged < self._window_bytes

    def _acknowledge(self) -> None:
        is_due = self._is_written_out and self._to_acknowledge >= self._bytes_per_ack
        if is_due and not (self._has_written_eof or self._has_ended):
            self.say(Kind.ACK, taken=self._to_acknowledge)
            self._to_acknowledge = 0

    def _close_if_done(self) -> None:
        if self._transport and self._has_read_eof and self._has_written_eof:
            self._transport.close()  # It writes what it holds first.

    def _set_option(self, level: int, option: int, value: int | bytes) -> None:
        assert self._transport
        with suppress(OSError):
            self._transport.get_extra_info("socket").setsockopt(level, option, value)
