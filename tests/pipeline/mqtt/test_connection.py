import asyncio
import socket
import subprocess

import pytest

from pipeline.errors import RunError
from pipeline.mqtt import base_client
from pipeline.mqtt.connection import BrokerAddress, Connection, Message
from pipeline.mqtt.embedded import embedded_broker
from tests.brokers import find_program
from tests.pipeline.mqtt.inbox import Inbox


def connect(broker, **options):
    return Connection(BrokerAddress.parse(broker.url), role="test", **options)


@pytest.fixture(params=["mosquitto", "embedded"])
async def address(request):
    if request.param == "mosquitto":
        yield BrokerAddress.parse(request.getfixturevalue("mosquitto").url)
    else:
        async with embedded_broker() as embedded:
            yield embedded


async def test_messages_arrive_whole_and_in_order_though_the_sender_leaves_at_once(address):
    large = [bytes([number]) * 65536 for number in range(100)]
    small = [b"", *(b"%d" % number for number in range(300))]
    async with Connection(address, role="receiver") as receiver:
        inbox = await Inbox.of(receiver, "hop/+")
        other = await Inbox.of(receiver, "other")
        for payloads, qualities in [(large, [0]), (small, [0]), (small, [1, 1, 0])]:
            async with Connection(address, role="sender") as sender:
                for number, payload in enumerate(payloads):
                    sender.publish("hop/1", payload, qos=qualities[number % len(qualities)])
                await sender.flush()
            assert await inbox.payloads(len(payloads)) == payloads
        assert other.empty()


async def test_the_will_is_retained_after_a_cut_and_dropped_after_a_goodbye(address):
    async with Connection(address, role="watcher") as watcher:
        inbox = await Inbox.of(watcher, "status/#")
        async with Connection(address, role="a", will=("status/a", b"a died")) as polite:
            polite.publish("status/a", b"a done", retain=True)
        assert await inbox.payloads(1) == [b"a done"]
        async with Connection(address, role="b", will=("status/b", b"b died"), patience_s=0) as cut:
            cut.client.abort()
            assert await inbox.payloads(1) == [b"b died"]
    async with Connection(address, role="late") as late:
        for topic, payload in [("status/a", b"a done"), ("status/b", b"b died")]:
            inbox = await Inbox.of(late, topic)
            assert await inbox.next() == Message(topic, payload, 0, retained=True)


async def test_leaving_amid_incoming_traffic_does_not_set_off_the_will(address):
    async with Connection(address, role="watcher") as watcher:
        inbox = await Inbox.of(watcher, "status")
        for _ in range(20):
            async with Connection(address, role="busy", will=("status", b"died")) as busy:
                noise = await Inbox.of(busy, "noise")
                for _ in range(30):
                    watcher.publish("noise", bytes(2000))
                await noise.next()
                busy.publish("status", b"done")
        watcher.publish("status", b"end")
        assert await inbox.payloads(21) == [b"done"] * 20 + [b"end"]


async def test_mosquitto_sub_reads_what_we_publish(mosquitto):
    async with connect(mosquitto) as connection:
        connection.publish("a b/ü", b"\x00\xff", qos=2, retain=True)
    command = [find_program("mosquitto_sub"), "-L", f"{mosquitto.url}/#", "-C", "1", "-F", "%t %x"]
    assert subprocess.check_output(command, timeout=20).decode() == "a b/ü 00ff\n"


async def test_a_restart_loses_no_subscription_status_or_qos_1_message(mosquitto):
    async with connect(mosquitto, will=("status", b"lost")) as connection:
        inbox = await Inbox.of(connection, "data", qos=1)
        connection.publish("status", b"old", retain=True)
        connection.publish("status", b"new", retain=True)
        await connection.flush()
        mosquitto.stop()
        connection.publish("data", b"before we knew", qos=1)
        while connection.connected:
            await asyncio.sleep(0.01)
        connection.publish("data", b"dropped")
        connection.publish("data", b"while away", qos=1)
        subscribing = asyncio.create_task(Inbox.of(connection, "status"))
        await asyncio.sleep(0.1)
        mosquitto.start()
        assert await inbox.payloads(2) == [b"before we knew", b"while away"]
        assert await (await subscribing).payloads(1) == [b"new"]


async def test_a_broker_that_stays_away_fails_everything_that_waits(mosquitto):
    async with connect(mosquitto, patience_s=0.2) as connection:
        mosquitto.stop()
        connection.publish("data", b"", qos=1)
        for wait in (connection.failed, connection.flush, lambda: Inbox.of(connection, "a")):
            with pytest.raises(RunError, match=r"within 0.2 s: connection refused"):
                await wait()


async def test_a_handlers_exception_comes_out_of_failed(mosquitto):
    async with connect(mosquitto) as connection:
        await connection.subscribe("a", lambda message: 1 / 0)
        connection.publish("a", b"")
        with pytest.raises(ZeroDivisionError):
            await connection.failed()


@pytest.mark.parametrize("qos", [0, 1, 2])
async def test_a_handler_may_publish(mosquitto, qos):
    async with connect(mosquitto) as connection:
        inbox = await Inbox.of(connection, "pong")
        await connection.subscribe(
            "ping", lambda ping: connection.publish("pong", ping.payload, qos=qos), qos
        )
        connection.publish("ping", b"1", qos=qos)
        assert await inbox.payloads(1) == [b"1"]


async def test_a_refused_login_says_so_without_the_password(start_mosquitto):
    broker = start_mosquitto("allow_anonymous false")
    address = BrokerAddress("127.0.0.1", broker.port, "ada", "hunter2")
    with pytest.raises(RunError, match="check the user and password") as refusal:
        await Connection(address, role="test").__aenter__()
    assert "hunter2" not in str(refusal.value)


async def test_a_port_that_does_not_listen_is_named():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = BrokerAddress(*reserved.getsockname())
        with pytest.raises(RunError, match=f"{address}: connection refused"):
            await Connection(address, role="test").__aenter__()


async def say_nothing(reader, writer):
    await reader.read()
    writer.close()  # Python 3.13 closes a writer as soon as nothing refers to it.


@pytest.mark.parametrize(
    ("serve", "cause"),
    [
        (lambda reader, writer: writer.close(), "closed the connection"),
        (say_nothing, "no answer"),
    ],
)
async def test_a_server_that_is_no_broker_is_reported(serve, cause, monkeypatch):
    if cause == "no answer":
        monkeypatch.setattr(base_client, "ANSWER_TIMEOUT_S", 0.2)
    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = BrokerAddress(*server.sockets[0].getsockname())
        with pytest.raises(RunError, match=cause):
            await Connection(address, role="test").__aenter__()
        server.close()


async def test_no_cancellation_is_lost_and_no_socket_is_left_open(mosquitto, caplog):
    async def work():
        async with connect(mosquitto) as connection:
            await connection.subscribe("a", lambda message: None)
            while True:
                connection.publish("a", b"", qos=1)
                await connection.flush()

    for turns in range(1, 200, 3):
        task = asyncio.create_task(work())
        for _ in range(turns):
            await asyncio.sleep(0)
        task.cancel()
        await asyncio.wait([task], timeout=20)
        assert task.cancelled()

    def still_open():
        return len(asyncio.get_running_loop()._selector.get_map()) - 1  # The loop's own.

    async with asyncio.timeout(20):
        while still_open() or len(asyncio.all_tasks()) > 1:
            await asyncio.sleep(0.01)
    assert not [record for record in caplog.records if record.name == "asyncio"]
