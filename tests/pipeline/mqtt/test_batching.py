"""Many packets to a read and to a write, on a real Mosquitto."""

import asyncio
import random

import pytest

from pipeline.mqtt import acknowledgements, reader
from pipeline.mqtt.connection import BrokerAddress, Connection, Message
from tests.pipeline.mqtt.inbox import Inbox


def connect(broker, mqtt_5=False):
    return Connection(BrokerAddress.parse(broker.url), role="test", mqtt_5=mqtt_5)


@pytest.mark.parametrize("mqtt_5", [False, True])
@pytest.mark.parametrize("qos", [0, 1, 2])
async def test_a_burst_arrives_in_order_with_a_receipt_for_each(mosquitto, qos, mqtt_5):
    rng, receipts = random.Random(qos), []
    sizes = rng.choices([0, 20, 127, 70_000], weights=[5, 80, 14, 1], k=600)
    sent = [Message(f"burst/{n}", rng.randbytes(size), qos) for n, size in enumerate(sizes)]
    async with connect(mosquitto, mqtt_5) as receiver, connect(mosquitto, mqtt_5) as sender:
        inbox = await Inbox.of(receiver, "burst/+", qos=2)
        for number, message in enumerate(sent):
            sender.send(message, lambda refusal, n=number: receipts.append((n, refusal)))
        await sender.flush()
        assert [await inbox.next() for _ in sent] == sent
    assert receipts == [(number, None) for number in range(len(sent))]


async def test_a_read_that_outlasts_its_turn_lets_others_run(mosquitto, monkeypatch):
    monkeypatch.setattr(reader, "_TURN_S", -1)
    loop, happened = asyncio.get_running_loop(), []

    def hear(message):
        happened.append(message.payload)
        loop.call_soon(happened.append, "other work")

    payloads = [b"%d" % number for number in range(100)]
    async with connect(mosquitto) as connection:
        await connection.subscribe("burst", hear)
        for payload in payloads:
            connection.publish("burst", payload)
        await connection.round_trip()
    assert happened == [each for payload in payloads for each in (payload, "other work")]


async def test_a_stream_shares_its_pings_but_nobody_waits_for_one(start_mosquitto, monkeypatch):
    monkeypatch.setattr(acknowledgements, "_FENCE_GAP_S", 3600)
    broker, receipts = start_mosquitto("log_type all"), []
    async with connect(broker) as connection:
        connection.send(Message("a", b"first"), receipts.append)
        await connection.flush()
        for _ in range(50):
            connection.send(Message("a", b"next"), receipts.append)
            await asyncio.sleep(0.001)
        assert receipts == [None]
        async with asyncio.timeout(20):
            connection.send(Message("a", b"last", qos=1), receipts.append)  # It must follow them.
            await connection.until_sent()
            await connection.flush()
    assert receipts == [None] * 52
    assert broker.log.count("Received PINGREQ") == 2
