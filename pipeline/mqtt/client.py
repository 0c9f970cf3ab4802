"""MQTT over one TCP connection to a broker, which is never reused.

aiomqtt costs a task and a wait for every message. So it and paho subscribe and keep the connection
alive, but a plain message passes them by.
"""

import asyncio
import ssl
from collections.abc import Callable
from functools import partial
from typing import Any

import aiomqtt
from paho.mqtt.client import MQTTMessage
from paho.mqtt.subscribeoptions import SubscribeOptions

from pipeline.errors import RunError
from pipeline.mqtt.acknowledgements import Acknowledgements
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.base_client import ANSWER_TIMEOUT_S, BaseClient
from pipeline.mqtt.errors import CLOSED
from pipeline.mqtt.message import Message, Receipt
from pipeline.mqtt.packets import (
    NO_PROPERTIES,
    PUBACK,
    pack_publish,
    pack_reply,
    unpack_plain_publish,
)
from pipeline.mqtt.properties import as_plain, for_publish, with_readable_properties
from pipeline.mqtt.session import Session

_RECEIVE_MAXIMUM = 20  # Mosquitto's default.


class Client(BaseClient):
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
        super().__init__(address, tls, session, will, on_progress, mqtt_5=mqtt_5)
        self.has_resumed = False
        """Whether the broker had kept its session."""
        # An MQTT 5 broker states its limits as it accepts the connection.
        self.max_qos, self.receive_maximum, self._max_packet_bytes = 2, _RECEIVE_MAXIMUM, 0
        self._deliver = on_message
        self._acknowledgements = Acknowledgements(self._client, self._writer.write, on_progress)
        self._unreleased = session.unreleased
        self._unreleased.on_first_arrival = self._hand_over
        paho: Any = self._client
        paho._in_messages = self._unreleased
        paho._messages_reconnect_reset_in = lambda: None  # It would replace them as it connects.
        if mqtt_5:
            paho._handle_publish = partial(with_readable_properties, paho, paho._handle_publish)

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
            async with asyncio.timeout(2 * ANSWER_TIMEOUT_S):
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

        Without `receipt`, its QoS must be 0, and it is written without waiting for others.
        """
        properties = b""
        if self._mqtt_5:
            plain = message.properties
            properties = for_publish(plain, message.payload) if plain else NO_PROPERTIES
            limit = self._max_packet_bytes
            if receipt and limit and (size := len(pack_publish(message, 0, properties))) > limit:
                receipt(f"it has {size} bytes, and the broker takes packets of up to {limit}")
                return
        packet_id = self._acknowledgements.expect(message.qos, receipt) if receipt else 0
        self._writer.write(pack_publish(message, packet_id, properties), at_once=not receipt)

    def hurry_receipts(self) -> None:
        """Somebody waits for them. Otherwise those at QoS 0 may take a few milliseconds more."""
        self._acknowledgements.fence()

    def ping(self, on_answer: Callable[[], None]) -> None:
        self._acknowledgements.ping(on_answer)

    def _end(self) -> None:
        self._acknowledgements.end()
        super()._end()

    def _on_connect(self, client: Any, userdata: Any, flags: Any, *rest: Any) -> None:
        reason, limits = rest
        self.has_resumed = flags.session_present
        if not flags.session_present and not reason.is_failure:
            self._unreleased.clear()
        self.max_qos = getattr(limits, "MaximumQoS", 2)
        self.receive_maximum = min(getattr(limits, "ReceiveMaximum", 2**16), _RECEIVE_MAXIMUM)
        self._max_packet_bytes = getattr(limits, "MaximumPacketSize", 0)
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
