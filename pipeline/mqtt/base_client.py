"""A client's socket, from dialling to its end.

It reaches below aiomqtt's public interface, which gives no access to the socket.
"""

import asyncio
import contextlib
import math
import socket
import ssl
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import aiomqtt
from paho.mqtt.packettypes import PacketTypes

from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.errors import CLOSED, connection_error
from pipeline.mqtt.message import Message
from pipeline.mqtt.properties import properties_of
from pipeline.mqtt.reader import Reader, tcp_socket
from pipeline.mqtt.session import Session
from pipeline.mqtt.writer import Writer

ANSWER_TIMEOUT_S = 5

_DIAL_TIMEOUT_S = 4
_GOODBYE_TIMEOUT_S = 1
_SESSION_EXPIRY_S = 24 * 3600


class BaseClient(aiomqtt.Client, ABC):
    def __init__(
        self,
        address: BrokerAddress,
        tls: ssl.SSLContext | None,
        session: Session,
        will: Message | None,
        on_progress: Callable[[], None],
        *,
        mqtt_5: bool,
    ) -> None:
        super().__init__(
            address.host,
            address.port,
            username=address.username,
            password=address.password,
            tls_context=tls,
            transport="websockets" if address.uses_websocket else "tcp",
            websocket_path=address.path or None,
            identifier=session.client_id,
            will=aiomqtt.Will(will.topic, will.payload, retain=will.retained) if will else None,
            keepalive=address.keepalive_s,
            # With a finite timeout, aiomqtt swallows cancellation on Python 3.11.
            timeout=math.inf,
            **_session_arguments(session, mqtt_5),
        )
        self.ended = False
        self._has_ended = asyncio.Event()
        self._address, self._mqtt_5, self._on_progress = address, mqtt_5, on_progress
        self._dialing = True
        self._sockets = _sockets_of(self._client, address.host)
        self._client.connect_timeout = _DIAL_TIMEOUT_S
        self._client.disable_logger()
        # Each write is a WebSocket frame, and a broker may limit those more than packets.
        self._writer = Writer(self._client, on_progress, batches=not address.uses_websocket)
        self._disconnected.add_done_callback(self._on_lost)

    @abstractmethod
    def _take(self, first: int, body: bytearray) -> bool:
        """Deal with a packet, or return False to leave it to paho."""

    async def open(self) -> None:
        """Connect, or raise ConnectionError with the cause in plain words."""
        try:
            async with asyncio.timeout(ANSWER_TIMEOUT_S):
                await self.__aenter__()
        except BaseException as error:
            self.abort()
            if isinstance(error, aiomqtt.MqttError | TimeoutError | ValueError):
                raise connection_error(error, self._address, self._mqtt_5) from None
            raise

    @property
    def has_written_all(self) -> bool:
        return self._writer.has_written_all

    async def until_ended(self) -> None:
        await self._has_ended.wait()

    async def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        try:
            with contextlib.suppress(OSError, TimeoutError):
                async with asyncio.timeout(_GOODBYE_TIMEOUT_S):
                    await self._say_goodbye()
        finally:
            self.abort()

    async def _say_goodbye(self) -> None:
        if self.ended or not (connected := self._client.socket()):
            return
        # paho closes its socket at once. With messages still arriving that resets the connection,
        # and the broker may never read the goodbye. So hold it open until the broker hangs up.
        with socket.socket(fileno=socket.dup(connected.fileno())) as held:
            held.setblocking(False)
            self._client.disconnect()
            await asyncio.wait([self._disconnected])
            held.shutdown(socket.SHUT_WR)
            while await self._loop.sock_recv(held, 1 << 16):
                pass

    def abort(self) -> None:
        self._end()
        if not self._dialing:
            self._client._sock_close()
            self._sockets.close()

    def _end(self) -> None:
        if self.ended:
            return
        self.ended = True
        self._has_ended.set()
        waiting: list[asyncio.Future[Any]] = [self._connected, *self._pending_subscribes.values()]
        for answer in waiting:
            if not answer.done():
                answer.set_exception(aiomqtt.MqttError(CLOSED))
                answer.exception()  # Nobody may be waiting any more.
        self._on_progress()

    def _client_connect(self) -> None:
        # aiomqtt runs this in a thread, which no cancellation stops.
        try:
            super()._client_connect()
        finally:
            self._loop.call_soon_threadsafe(self._on_dialed)

    def _on_dialed(self) -> None:
        self._dialing = False
        if self.ended:
            self.abort()

    def _on_lost(self, disconnected: asyncio.Future[None]) -> None:
        if not disconnected.cancelled():
            disconnected.exception()
        self.abort()

    def _on_socket_open(self, client: Any, userdata: Any, connected: Any) -> None:
        with contextlib.suppress(OSError):
            tcp_socket(connected).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._loop.call_soon_threadsafe(self._start_reading, connected.fileno())

    def _start_reading(self, descriptor: int) -> None:
        self._loop.add_reader(descriptor, Reader(self._client, self._take, self._writer).turn)
        self._misc_task = self._loop.create_task(self._misc_loop())

    def _on_socket_close(self, *arguments: Any) -> None:
        self._writer.stop_watching()
        super()._on_socket_close(*arguments)
        self._end()


def _sockets_of(paho: Any, host: str) -> contextlib.ExitStack:
    """paho leaves them to the garbage collector if a TLS or WebSocket handshake fails."""
    sockets, dial = contextlib.ExitStack(), paho._create_socket_connection
    paho._create_socket_connection = lambda: sockets.enter_context(dial())
    paho._ssl_wrap_socket = lambda tcp: sockets.enter_context(
        paho._ssl_context.wrap_socket(tcp, server_hostname=host)
    )
    return sockets


def _session_arguments(session: Session, mqtt_5: bool) -> dict[str, Any]:
    if not mqtt_5:
        return {"clean_session": not session.persistent}
    expiry_s = _SESSION_EXPIRY_S if session.persistent else 0
    return {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not session.persistent,
        "properties": properties_of(PacketTypes.CONNECT, SessionExpiryInterval=expiry_s),
    }
