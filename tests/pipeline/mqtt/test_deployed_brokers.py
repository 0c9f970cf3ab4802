"""Brokers as people deploy them: logins, TLS, WebSockets, limits on QoS and access rules."""

import asyncio
import json
import random
import socket
import subprocess

import psutil
import pytest

import pipeline
from pipeline.errors import InputError, RunError
from pipeline.mqtt import probe
from pipeline.mqtt.connection import Connection
from pipeline.mqtt.reader import tcp_socket
from pipeline.scenario.broker import read_broker
from tests.brokers import find_program
from tests.pipeline.mqtt.inbox import Inbox
from tests.pipeline.mqtt.secured import PASSWORD, USER, Secrets
from tests.pipeline.runtime.endpoints.links import running, until

WEBSOCKETS = ["protocol websockets", "socket_domain ipv4"]
CLIENT_CERTIFICATES = ["require_certificate true"]


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    return Secrets(tmp_path_factory.mktemp("secrets"))


def url(broker, scheme):
    return f"{scheme}://127.0.0.1:{broker.port}"


def connect(keys):
    return Connection(read_broker(keys).address(use_environment=False), role="test")


async def refusal(keys):
    sockets_before = psutil.Process().net_connections()
    with pytest.raises(RunError) as error:
        async with connect(keys):
            pass
    # The error's traceback keeps the garbage collector from closing any.
    assert set(psutil.Process().net_connections()) <= set(sockets_before)
    assert "hunter2" not in str(error.value)
    return str(error.value)


def start_secured(start_mosquitto, secrets, scheme, *lines):
    lines = [*lines, *secrets.login_lines]
    if scheme in ("mqtts", "wss"):
        lines += secrets.tls_lines()
    if scheme in ("ws", "wss"):
        # Mosquitto 2.0.11 does not start without a listener of the ordinary kind.
        lines += [*WEBSOCKETS, f"listener 0 {secrets.folder / 'unused'}"]
    broker = start_mosquitto(*lines)
    listening = psutil.Process(broker.process.pid).net_connections("tcp")
    assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
    return secrets.broker(url(broker, scheme))


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts", "ws", "wss"])
def test_a_run_copies_a_file_and_shows_no_password(
    scheme, start_mosquitto, secrets, tmp_path, capfd
):
    broker = start_secured(start_mosquitto, secrets, scheme)
    original, copy = tmp_path / "original", tmp_path / "copy"
    original.write_bytes(random.Random(1).randbytes(200_000 if "mqtt" in scheme else 500))
    scenario = {"code": "none", "channel": {"p": 0}}
    if "mqtt" in scheme:  # Mosquitto's WebSockets are too slow for long envelopes.
        scenario["frame"] = {"payload_bytes": 2**16}
    summary = pipeline.run(scenario | {"broker": broker}, input=original, output=copy)
    assert copy.read_bytes() == original.read_bytes()
    assert "hunter2" not in json.dumps(summary) + "".join(capfd.readouterr())


@pytest.mark.parametrize(("scheme", "count"), [("mqtts", 100), ("wss", 1)])
async def test_long_messages_arrive_whole_with_a_client_certificate(
    scheme, count, start_mosquitto, secrets
):
    keys = start_secured(start_mosquitto, secrets, scheme, *CLIENT_CERTIFICATES) | secrets.client
    payloads = [random.Random(seed).randbytes(2**16) for seed in range(count)]
    async with connect(keys) as connection:
        inbox = await Inbox.of(connection, "long")
        for payload in payloads:
            connection.publish("long", payload)
        assert await inbox.payloads(len(payloads)) == payloads


@pytest.mark.parametrize("scheme", ["mqtts", "ws", "wss"])
async def test_a_burst_of_short_messages_arrives_in_order(scheme, start_mosquitto, secrets):
    payloads = [random.Random(size).randbytes(size) for size in range(300)]
    async with connect(start_secured(start_mosquitto, secrets, scheme)) as connection:
        inbox = await Inbox.of(connection, "short", qos=1)
        for qos in (0, 1):
            for payload in payloads:
                connection.publish("short", payload, qos=qos)
            assert await inbox.payloads(len(payloads)) == payloads


async def test_tls_goes_on_where_a_stalled_broker_stopped_it(start_mosquitto, secrets):
    broker, dice = start_mosquitto(*secrets.login_lines, *secrets.tls_lines()), random.Random(1)
    payloads = [dice.randbytes(dice.choice([1, 5000, 2**14, 70_000])) for _ in range(100)]
    async with connect(secrets.broker(url(broker, "mqtts"))) as connection:
        inbox, client = await Inbox.of(connection, "long"), connection.client
        tcp = tcp_socket(client._client.socket())
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)
        psutil.Process(broker.process.pid).suspend()
        for payload in payloads:
            connection.publish("long", payload)
            await asyncio.sleep(0)
        assert not client.has_written_all
        psutil.Process(broker.process.pid).resume()
        assert await inbox.payloads(len(payloads)) == payloads
        assert connection.client is client


async def test_a_websocket_frame_that_fills_the_socket_is_sent_whole(start_mosquitto, secrets):
    payload = random.Random(1).randbytes(2**16)
    async with connect(start_secured(start_mosquitto, secrets, "ws")) as connection:
        inbox = await Inbox.of(connection, "long")
        tcp = tcp_socket(connection.client._client.socket())
        tcp.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        connection.publish("long", payload)
        assert await inbox.payloads(1) == [payload]


@pytest.mark.parametrize("mode", ["arq", "fec"])
async def test_mosquittos_own_clients_talk_through_a_link_over_tls(mode, start_mosquitto, secrets):
    broker = start_mosquitto(*secrets.login_lines, *secrets.tls_lines(), "log_type all")
    login = ["-h", "127.0.0.1", "-p", str(broker.port), "--cafile", secrets.ca, "-q", "1"]
    login += ["-u", USER, "-P", PASSWORD]
    sent = [f"reading {number} {'x' * 40}".encode() for number in range(20)]
    listen = [find_program("mosquitto_sub"), *login, "-i", "app", "-t", "received/sensors/a"]
    keys = {"broker": secrets.broker(url(broker, "mqtts")), "mode": mode, "channel.p": 0.002}
    if mode == "fec":
        keys["frame.crc"] = "none"
    with subprocess.Popen([*listen, "-F", "%x", "-C", "20"], stdout=subprocess.PIPE) as application:
        try:
            async with running(**keys):
                await until(lambda: "Sending SUBACK to app" in broker.log)
                publish = [find_program("mosquitto_pub"), *login, "-t", "sensors/a", "-l"]
                await asyncio.to_thread(subprocess.run, publish, input=b"\n".join([*sent, b""]))
                await until(lambda: application.poll() is not None)
        finally:
            application.kill()
        received = [bytes.fromhex(line.decode()) for line in application.stdout]
    assert list(map(len, received)) == list(map(len, sent))
    assert (received == sent) == (mode == "arq")


async def test_each_mistake_with_tls_and_a_password_is_named(start_mosquitto, secrets, tmp_path):
    keys = start_secured(start_mosquitto, secrets, "mqtts")
    (tmp_path / "wrong").write_text("hunter22")
    assert "user and password" in await refusal(keys | {"password_file": tmp_path / "wrong"})
    assert "unknown CA" in await refusal(keys | {"ca_file": None})
    assert "not signed by the CA in" in await refusal(keys | {"ca_file": secrets.other_ca})
    assert "use mqtts://" in await refusal(keys["url"].replace("mqtts", "mqtt"))


async def test_a_certificate_for_another_host_is_refused(start_mosquitto, secrets):
    broker = start_mosquitto(*secrets.tls_lines(secrets.misnamed_server))
    assert "not for the host name 127.0.0.1" in await refusal(secrets.broker(url(broker, "mqtts")))


async def test_a_missing_or_rejected_client_certificate_is_named(start_mosquitto, secrets):
    keys = start_secured(start_mosquitto, secrets, "mqtts", *CLIENT_CERTIFICATES)
    assert "requires a client certificate" in await refusal(keys)
    assert "rejects the client certificate" in await refusal(keys | secrets.stranger)


async def test_the_wrong_scheme_for_a_plain_port_is_named(mosquitto):
    assert "plain port, use mqtt://" in await refusal(url(mosquitto, "mqtts"))
    assert "opened no WebSocket" in await refusal(url(mosquitto, "ws"))


async def test_files_that_hold_the_wrong_thing_are_named(mosquitto, secrets):
    for keys, cause in [
        ({"ca_file": secrets.password_file}, "Cannot read a PEM certificate"),
        ({"cert_file": secrets.client["cert_file"]}, "and its key from"),
        (secrets.client | {"key_file": secrets.stranger["key_file"]}, "is not that of"),
    ]:
        with pytest.raises(InputError, match=cause):
            await connect({"url": url(mosquitto, "mqtts")} | keys).__aenter__()


@pytest.mark.parametrize("learnt_from", ["the key", "a subscription", "being dropped"])
async def test_qos_1_messages_pass_a_broker_that_allows_only_0(learnt_from, start_mosquitto):
    broker = start_mosquitto("max_qos 0")
    keys = {"url": broker.url, "qos": 0 if learnt_from == "the key" else 2}
    async with connect(broker.url) as listener, connect(keys) as sender:
        inbox = await Inbox.of(listener, "data")
        if learnt_from == "a subscription":
            await Inbox.of(sender, "other", qos=1)
        for payload in (b"1", b"2", b"3"):
            sender.publish("data", payload, qos=1)
        assert await inbox.payloads(3) == [b"1", b"2", b"3"]
        await asyncio.wait_for(sender.flush(), 20)
        assert sender.max_qos == 0
    assert (broker.log.count("New client connected") > 2) == (learnt_from == "being dropped")


@pytest.fixture
def ruled(start_mosquitto, secrets, tmp_path):
    rules = tmp_path / "rules"
    rules.write_text("user ada\ntopic iotlab/ada/#\ntopic read news/#\ntopic write drop/#\n")
    return start_secured(start_mosquitto, secrets, "mqtt", f"acl_file {rules}", "max_qos 0")


def test_a_run_keeps_to_its_prefix_and_to_qos_0(ruled):
    scenario = {"broker": ruled, "topic_prefix": "iotlab/ada", "source": {"frames": 50}, "seed": 1}
    assert pipeline.run(scenario)["frames"] == pipeline.run(scenario, broker="memory")["frames"]


async def test_a_topic_that_the_rules_silently_deny_is_found_out(ruled, monkeypatch):
    async with connect(ruled) as connection:
        await probe.check_echo(connection, "iotlab/ada/link")
        monkeypatch.setattr(probe, "_WAIT_S", 0.01)
        for topic in ("news/link", "drop/link", "noisylink/link"):
            with pytest.raises(RunError, match=f"{topic}. Its access rules"):
                await probe.check_echo(connection, topic)
