"""A TCP proxy: the source accepts connections, and the sink makes one to the target for each."""

import asyncio
import errno
import itertools
import os
import secrets
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, closing
from typing import Any

from pipeline.errors import RunError
from pipeline.logs import SampledLog
from pipeline.mqtt.message import Receipt
from pipeline.runtime.endpoints.interface import MAX_CLIENTS, MessageSink, Setting
from pipeline.runtime.endpoints.sockets import (
    allow_sockets,
    bound_address,
    resolve,
    resolve_target,
)
from pipeline.runtime.endpoints.tcp_sizes import LARGEST_CHUNK, Sizes
from pipeline.runtime.endpoints.tcp_stream import Header, Kind, Stream
from pipeline.runtime.event_loop import until
from pipeline.scenario.endpoints import TcpSink, TcpSource
from stages.io.intake import Queue
from stages.transport.notes import Label

_CONNECT_S = 10
_LOOK_S = 1.0
_TURNS_TO_ACCEPT = 5  # asyncio takes three turns of its loop from `accept` to `connection_made`.
_STILL_CLOSING = 100  # connections that the sink may hold beyond the source's limit
_CLOSED = "its connection was reset"


@asynccontextmanager
async def open_source(source: TcpSource, setting: Setting) -> AsyncIterator[MessageSink]:
    family, (host, port, *_) = await resolve(source.listen)
    async with aclosing(_Acceptor(setting)) as end:
        try:
            server = await asyncio.get_running_loop().create_server(
                end.accept, host, port, family=family, backlog=MAX_CLIENTS
            )
        except OSError as error:
            raise RunError(f"Cannot listen for TCP on {source.listen}: {_cause(error)}.") from None
        with closing(server):
            end.address = bound_address(server.sockets[0], source.listen)
            yield end


@asynccontextmanager
async def open_sink(sink: TcpSink, setting: Setting) -> AsyncIterator[MessageSink]:
    _, address = await resolve_target(sink.to, setting)
    async with aclosing(_Connector(setting, sink, address)) as end:
        yield end


class _End(MessageSink):
    """Its streams take turns, and read only while little waits for the link."""

    def __init__(self, setting: Setting, *, sends_forward: bool) -> None:
        assert setting.intake
        allow_sockets(setting.max_clients)
        self._setting, self._intake, self._intake.on_room = setting, setting.intake, self._on_room
        self._streams: dict[str, Stream] = {}
        self._held: dict[Queue, dict[Stream, None]] = {}  # ordered sets
        self._resets = SampledLog("connection reset")
        self._way = 0 if sends_forward else 1
        self._frame_bits = setting.scenario.directions[self._way].frame.bits
        self._buffer = memoryview(bytearray(max(LARGEST_CHUNK, self._frame_bits)))
        self._sizes: dict[str | None, Sizes] = {}  # by device, until the next look
        self._next_look = asyncio.get_running_loop().call_soon(self._look)

    def buffer_for(self, stream: Stream) -> memoryview:
        return self._buffer[: self._sizes_of(stream.device).chunk_bytes]

    def window_bytes(self, stream: Stream) -> int:
        return self._sizes_of(stream.device).window_bytes

    def put(self, stream: Stream, payload: bytes, header: Header) -> None:
        self._intake.insist(self._intake.queue_of(stream.device), payload, header._asdict())

    def may_read(self, stream: Stream) -> bool:
        if self._intake.is_closed:
            return False
        queue = self._intake.queue_of(stream.device)
        if queue.backlog >= self._sizes_of(stream.device).most_waiting:
            self._held.setdefault(queue, {})[stream] = None
        return stream not in self._held.get(queue, ())

    def forget(self, stream: Stream) -> None:
        if self._streams.pop(stream.identity, None):
            self._held.get(self._intake.queue_of(stream.device), {}).pop(stream, None)

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        header = Header.of(label)
        stream = self._stream_of(header, label)
        if stream and header.kind == Kind.RESET:
            stream.reset(tell=False)
        elif stream and header.number != stream.heard:
            self._reset(stream, "a message was lost when the link restarted")
        elif stream:
            stream.heard += 1
            self._pass_on(stream, payload, header, receipt)
            return
        receipt(_CLOSED if payload else None)

    def miss(self, label: Label) -> None:
        header = Header.of(label)
        if stream := self._stream_of(header, label):
            if header.kind == Kind.RESET:  # Otherwise the socket would stay for ever.
                stream.reset(tell=False)
            else:
                self._reset(stream, "the link dropped one of its frames")

    def interrupt(self) -> None:
        for stream in list(self._streams.values()):
            self._reset(stream, "a stage has gone")

    async def catch_up(self) -> None:
        for _ in range(_TURNS_TO_ACCEPT):
            await asyncio.sleep(0)
        for has_caught_up in [stream.barrier() for stream in self._streams.values()]:
            await until(has_caught_up)

    def lag(self) -> str:
        return "A TCP connection has unread data, held back by the link's speed or a slow reader."

    def stop_taking(self) -> None:
        for stream in self._streams.values():
            stream.go_on()

    async def aclose(self) -> None:
        self._next_look.cancel()
        for stream in list(self._streams.values()):
            stream.reset(tell=False)
        self._resets.flush()
        await asyncio.sleep(0)  # The event loop closes their sockets.

    def _stream_of(self, header: Header, label: Label) -> Stream | None:
        return self._streams.get(header.tcp)

    def _pass_on(self, stream: Stream, payload: bytes, header: Header, receipt: Receipt) -> None:
        stream.take(payload, header)
        receipt(None)

    def _sizes_of(self, device: str | None) -> Sizes:
        if (sizes := self._sizes.get(device)) is None:
            paths = self._setting.paths(device)
            sizes = self._sizes[device] = Sizes.of(
                paths[self._way], paths[1 - self._way], self._frame_bits
            )
        return sizes

    def _look(self) -> None:
        self._sizes.clear()  # The link may have changed.
        for stream in list(self._streams.values()):
            stream.look_for_reset()
        self._next_look = asyncio.get_running_loop().call_later(_LOOK_S, self._look)

    def _reset(self, stream: Stream, reason: str) -> None:
        self._resets.warn(connection=stream.identity, reason=reason)
        stream.reset()

    def _on_room(self, queue: Queue) -> None:
        if queue in self._held and queue.backlog < self._sizes_of(queue.id or None).most_waiting:
            for stream in self._held.pop(queue):
                stream.go_on()


class _Accepted(Stream):
    def __init__(self, end: "_Acceptor", identity: str) -> None:
        super().__init__(end, identity)
        self._end = end

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._end.admit(self, transport.get_extra_info("peername"))


class _Acceptor(_End):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, sends_forward=True)
        self._prefix, self._numbers = secrets.token_hex(3), itertools.count(1)

    def accept(self) -> Stream:
        return _Accepted(self, f"{self._prefix}-{next(self._numbers)}")

    def admit(self, stream: Stream, client: tuple[Any, ...] | None) -> None:
        label = self._setting.device_at(client) if client else None
        if self._intake.is_closed:
            reason = "the link is ending"
        elif len(self._streams) >= (most := self._setting.max_clients):
            reason = f"{most} connections are open, which is the limit"
        elif label is None:
            reason = "its client has already gone"
        elif (queue := self._intake.queue_for(label)) is None:
            reason = "its device is past devices.max"
        elif queue.backlog >= 4 * MAX_CLIENTS:
            reason = "connections come faster than the link can carry them"
        else:
            self._streams[stream.identity], stream.device = stream, label.get("device")
            stream.say(Kind.OPEN)
            return
        self._resets.warn(connection=stream.identity, reason=reason)
        stream.reset(tell=False)


class _Connector(_End):
    def __init__(self, setting: Setting, sink: TcpSink, address: Any) -> None:
        super().__init__(setting, sends_forward=False)
        self._sink, self._address = sink, address
        self._connecting: dict[Stream, asyncio.Task[None]] = {}
        self._early: dict[Stream, list[tuple[bytes, Header, Receipt]]] = {}

    def forget(self, stream: Stream) -> None:
        super().forget(stream)
        if connecting := self._connecting.pop(stream, None):
            connecting.cancel()
        self._refuse_early(stream, _CLOSED)

    async def aclose(self) -> None:
        connecting = list(self._connecting.values())
        await super().aclose()
        await asyncio.gather(*connecting, return_exceptions=True)

    def _stream_of(self, header: Header, label: Label) -> Stream | None:
        if header.kind == Kind.OPEN:
            self._streams[header.tcp] = Stream(self, header.tcp, label.get("device"))
        return super()._stream_of(header, label)

    def _pass_on(self, stream: Stream, payload: bytes, header: Header, receipt: Receipt) -> None:
        if header.kind == Kind.OPEN:
            self._early[stream] = []
            self._connecting[stream] = asyncio.create_task(self._connect(stream))
        if stream in self._early:
            self._early[stream].append((payload, header, receipt))
        else:
            super()._pass_on(stream, payload, header, receipt)

    async def _connect(self, stream: Stream) -> None:
        try:
            if len(self._streams) > self._setting.max_clients + _STILL_CLOSING:
                raise OSError(errno.EMFILE, "")
            async with asyncio.timeout(_CONNECT_S):
                await asyncio.get_running_loop().create_connection(
                    lambda: stream, *self._address[:2]
                )
        except OSError as error:
            self._refuse_early(stream, f"cannot connect to {self._sink.to}: {_cause(error)}")
            stream.reset()
        self._connecting.pop(stream, None)
        for payload, header, receipt in self._early.pop(stream, ()):
            if stream.identity in self._streams:
                super()._pass_on(stream, payload, header, receipt)
            else:
                receipt(_CLOSED)

    def _refuse_early(self, stream: Stream, reason: str) -> None:
        for *_, receipt in self._early.pop(stream, ()):
            receipt(reason)


def _cause(error: OSError) -> str:
    """asyncio wraps the system's words in its own."""
    return os.strerror(error.errno) if error.errno else "no answer in time"
