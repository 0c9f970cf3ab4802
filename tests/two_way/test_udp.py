import asyncio
import math
import random
import socket
import sys
from contextlib import ExitStack, asynccontextmanager

import pytest

from pipeline.runtime.client import RemoteLink
from pipeline.runtime.endpoints import interface, udp
from tests.brokers import free_port
from tests.pipeline.runtime.endpoints.clients import mosquitto_pub, mosquitto_sub
from tests.pipeline.runtime.endpoints.links import messages_when, running, until
from tests.two_way.conftest import output_of


class Echo(asyncio.DatagramProtocol):
    def connection_made(self, transport):
        self.transport, self.clients = transport, set()

    def datagram_received(self, data, client):
        self.clients.add(client)
        self.transport.sendto(data, client)


@asynccontextmanager
async def echoing(host="127.0.0.1", **keys):
    loop, port = asyncio.get_running_loop(), free_port()
    transport, echo = await loop.create_datagram_endpoint(Echo, ("127.0.0.1", 0))
    ends = {"source.listen": f"{host}:{port}", "sink.to": transport.get_extra_info("sockname")[1]}
    try:
        async with running("udp", **{"broker": "memory"} | ends | keys) as run:
            yield run, echo, port
    finally:
        transport.close()


def client_of(port, host="127.0.0.1"):
    """It is connected, so it hears only the address that it asked."""
    client = socket.socket(type=socket.SOCK_DGRAM)
    client.setblocking(False)
    client.connect((host, port))
    return client


def reply_to(client):
    return asyncio.get_running_loop().sock_recv(client, 2**16)


async def test_libcoap_gets_its_replies_and_block_wise_ones(program, tmp_path):
    near, far, data = free_port(), free_port(), random.Random(1).randbytes(5000)
    (tmp_path / "data").write_bytes(data)
    program("coap-server-notls", "-A", "127.0.0.1", "-p", far, "-d", 1)
    url = f"coap://127.0.0.1:{near}/file"
    async with running("udp", **{"source.listen": near, "sink.to": far}) as run:
        for flags in (["-m", "put", "-f", tmp_path / "data"], ["-o", tmp_path / "copy"]):
            await asyncio.to_thread(output_of, program("coap-client-notls", "-b", 256, *flags, url))
    assert (tmp_path / "copy").read_bytes() == data
    summary = run.summary()
    assert summary["reverse"]["messages"]["delivered"] >= 40
    assert min(way["transmissions"]["repeats"] for way in (summary, summary["reverse"])) > 0


async def test_many_clients_stay_apart():
    async with echoing() as (_, echo, port):
        with ExitStack() as stack:
            clients = [stack.enter_context(client_of(port)) for _ in range(200)]
            for number, client in enumerate(clients):
                client.send(b"%d" % number)
            assert [int(await reply_to(client)) for client in clients] == list(range(200))
    assert len(echo.clients) == 200


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere loopback has one address.")
async def test_a_reply_comes_from_the_address_that_was_asked(monkeypatch):
    """The source is made to think that it listens everywhere, but is held to loopback."""
    bound = udp._bound

    def on_loopback(family, address):
        made = bound(family, address)
        made.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
        return made

    monkeypatch.setattr(udp, "_bound", on_loopback)
    async with echoing("0.0.0.0") as (_, _, port):
        with client_of(port, "127.0.0.2") as client:
            client.send(b"who")
            assert await reply_to(client) == b"who"


async def test_an_idle_client_is_forgotten_and_one_too_many_is_logged(monkeypatch, capsys):
    monkeypatch.setattr(udp, "IDLE_S", 1.0)
    monkeypatch.setattr(interface, "MAX_CLIENTS", 1)
    async with echoing(**{"channel.p": 0}) as (run, _, port):
        with client_of(port) as first, client_of(port) as second:
            for client in (first, second):
                client.send(b"1")
            await reply_to(second)
            [sender] = [end for end in run._forward.ends._endpoints if isinstance(end, udp._Sender)]
            await until(lambda: not sender._clients)
            second.send(b"2")
            assert await reply_to(second) == b"2"
    assert capsys.readouterr().err.count("UDP client forgotten") == 1


async def test_a_reply_with_no_way_back_is_warned_of_once(capsys):
    async with echoing(reverse="none") as (run, _, port):
        with client_of(port) as client:
            for _ in range(3):
                client.send(b"1")
            await messages_when(run, delivered=3)
            await asyncio.sleep(0.05)
    assert capsys.readouterr().err.count("has no way back") == 1
    assert "reverse" not in run.summary()


async def test_each_direction_agrees_with_its_own_theory_and_has_its_own_noise():
    keys = {"link": {"bit_rate": "100 Mbit/s", "delay": "1 ms"}, "channel.p": 0.0005}
    back = {"channel": {"p": 0.004}, "code": "hamming-7-4", "mode": "hybrid"}
    async with echoing(**keys, reverse=back) as (run, _, port):
        with client_of(port) as client:
            for _ in range(100):
                client.send(bytes(640))
                await reply_to(client)
    bits = 8 * 64 + 32
    right_word = 0.996**7 + 7 * 0.004 * 0.996**6
    there = run.summary()
    for way, accepted in ((there, 0.9995**bits), (there["reverse"], right_word ** (bits // 4))):
        sent, theory = way["transmissions"]["sent"], way["theory"]["transmissions"]
        assert theory["clean"] + theory["corrected"] == pytest.approx(accepted, rel=1e-3)
        measured = 1 - way["transmissions"]["detected"] / sent
        assert abs(measured - accepted) < 4 * math.sqrt(accepted * (1 - accepted) / sent)

    async with echoing(**keys) as (run, _, port):
        with client_of(port) as client:
            client.send(bytes(60_000))
            await reply_to(client)
    assert run.summary()["bits"]["flipped"] != run.summary()["reverse"]["bits"]["flipped"]


async def test_set_changes_one_direction_or_both_or_none(mosquitto):
    async with echoing(broker=mosquitto.url) as (run, _, _):
        link = RemoteLink("udp", run.address)

        def in_force():
            ways = (link.summary, link.summary["reverse"]) if link.summary else ()
            return [way["current"]["channel"]["p"] for way in ways]

        async with link.connected():
            assert (await link.change({"reverse.channel.p": 0.01})).set == {
                "reverse.channel.p": 0.01
            }
            await until(lambda: in_force() == [0.0005, 0.01])
            with pytest.raises(ValueError, match=r"reverse\.channel\.p"):
                await link.change({"channel.p": 0.3, "reverse.channel.p": 7})
            await link.change({"link.delay": "1 ms"})
            await until(lambda: link.summary["changes"])
            assert in_force() == [0.0005, 0.01]
            await link.change({"channel.p": 0.001, "reverse.channel.p": 0.002})
            await until(lambda: in_force() == [0.001, 0.002])


async def test_mqtt_both_ways(mosquitto):
    sink = {"type": "mqtt", "strip": "received", "prefix": "none"}
    back = {"source": {"topic": "received/sensors/+/set"}, "sink": sink}
    async with (
        running(broker=mosquitto.url, reverse=back, **{"source.topic": "sensors/+"}) as run,
        mosquitto_sub(mosquitto, "sensors/+/set") as device,
        mosquitto_sub(mosquitto, "received/sensors/+") as application,
    ):
        await device(1)  # The mark of the second subscriber.
        await mosquitto_pub(mosquitto, "sensors/lamp", b"off")
        assert await application(1) == [("received/sensors/lamp", b"off", 0)]
        await mosquitto_pub(mosquitto, "received/sensors/lamp/set", b"on")
        assert await device(1) == [("sensors/lamp/set", b"on", 0)]
    assert run.summary()["reverse"]["messages"]["delivered"] == 1
