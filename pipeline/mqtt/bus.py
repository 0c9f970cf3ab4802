"""The stages' bus over MQTT: a topic per hop, and one beneath it for confirmations."""

from collections.abc import Callable
from typing import Any

from pipeline.mqtt.connection import Connection
from pipeline.mqtt.message import Message
from stages.envelope import Confirmation, Envelope, Hop
from stages.wire import WireError, pack, unpack

Ignore = Callable[[str, str], None]
"""Is told the topic of a message that is ignored, and why."""


class MqttBus:
    """Everything goes at QoS 0, which every broker allows: the hops confirm and resend."""

    envelope_bytes = 2**16

    def __init__(self, connection: Connection, root: str, run: int, ignore: Ignore) -> None:
        self._connection = connection
        self._root = root
        self._run = run
        self._ignore = ignore
        self._handlers: dict[str, tuple[type, Callable[[Any], None]]] = {}

    def send(self, hop: Hop, envelope: Envelope) -> None:
        self._connection.publish(f"{self._root}/{hop}", pack(envelope, self._run))

    def confirm(self, hop: Hop, confirmation: Confirmation) -> None:
        self._connection.publish(f"{self._root}/{hop}/confirm", pack(confirmation, self._run))

    def on_envelope(self, hop: Hop, handler: Callable[[Envelope], None]) -> None:
        self._handlers[f"{self._root}/{hop}"] = Envelope, handler

    def on_confirmation(self, hop: Hop, handler: Callable[[Confirmation], None]) -> None:
        self._handlers[f"{self._root}/{hop}/confirm"] = Confirmation, handler

    async def subscribe(self) -> None:
        """Call once the stage has said what it listens to."""
        for topic in self._handlers:
            await self._connection.subscribe(topic, self._receive)

    def _receive(self, message: Message) -> None:
        kind, handler = self._handlers[message.topic]
        try:
            packet = unpack(message.payload, self._run)
            if not isinstance(packet, kind):
                raise WireError("on the wrong topic")
        except WireError as error:
            self._ignore(message.topic, str(error))
        else:
            handler(packet)
