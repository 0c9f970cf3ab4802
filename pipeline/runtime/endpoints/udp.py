"""A datagram is a message. On a two-way link, its label names the client, and a reply's too."""

import asyncio
import socket
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from functools import partial
from ipaddress import ip_address
from typing import Any

from pipeline.errors import RunError
from pipeline.hosts import LOOPBACK
from pipeline.logs import SampledLog, log
from pipeline.mqtt.message import Receipt
from pipeline.runtime.endpoints.interface import MessageSink, Setting
from pipeline.runtime.endpoints.sockets import (
    allow_sockets,
    bound_address,
    resolve,
    resolve_target,
)
from pipeline.scenario.endpoints import ReplySink, UdpSink, UdpSource
from stages.transport.notes import Label

IDLE_S = 300.0

_LARGEST_DATAGRAM = 2**16
_READS_AT_ONCE = 1000
_KERNEL_BUFFER_BYTES = 4 * 2**20  # What overflows there cannot be counted.
_MOST_BUFFERED = (
    2 * _KERNEL_BUFFER_BYTES // 256
)  # Linux doubles it, and charges each datagram more.
_IP_PKTINFO = 8  # Linux's. Python names it only from 3.12 on.


@asynccontextmanager
async def open_source(source: UdpSource, setting: Setting) -> AsyncIterator[MessageSink]:
    family, address = await resolve(source.listen)
    try:
        listener = _bound(family, address)
    except OSError as error:
        raise RunError(f"Cannot listen for UDP on {source.listen}: {error.strerror}.") from None
    with closing(_Listener(listener, setting)) as endpoint:
        endpoint.address = bound_address(listener, source.listen)
        yield endpoint


@asynccontextmanager
async def open_sink(sink: UdpSink, setting: Setting) -> AsyncIterator[MessageSink]:
    with closing(_Sender(*await resolve_target(sink.to, setting), setting)) as endpoint:
        yield endpoint


class _Listener(MessageSink):
    """A client's address comes back with each reply, so only each device's latest is kept."""

    def __init__(self, listener: socket.socket, setting: Setting) -> None:
        back = setting.scenario.reverse
        self._socket, self._put, self._setting = listener, setting.put, setting
        self._latest: dict[str | None, Label] = {}
        # Bound to all its addresses, a host would answer from the nearest, not the one asked.
        is_wildcard = ip_address(listener.getsockname()[0]).is_unspecified
        self._tells_address = is_wildcard and sys.platform == "linux"
        if self._tells_address and listener.family == socket.AF_INET:
            listener.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        elif self._tells_address:
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
        is_two_way = back and isinstance(back.sink, ReplySink)
        self._read_one = self._hear_client if is_two_way else self._hear
        _keep_reading(listener, self._read_one)

    async def catch_up(self) -> None:
        _read(self._read_one, _MOST_BUFFERED)

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        """A reply from an end that knows no clients, such as a serial port, is for the latest."""
        asker = label if "client" in label else self._latest.get(label.get("device"))
        if not asker:
            receipt("no client has sent a datagram yet")
        else:
            await _send(self._socket, payload, tuple(asker["client"]), receipt, asker.get("asked"))

    def close(self) -> None:
        _close(self._socket)

    def _hear(self) -> None:
        payload, client = self._socket.recvfrom(_LARGEST_DATAGRAM)
        self._put(payload, self._setting.device_at(client))

    def _hear_client(self) -> None:
        if self._tells_address:
            payload, ancillary, _, client = self._socket.recvmsg(_LARGEST_DATAGRAM, 64)
            label = {"client": client, "asked": ancillary[0][2].hex()}
        else:
            payload, client = self._socket.recvfrom(_LARGEST_DATAGRAM)
            label = {"client": client}
        label |= self._setting.device_at(client)
        if (device := label.get("device")) in self._latest or len(
            self._latest
        ) < self._setting.max_clients:
            self._latest[device] = label
        self._put(payload, label)


class _Client:
    def __init__(self, own_socket: socket.socket) -> None:
        self.socket = own_socket
        self.label: Label = {}
        self.active_at = time.monotonic()


class _Sender(MessageSink):
    """A socket for each client keeps them apart at the server, as one does for each device."""

    def __init__(self, family: socket.AddressFamily, address: Any, setting: Setting) -> None:
        self._family, self._address, self._intake = family, address, setting.intake
        self._clients: dict[tuple[Any, ...], _Client] = {}
        self._forgotten = SampledLog("UDP client forgotten")
        self._has_warned = False
        self._max_clients = setting.max_clients
        self._sweep = asyncio.get_running_loop().call_soon(self._forget_idle)
        if self._intake:
            allow_sockets(self._max_clients)

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        key = tuple(label.get("client", ()))
        if not key and self._intake and "device" in label:
            key = (label["device"],)
        try:
            client = self._clients.get(key) or self._admit(key)
        except OSError as error:
            receipt(f"there is no socket for its client: {error.strerror}")
            return
        client.label = {
            name: label[name] for name in ("client", "asked", "device") if name in label
        }
        client.active_at = time.monotonic()
        await _send(client.socket, payload, self._address, receipt)

    async def catch_up(self) -> None:
        for client in self._clients.values():
            _read(partial(self._hear_reply, client), _MOST_BUFFERED)

    def close(self) -> None:
        self._sweep.cancel()
        for client in self._clients.values():
            _close(client.socket)
        self._forgotten.flush()

    def _admit(self, key: tuple[Any, ...]) -> _Client:
        if len(self._clients) >= self._max_clients:
            oldest = min(self._clients, key=lambda each: self._clients[each].active_at)
            _close(self._clients.pop(oldest).socket)
            self._forgotten.warn(
                client=oldest[:2], reason=f"{self._max_clients} newer ones are active"
            )
        loopback = LOOPBACK if self._family == socket.AF_INET else "::1"
        # Left unconnected, it is not told when nobody listens, and hears a reply from any port.
        is_local = ip_address(self._address[0]).is_loopback
        own_socket = _bound(self._family, (loopback if is_local else "", 0))
        client = self._clients[key] = _Client(own_socket)
        client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        _keep_reading(client.socket, lambda: self._hear_reply(client))
        return client

    def _hear_reply(self, client: _Client) -> None:
        payload = client.socket.recv(_LARGEST_DATAGRAM)
        client.active_at = time.monotonic()
        if self._intake:
            self._intake.put(payload, client.label)
        elif not self._has_warned:
            self._has_warned = True
            log.warning(
                "The sink's receiver has sent a reply, which has no way back and is lost. "
                "For replies, add reverse: same."
            )

    def _forget_idle(self) -> None:
        now_s = time.monotonic()
        for key, client in list(self._clients.items()):
            if key and now_s - client.active_at >= IDLE_S:
                _close(self._clients.pop(key).socket)
        self._sweep = asyncio.get_running_loop().call_later(IDLE_S / 20, self._forget_idle)


def _bound(family: socket.AddressFamily, address: Any) -> socket.socket:
    made = socket.socket(family, socket.SOCK_DGRAM)
    try:
        made.setblocking(False)
        with suppress(OSError):
            made.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _KERNEL_BUFFER_BYTES)
        made.bind(address)
    except OSError:
        made.close()
        raise
    return made


def _keep_reading(receiver: socket.socket, read_one: Callable[[], None]) -> None:
    asyncio.get_running_loop().add_reader(receiver, _read, read_one, _READS_AT_ONCE)


def _read(read_one: Callable[[], None], most: int) -> None:
    with suppress(BlockingIOError):
        for _ in range(most):
            try:
                read_one()
            except ConnectionResetError:  # On Windows: nobody listened for an earlier datagram.
                continue


def _close(receiver: socket.socket) -> None:
    asyncio.get_running_loop().remove_reader(receiver)
    receiver.close()


async def _send(
    sender: socket.socket, payload: bytes, to: Any, receipt: Receipt, asked: str | None = None
) -> None:
    try:
        if asked:
            sender.sendmsg([payload], _from_address(bytes.fromhex(asked)), 0, to)
        else:  # Not an asyncio transport, which before Python 3.13 skips an empty datagram.
            await asyncio.get_running_loop().sock_sendto(sender, payload, to)
    except OSError as error:
        receipt(f"the datagram was not sent: {error.strerror}")
    else:
        receipt(None)


def _from_address(packet_info: bytes) -> list[tuple[int, int, bytes]]:
    """From a request's `in_pktinfo` or `in6_pktinfo`: see ip(7) and ipv6(7)."""
    if len(packet_info) == 12:  # No interface is given, as it would override the address.
        return [(socket.IPPROTO_IP, _IP_PKTINFO, bytes(4) + packet_info[4:])]
    is_multicast = packet_info[0] == 0xFF
    return [] if is_multicast else [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, packet_info)]
