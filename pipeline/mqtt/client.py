"""One TCP connection to a broker, never reused.

It reaches below aiomqtt's public interface, which gives no access to the socket, as TCP_QUICKACK
needs, and costs a task and a wait for every message. aiomqtt and paho dial, subscribe and keep
the connection alive, but a plain message passes them by.
"""

import asyncio
import contextlib
import math
import socket
import ssl
from collections.abc import Callable
from functools import partial
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.subscribeoptions import SubscribeOptions

from pipeline.errors import RunError
from pipeline.logs import SampledLog
from pipeline.mqtt.acknowledgements import Acknowledgements
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.errors import CLOSED, connection_error
from pipeline.mqtt.message import Message, Receipt
from pipeline.mqtt.packets import (
    NO_PROPERTIES,
    PUBACK,
    pack_publish,
    pack_reply,
    unpack_plain_publish,
)
from pipeline.mqtt.properties import as_plain, for_publish, properties_of, without_properties
from pipeline.mqtt.reader import Reader, tcp_socket
from pipeline.mqtt.session import Session
from pipeline.mqtt.writer import Writer

_DIAL_TIMEOUT_S = 4
_ANSWER_TIMEOUT_S = 5
_GOODBYE_TIMEOUT_S = 1
_RECEIVE_MAXIMUM = 20  # Mosquitto's default.
_SESSION_EXPIRY_S = 24 * 3600

_unreadable = SampledLog("message passes without its MQTT 5 properties")


class Client(aiomqtt.Client):
    """Calls `on_message` for what arrives, and `on_progress` after reads, writes and its end."""

    def __init__(
        self,
        address: BrokerAddress,
        tls: ssl.SSLContext | None,
        session: Session,
        will: Message | None,
        on_message: Callable[[Message], None],
        on_progress: Callable[[], None],
        *,
        mqtt_5: bool = False,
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
        self.has_resumed = False
        """Whether the broker had kept its session."""
        # An MQTT 5 broker states its limits as it accepts the connection.
        self.max_qos, self.receive_maximum, self._max_packet_bytes = 2, _RECEIVE_MAXIMUM, math.inf
        self._address, self._mqtt_5 = address, mqtt_5
        self._deliver = on_message
        self._on_progress = on_progress
        self._dialing = True
        self._client.connect_timeout = _DIAL_TIMEOUT_S
        self._client.disable_logger()
        # Each write is a WebSocket frame, and a broker may limit those more than packets.
        self._writer = Writer(self._client, on_progress, batches=not address.uses_websocket)
        self._acknowledgements = Acknowledgements(self._client, self._writer.write, on_progress)
        self._unreleased = session.unreleased
        self._unreleased.on_first_arrival = self._hand_over
        paho: Any = self._client
        paho._in_messages = self._unreleased
        paho._messages_reconnect_reset_in = lambda: None  # It would replace them as it connects.
        if mqtt_5:
            paho._handle_publish = partial(_with_readable_properties, paho, paho._handle_publish)
        self._disconnected.add_done_callback(self._on_lost)

    async def open(self) -> None:
        """Connect, or raise ConnectionError with the cause in plain words."""
        try:
            async with asyncio.timeout(_ANSWER_TIMEOUT_S):
                await self.__aenter__()
        except BaseException as error:
            self.abort()
            if isinstance(error, aiomqtt.MqttError | TimeoutError | ValueError):
                raise connection_error(error, self._address, self._mqtt_5) from None
            raise

    async def listen(self, topic_filter: str, qos: int, *, replay: bool = True) -> int | None:
        """Subscribe, and return the QoS that was granted, or None if the broker ignores it.

        ConnectionError if the connection fails, RunError if the broker says no.
        In MQTT 5, messages keep their retain flags, and `replay` asks for the retained ones.
        """
        if self._mqtt_5:
            options = SubscribeOptions(qos, retainAsPublished=True, retainHandling=2 * (not replay))
            _, packet_id = self._client.subscribe(topic_filter, options=options)
        else:
            _, packet_id = self._client.subscribe(topic_filter, qos)
        if self.ended or packet_id is None:
            raise ConnectionError(CLOSED)
        answer: asyncio.Future[Any] = self._loop.create_future()
        self._pending_subscribes[packet_id] = answer
        self._acknowledgements.watch(answer.done, lambda: answer.set_result([None]))
        try:
            async with asyncio.timeout(2 * _ANSWER_TIMEOUT_S):
                (granted,) = await answer
        except (aiomqtt.MqttError, TimeoutError) as error:
            self.abort()
            raise ConnectionError(str(error) or "no answer in time") from None
        if granted is not None and granted.is_failure:
            raise RunError(
                f"The broker refused the subscription to {topic_filter}. Check its access rules."
            )
        return None if granted is None else int(granted.value)

    def stop_listening(self, topic_filter: str) -> None:
        self._client.on_unsubscribe = None
        self._client.unsubscribe(topic_filter)

    def send(self, message: Message, receipt: Receipt | None = None) -> None:
        """If the connection ends before the broker has answered, there is no receipt.

        One that asks for none is the link's own, and is not kept waiting for company.
        """
        properties = b""
        if self._mqtt_5:
            plain = message.properties
            properties = for_publish(plain, message.payload) if plain else NO_PROPERTIES
            size, limit = _packet_bytes(message, properties), self._max_packet_bytes
            if receipt and size > limit:
                receipt(f"it has {size} bytes, and the broker takes packets of up to {limit}")
                return
        packet_id = self._acknowledgements.expect(message.qos, receipt) if receipt else 0
        self._writer.write(pack_publish(message, packet_id, properties), at_once=not receipt)

    def hurry_receipts(self) -> None:
        """Somebody waits for them. Otherwise those at QoS 0 may take a few milliseconds more."""
        self._acknowledgements.fence()

    def ping(self, on_answer: Callable[[], None]) -> None:
        self._acknowledgements.ping(on_answer)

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

    def _end(self) -> None:
        if self.ended:
            return
        self.ended = True
        self._has_ended.set()
        self._acknowledgements.end()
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

    def _on_connect(self, client: Any, userdata: Any, flags: Any, *rest: Any) -> None:
        reason, limits = rest
        self.has_resumed = flags.session_present
        if not flags.session_present and not reason.is_failure:
            self._unreleased.clear()
        self.max_qos = getattr(limits, "MaximumQoS", 2)
        self.receive_maximum = min(getattr(limits, "ReceiveMaximum", 2**16), _RECEIVE_MAXIMUM)
        self._max_packet_bytes = getattr(limits, "MaximumPacketSize", math.inf)
        super()._on_connect(client, userdata, flags, *rest)

    def _take(self, first: int, body: bytearray) -> bool:
        if not (plain := unpack_plain_publish(first, body, self._mqtt_5)):
            return self._acknowledgements.take(first, body)
        message, packet_id = plain
        self._deliver(message)
        if message.qos:
            self._writer.write(pack_reply(PUBACK, packet_id))
        return True

    def _on_message(self, client: Any, userdata: Any, message: MQTTMessage) -> None:
        if message.qos < 2:  # The others were handed over as they arrived.
            self._hand_over(message)

    def _hand_over(self, message: MQTTMessage) -> None:
        payload, is_retained = bytes(message.payload), bool(message.retain)
        properties = as_plain(message.properties) if message.properties else None
        self._deliver(Message(message.topic, payload, message.qos, is_retained, properties))


def _session_arguments(session: Session, mqtt_5: bool) -> dict[str, Any]:
    if not mqtt_5:
        return {"clean_session": not session.persistent}
    expiry_s = _SESSION_EXPIRY_S if session.persistent else 0
    return {
        "protocol": aiomqtt.ProtocolVersion.V5,
        "clean_start": not session.persistent,
        "properties": properties_of(PacketTypes.CONNECT, SessionExpiryInterval=expiry_s),
    }


def _packet_bytes(message: Message, properties: bytes) -> int:
    """Of a PUBLISH in MQTT 5 (section 3.3)."""
    rest = 2 + len(message.topic.encode()) + 2 * bool(message.qos) + len(message.payload)
    rest += len(properties)
    return 1 + math.ceil(rest.bit_length() / 7) + rest


def _with_readable_properties(paho: Any, handle_publish: Callable[[], object]) -> object:
    """paho hangs up on a property that it dislikes, and the broker sends that message again."""
    try:
        return handle_publish()
    except Exception as error:
        _unreadable.warn(reason=str(error))
        packet = paho._in_packet
        packet["packet"] = without_properties(packet["packet"], qos=packet["command"] >> 1 & 3)
        packet["remaining_length"] = len(packet["packet"])
        return handle_publish()
