"""Fleets with real sockets, a real Mosquitto and real processes."""

import json
import socket
import threading
from contextlib import ExitStack, closing

import pytest

import noisylink
from pipeline.cli import main
from stages.chain import Role
from tests.faults.meddling import Bystander
from tests.processes import wait_for
from tests.start.peers import CLEAN, PATIENCE_S, publisher, udp_socket

FATES = ("delivered", "dropped", "overflow", "interrupted", "waiting")


def by_device(summary, name="delivered"):
    return {device: each["messages"][name] for device, each in summary["devices"].items()}


def test_udp_clients_have_links_of_their_own_both_ways():
    with ExitStack() as stack:
        server, near, cut_off = (stack.enter_context(udp_socket()) for _ in range(3))
        ids = [f"127.0.0.1:{each.getsockname()[1]}" for each in (near, cut_off)]
        devices = {"id": "address:port", "settings": {ids[1]: {"reverse.link.loss": 1}}}
        ends = {"source": {"listen": 0}, "sink": {"to": server.getsockname()[1]}}
        scenario = CLEAN | ends | {"reverse": "same", "devices": devices}
        link = stack.enter_context(noisylink.start(scenario, broker="memory"))
        for client in (cut_off, near):
            client.sendto(b"ping", link.address)
            server.sendto(b"pong", server.recvfrom(100)[1])
        assert near.recv(100) == b"pong"
        link.drain(PATIENCE_S)
    assert by_device(link.summary()) == dict.fromkeys(ids, 1)
    assert by_device(link.summary()["reverse"], "dropped") == {ids[1]: 1, ids[0]: 0}


def test_a_slow_tcp_device_holds_back_no_other_and_one_past_max_is_reset():
    def echo(connection):
        with connection, connection.makefile("rb") as stream:
            connection.sendall(stream.read(200_000))

    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        server.settimeout(PATIENCE_S)
        ends = {"source": {"type": "tcp", "listen": 0}}
        ends["sink"] = {"type": "tcp", "to": server.getsockname()[1]}
        scenario = CLEAN | ends | {"devices": {"id": "address:port", "max": 2}}
        link = stack.enter_context(noisylink.start(scenario, {"frame.payload_bytes": 1000}))

        def connected():
            return stack.enter_context(socket.create_connection(link.address, PATIENCE_S))

        slow = connected()
        stack.enter_context(server.accept()[0])
        slow_id = f"127.0.0.1:{slow.getsockname()[1]}"
        link.set({"link.bit_rate": 100}, device=slow_id)
        slow.sendall(bytes(50_000))
        quick, data = connected(), bytes(range(250)) * 800
        (thread := threading.Thread(target=echo, args=[server.accept()[0]])).start()
        quick.sendall(data)
        with quick.makefile("rb") as stream:
            assert stream.read(len(data)) == data
        thread.join()
        with pytest.raises(ConnectionResetError):
            connected().recv(1)
        summary = link.summary()
    assert summary["messages"]["past_max"] == 1
    assert summary["devices"][slow_id]["messages"]["waiting"] > 0


def test_commands_reach_an_mqtt_device_over_its_own_way_back(mosquitto, tmp_path):
    keys = {
        "channel.p": 0,
        "devices": {"id": ["sensors/{id}/#", "commands/{id}"]},
        "reverse": {"source": {"topic": "commands/#"}, "sink": {"prefix": "delivered"}},
    }
    with (
        noisylink.start("fleet", keys, broker=mosquitto.url) as link,
        publisher(mosquitto.url) as publish,
    ):
        for topic in ("commands/far-1", "commands/near-1", "sensors/near-1/t"):
            publish(1, qos=1, topic=topic)
        link.drain(PATIENCE_S)
    back = link.summary()["reverse"]["devices"]
    assert (
        back["far-1"]["message_latency_s"]["max"] > 0.2 > back["near-1"]["message_latency_s"]["max"]
    )
    assert by_device(link.summary()) == {"near-1": 1}


def test_set_changes_the_devices_that_it_names_and_those_yet_to_come(mosquitto, capsys):
    keys = {"mode": "fec", "channel.p": 0, "devices.settings": {}}
    with (
        noisylink.start("fleet", keys, broker=mosquitto.url) as link,
        publisher(mosquitto.url) as publish,
    ):

        def send(*devices):
            for device in devices:
                publish(1, qos=1, topic=f"sensors/{device}")
            link.drain(PATIENCE_S)

        send("a1", "b")
        arguments = ["set", "fleet", "link.loss=1", "--broker", mosquitto.url, "--device", "a*"]
        assert main(arguments) == 0
        send("a1", "a2", "b")
        link.set({"link.loss": 0})
        send("a1", "a2", "b")
    assert "for a* (heard so far: 1 device)" in capsys.readouterr().out
    assert by_device(link.summary(), "dropped") == {"a2": 1, "a1": 1, "b": 0}
    assert [change.get("device") for change in link.summary()["changes"]] == ["a*", None]


def test_five_processes_keep_each_devices_account_through_restarts(
    start_mosquitto, start, tmp_path
):
    own, devices = start_mosquitto(), start_mosquitto()
    flags = ["--broker", own.url, "--summary", tmp_path / "summary"]
    for key in ("source.broker", "sink.broker"):
        flags += ["--set", f"{key}={devices.url}"]

    def stage(role):
        return start("stage", role, "fleet", *flags)

    def counted():
        heard = watcher.payloads("noisylink/fleet/stats")
        messages = json.loads(heard[-1])["messages"] if heard else dict.fromkeys(FATES, 0)
        return sum(messages[fate] for fate in FATES[:-1])

    def have_devices_caught_up():
        """Their accounts follow the totals, in order."""
        summary = json.loads(watcher.payloads("noisylink/fleet/stats")[-1])
        sums = {sum(it["messages"][fate] for fate in FATES) for it in summary["devices"].values()}
        return (summary["device_count"], sums) == (300, {3})

    def send_a_round():
        for number in range(300):
            publish(1, qos=1, topic=f"sensors/{'far' if number % 5 else 'near'}-{number}")

    stages = {role: stage(role) for role in Role}
    for each in stages.values():
        each.wait_for("started")
    with publisher(devices.url) as publish:
        send_a_round()
        own.stop()
        send_a_round()
        own.start()
        stages[Role.DECODER].wait_for("broker is back")
        stages[Role.DECODER].process.kill()
        send_a_round()
        stage(Role.DECODER)
        with closing(Bystander(own, "noisylink/fleet/stats")) as watcher:
            wait_for(lambda: counted() == 900)
            wait_for(have_devices_caught_up)
    stages[Role.SINK].process.terminate()
    stages[Role.SINK].status()
    summary = json.loads((tmp_path / "summary").read_text())
    accounts = [each["messages"] for each in summary["devices"].values()]
    assert [sum(each[fate] for fate in FATES) for each in accounts] == [3] * 300
