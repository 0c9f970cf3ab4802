"""Corners of MQTT 3.1.1, and brokers that offer less than all of it."""

import asyncio

import aiomqtt
import pytest

from pipeline import run_async
from pipeline.errors import InputError, RunError
from pipeline.mqtt.connection import BrokerAddress, Connection
from pipeline.mqtt.embedded import embedded_broker
from pipeline.mqtt.topics import check_filter
from pipeline.scenario.loading import load_scenario
from tests.pipeline.mqtt.inbox import Inbox
from tests.pipeline.runtime.endpoints.links import open_message_sink, open_message_source


def connect(broker, **options):
    return Connection(BrokerAddress.parse(broker.url), role="test", **options)


def finite(broker, **keys):
    return {"broker": broker.url, "source": {"type": "random", "frames": 50}, **keys}


@pytest.mark.parametrize("character", "\t\x7f\ud800\uffff", ids=ascii)
def test_characters_that_brokers_hang_up_on_are_refused(character):
    with pytest.raises(InputError, match=f"{ord(character):04X}"):
        check_filter(f"a/{character}")


async def test_the_embedded_broker_delivers_at_the_lower_qos():
    async with embedded_broker() as address, Connection(address, role="t", persistent=True) as own:
        for subscribed in range(3):
            inbox = await Inbox.of(own, f"t{subscribed}", subscribed)
            for sent in range(3):
                own.publish(f"t{subscribed}", b"", qos=sent)
                assert (await inbox.next()).qos == min(sent, subscribed)


async def test_the_embedded_broker_sends_no_retained_message_unasked():
    async with embedded_broker() as address, Connection(address, role="first") as first:
        inbox = await Inbox.of(first, "theirs")
        first.publish("theirs", b"old", retain=True)
        await inbox.next()
        async with aiomqtt.Client(address.host, address.port) as second:
            await second.subscribe("ours")
            await second.publish("ours", b"new")
            assert (await anext(second.messages)).payload == b"new"


async def test_qos_2_is_neither_overtaken_nor_doubled():
    async def serve(reader, writer):
        await reader.read(999)
        writer.write(b"\x20\x02\0\0")
        writer.write(b"\x90\x03" + (await reader.read(999))[2:4] + b"\x02")
        first, repeat = b"\x34\x06\0\x01t\0\x07a", b"\x3c\x06\0\x01t\0\x07a"
        release, same_id_anew = b"\x62\x02\0\x07", b"\x34\x06\0\x01t\0\x07c"
        writer.write(first + b"\x30\x04\0\x01tb" + repeat + release + same_id_anew)
        await reader.read()
        writer.close()

    async with (
        await asyncio.start_server(serve, "127.0.0.1", 0) as server,
        Connection(BrokerAddress(*server.sockets[0].getsockname()), role="test") as connection,
    ):
        assert await (await Inbox.of(connection, "t", 2)).payloads(3) == [b"a", b"b", b"c"]


async def test_a_cut_source_misses_nothing_and_leaves_no_session(start_mosquitto):
    broker, heard = start_mosquitto("log_type all"), Inbox()
    scenario = load_scenario({"source": {"topic": "s", "broker": broker.url}})
    async with connect(broker) as device:
        async with open_message_source(scenario, None, lambda m, _: heard.put_nowait(m)) as end:
            source = end.connection
            source.client.abort()
            for qos in (1, 2):
                device.publish("s", bytes([qos]), qos=qos)
            assert [await heard.next(), await heard.next()] == [b"\1", b"\2"]
        assert f"Sending CONNACK to {source._dialer._session.client_id} (1, 0)" in broker.log
        source._dialer._session.persistent = True
        await (await source._dialer._open(source._dialer._session)).close()
    answers = [line for line in broker.log.splitlines() if "CONNACK to mqttin" in line]
    assert answers[-1].endswith("(0, 0)")  # No session is present.


async def test_a_reconnection_restores_only_the_status(mosquitto):
    async with connect(mosquitto, will=("status", b"lost")) as connection:
        connection.publish("data", b"once", retain=True)
        connection.publish("status", b"here", retain=True)
        await connection.flush()
        mosquitto.stop()
        mosquitto.start()
        inbox = await Inbox.of(connection, "#")
        connection.publish("end", b"end")
        assert await inbox.payloads(2) == [b"here", b"end"]


async def test_an_early_client_waits_for_the_broker_but_not_for_a_login(start_mosquitto):
    broker = start_mosquitto("allow_anonymous false")
    broker.stop()
    entering = asyncio.create_task(connect(broker, wait_for_broker=True).__aenter__())
    await asyncio.sleep(0.2)
    assert not entering.done()
    broker.start()
    with pytest.raises(RunError, match="check the user and password"):
        await asyncio.wait_for(entering, 20)


@pytest.mark.parametrize("limit", ["message_size_limit", "max_packet_size"])
async def test_a_size_limit_points_to_batch_frames(start_mosquitto, monkeypatch, limit):
    broker = start_mosquitto(f"{limit} 10000")
    await run_async(finite(broker, batch_frames=10))
    monkeypatch.setattr("pipeline.mqtt.probe._TRIES", 3)
    with pytest.raises(RunError, match="lower batch_frames"):
        await run_async(finite(broker))


async def test_a_broker_that_retains_nothing_serves_all_but_a_retaining_sink(start_mosquitto):
    broker = start_mosquitto("retain_available false")
    await run_async(finite(broker))
    scenario = load_scenario("testbed", {"sink.retain": True})
    with pytest.raises(RunError, match=r"sink\.retain"):
        await open_message_sink(scenario, BrokerAddress.parse(broker.url)).__aenter__()
