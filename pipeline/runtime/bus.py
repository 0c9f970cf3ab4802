"""The stages' bus over MQTT: a topic per hop, and one beneath it for confirmations."""

from collections.abc import Callable
from typing import Any

from pipeline.mqtt.message import Message
from pipeline.runtime.membership.member import Member
from stages.transport.envelope import Confirmation, Envelope, Hop
from stages.transport.wire import Part, Reassembly, WireError, cut, pack, unpack
from stages.validation import EnvelopeValidator

_BULK_BYTES = 112_000  # With its notes, it fits the longest message for which a broker is probed.


class MqttBus:
    """Everything goes at QoS 0, which every broker allows: the hops confirm and resend."""

    envelope_bytes = 2**16

    def __init__(
        self, member: Member, validator: EnvelopeValidator, limit: int, *, is_bulk: bool = False
    ) -> None:
        """`limit` is the longest message that the broker is known to pass on."""
        self.run = 0
        if is_bulk and limit > _BULK_BYTES:
            self.envelope_bytes = _BULK_BYTES
        self._validator, self._limit = validator, limit
        self._reassemblies = {hop: Reassembly() for hop in Hop}
        self._sent: dict[Hop, int] = {}
        self._connection, self._ignore = member.connection, member.ignore
        self._envelope_topics = {hop: member.topics.envelopes(hop) for hop in Hop}
        self._confirmation_topics = {hop: member.topics.confirmations(hop) for hop in Hop}
        self._subscribed: set[str] = set()
        self._handlers: dict[str, tuple[Hop, type, Callable[[Any], None]]] = {}

    def send(self, hop: Hop, envelope: Envelope) -> None:
        if envelope.number >= self._sent[hop]:
            self._sent[hop] = envelope.number + 1
        for message in cut(pack(envelope, self.run), self.run, self._limit):
            self._connection.publish(self._envelope_topics[hop], message)

    def confirm(self, hop: Hop, confirmation: Confirmation) -> None:
        self._connection.publish(self._confirmation_topics[hop], pack(confirmation, self.run))

    def on_envelope(self, hop: Hop, handler: Callable[[Envelope], None]) -> None:
        self._handlers[self._envelope_topics[hop]] = hop, Envelope, handler

    def on_confirmation(self, hop: Hop, handler: Callable[[Confirmation], None]) -> None:
        self._handlers[self._confirmation_topics[hop]] = hop, Confirmation, handler
        self._sent[hop] = 0  # A new outlet counts from the start.

    async def subscribe(self) -> None:
        """Call once the stage has said what it listens to."""
        for topic in self._handlers.keys() - self._subscribed:
            self._subscribed.add(topic)
            await self._connection.subscribe(topic, self._receive)

    def _receive(self, message: Message) -> None:
        hop, kind, handler = self._handlers[message.topic]
        try:
            if message.retained:
                raise WireError("retained, so an old one")
            packet = unpack(message.payload, self.run)
            if isinstance(packet, Part) and kind is Envelope:
                if (whole := self._reassemblies[hop].add(packet)) is None:
                    return
                packet = unpack(whole, self.run)
            if isinstance(packet, Envelope) and kind is Envelope:
                self._validator.check(hop, packet)
            elif not (isinstance(packet, Confirmation) and kind is Confirmation):
                raise WireError("on the wrong topic")
            elif not packet.consumed <= packet.received <= self._sent[hop]:
                raise WireError("it confirms more than was sent")
        except WireError as error:
            self._ignore(message.topic, str(error))
        else:
            handler(packet)
