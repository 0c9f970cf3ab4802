import json
import signal
import socket

import pytest

import noisylink
from pipeline.cli import main
from pipeline.hosts import parse_host_port
from tests.processes import wait_for
from tests.start.peers import MQTT, PATIENCE_S, STUCK, UDP, fates, publisher, two_way, udp_socket


@pytest.fixture
def run(start, tmp_path):
    def started(scenario, *flags):
        (tmp_path / "link.yaml").write_text(json.dumps(scenario))
        command = start("run", tmp_path / "link.yaml", "--summary", tmp_path / "summary", *flags)
        command.broker = command.wait_for("started")[0]["broker"]
        for record in command.records("listening"):
            command.address = parse_host_port(record["address"])
        command.summary = lambda: json.loads((tmp_path / "summary").read_text())
        return command

    return started


def test_exactly_that_many_of_a_burst_are_taken(run, mosquitto):
    """An embedded broker would end with the link, perhaps before the burst does."""
    command = run(MQTT, "--messages", 7, "--set", "link.delay=500 ms", "--broker", mosquitto.url)
    with publisher(command.broker) as publish:
        publish(50)
    assert command.status() == 0
    summary = command.summary()
    assert summary["complete"]
    assert {name: count for name, count in summary["messages"].items() if count} == {
        "offered": 7,
        "delivered": 7,
    }


def test_the_reply_to_the_last_message_crosses(run):
    with udp_socket() as client, udp_socket() as server:
        command = run(two_way(server), "--messages", 1)
        client.sendto(b"ping", command.address)
        server.sendto(b"pong", server.recvfrom(9)[1])
        assert (command.status(), client.recv(9)) == (0, b"pong")
    assert fates(command.summary()["reverse"]) == (1, 0, 0)


def test_an_open_tcp_connection_gets_its_reply_and_is_then_reset(run):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE_S)
        sink = {"type": "tcp", "to": listener.getsockname()[1]}
        command = run(UDP | {"source": {"type": "tcp", "listen": 0}, "sink": sink}, "--duration=2s")
        with socket.create_connection(command.address, PATIENCE_S) as client:
            client.sendall(b"ping")
            with listener.accept()[0] as server:
                command.wait_for("draining")
                client.sendall(b"late")
                server.sendall(b"pong")
                assert (server.recv(9), client.recv(9), command.status()) == (b"ping", b"pong", 0)
                with pytest.raises(ConnectionResetError):
                    server.recv(9)
    assert command.summary()["complete"]


def test_a_drain_that_cannot_end_says_why_and_yields_to_ctrl_c(run):
    command = run(STUCK, "--messages", 1, "--broker", "memory")
    with udp_socket() as client:
        client.sendto(b"hi", command.address)
    wait_for(lambda: "link.loss is 1" in command.log)
    command.process.send_signal(signal.SIGINT)
    assert (command.status(), command.summary()["complete"]) == (130, False)


def test_python_takes_a_duration_and_the_output_is_written(tmp_path):
    summary = noisylink.run(UDP, duration=0.05, messages=9, broker="memory", output=tmp_path / "o")
    assert summary["complete"] and (tmp_path / "o").read_bytes() == b""


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run fec --duration 1s", "ends by itself"),
        ("run tcp --messages 3", "no messages to count"),
        ("run udp --duration 30", "needs a unit"),
        ("run udp --duration 0", "above 0"),
        ("run udp --messages 0", "--messages: Expected a whole number from 1"),
        ("stage source udp --messages 1", "are for `noisylink run`"),
    ],
)
def test_refusals(line, cause, capsys):
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err
