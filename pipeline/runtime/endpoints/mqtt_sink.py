"""Messages published under their own topics, or under a prefix."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from pipeline.errors import InputError, RunError
from pipeline.logs import log
from pipeline.mqtt.connection import Connection
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message, Receipt
from pipeline.mqtt.topics import check_topic
from pipeline.mqtt.witness import Witness
from pipeline.runtime.endpoints.interface import MessageSink, OnBroker, Setting
from pipeline.scenario.endpoints import AS_PUBLISHED, MqttSink
from pipeline.scenario.model import Scenario
from stages.transport.notes import Label


@asynccontextmanager
async def open_sink(sink: MqttSink, setting: Setting) -> AsyncIterator[MessageSink]:
    if sink.retain:
        await _check_retains(sink, setting)
    async with setting.connection(sink.broker, "mqtt-out") as connection:
        yield _Publisher(sink, connection, setting.scenario)
        if not setting.scenario.source.is_live:  # A service would wait for ever for its broker.
            await connection.flush()


async def _check_retains(sink: MqttSink, setting: Setting) -> None:
    """A broker that does not would hang up on every message. A will asks without publishing."""
    will = "/".join(filter(None, [sink.prefix, setting.scenario.name])), b""
    async with setting.connection(sink.broker, "mqtt-out", will=will) as probe:
        if not probe.retains:
            raise RunError(
                f"The broker at {probe.address} refuses retained messages. "
                "Set sink.retain to false."
            )


class _Publisher(OnBroker, MessageSink):
    def __init__(self, sink: MqttSink, connection: Connection, scenario: Scenario) -> None:
        super().__init__(connection)
        self._sink, self._link_name = sink, scenario.name
        self._witness = Witness(connection, LinkTopics(scenario.root_topic).probe)
        self._may_lose_properties = not connection.mqtt_5

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        try:
            topic = self._topic(label.get("topic") or self._untitled(label))
        except InputError as error:
            receipt(str(error))
            return
        if self._may_lose_properties and "properties" in label:
            self._may_lose_properties = False
            log.warning("MQTT 5 properties are lost, as the sink's broker has not protocol: 5.")
        retain = label.get("retain") if self._sink.retain == AS_PUBLISHED else self._sink.retain
        qos, properties = label.get("qos", 1), label.get("properties")
        await self._witness.publish(Message(topic, payload, qos, bool(retain), properties), receipt)

    def _untitled(self, label: Label) -> str:
        """The topic of a message that came with none."""
        return f"{self._link_name}/{label['device']}" if "device" in label else self._link_name

    def _topic(self, topic: str) -> str:
        prefix, strip = self._sink.prefix, self._sink.strip
        if strip and topic == strip:
            topic = prefix or ""
        else:
            rest = topic.removeprefix(f"{strip}/") if strip else topic
            topic = f"{prefix}/{rest}" if prefix else rest
        check_topic(topic)  # It may have become empty or too long.
        if topic.startswith("$SYS/"):
            raise InputError("Only a broker publishes under $SYS. Give the sink a prefix.")
        return topic
