"""Messages from subscriptions."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from pipeline.logs import SampledLog, log
from pipeline.mqtt.connection import Message
from pipeline.mqtt.filters import disjoint_cover
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.topics import matcher
from pipeline.runtime.endpoints import json_field
from pipeline.runtime.endpoints.interface import Endpoint, Put, Setting
from pipeline.runtime.endpoints.mqtt_barrier import Barrier
from pipeline.scenario.endpoints import MqttSource
from stages.transport.notes import Label

_HIGHEST_QOS = 2  # A subscription at this level gets each message at the level it was sent.
# What ChirpStack and The Things Stack call the copy that their payload codecs make.
_DECODED_COPIES = (
    "object",
    "objectJSON",
    "decoded_payload",
    "normalized_payload",
    "payload_fields",
)


@asynccontextmanager
async def open_source(source: MqttSource, setting: Setting) -> AsyncIterator[Endpoint]:
    connection = setting.connection(source.broker, "mqtt-in", persistent=True)
    with closing(_Subscriber(source, setting.put, connection.mqtt_5)) as subscriber:
        end = Barrier(connection, LinkTopics(setting.scenario.root_topic).markers)
        connection.subscriptions.on_stray = subscriber.hear_stray
        async with connection:
            # A broker may deliver a message once for each subscription that it matches.
            for wanted in disjoint_cover(source.topic):
                await connection.subscribe(
                    wanted, end.counting(subscriber.hear), _HIGHEST_QOS, replay=source.retained
                )
            yield end


class _Subscriber:
    def __init__(self, source: MqttSource, put: Put, mqtt_5: bool) -> None:
        self._source, self._put, self._mqtt_5 = source, put, mqtt_5
        self._is_wanted = matcher(*source.topic)
        self._topics_heard: set[str] = set()
        self._copies_unseen = set(_DECODED_COPIES)
        self._passed_by = SampledLog("message passes unchanged")
        self._strays = SampledLog("message not taken")

    def hear(self, message: Message) -> None:
        topic, payload, qos, is_retained, properties = message
        may_be_replay = is_retained or self._source.retained
        if not self._is_wanted(topic) or (may_be_replay and self._is_unwanted_replay(message)):
            return
        label: Label = {"topic": topic, "qos": qos}
        if self._source.field is not None:
            payload, rest = self._split(message, self._source.field)
            label |= rest
        if self._mqtt_5 and is_retained:
            label["retain"] = True
        if properties:
            label["properties"] = properties
        self._put(payload, label)

    def hear_stray(self, message: Message) -> None:
        reason = "the broker sent it, but its topic fits no filter of source.topic"
        if any("." in wanted for wanted in self._source.topic):
            reason += " (RabbitMQ takes a dot for a slash, so write slashes)"
        self._strays.warn(topic=message.topic, reason=reason)

    def close(self) -> None:
        self._passed_by.flush()
        self._strays.flush()

    def _is_unwanted_replay(self, message: Message) -> bool:
        """In MQTT 3.1.1 a live message does not say whether it was retained.

        So once a topic has been heard, any replay of it may be a message that was carried already.
        """
        if self._mqtt_5:  # The broker replays only what was asked for.
            return False
        is_new = self._source.retained and message.topic not in self._topics_heard
        if is_new:
            self._topics_heard.add(message.topic)
        return message.retained and not is_new

    def _split(self, message: Message, field: str) -> tuple[bytes, Label]:
        source, text = self._source, message.payload
        try:
            split = json_field.take_out(text, field)
        except ValueError as error:
            self._passed_by.warn(topic=message.topic, reason=str(error))
            return json_field.pass_by(text)
        for name in source.remove:
            for path in source.paths_of(name):
                text = json_field.without(text, path)
        self._warn_of_copies(text, message.topic)
        return json_field.take_out(text, field) if source.remove else split

    def _warn_of_copies(self, text: bytes, topic: str) -> None:
        for name in sorted(self._copies_unseen):
            if name.encode() in text and json_field.has(text, self._source.paths_of(name)[0]):
                self._copies_unseen.remove(name)
                log.warning(
                    f"Messages hold {name}, which looks like a decoded copy of "
                    f"{self._source.field}. No noise touches it, so an application that reads it "
                    f"sees no errors. To delete it, add {name} to source.remove.",
                    topic=topic,
                )
