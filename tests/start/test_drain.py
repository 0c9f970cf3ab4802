"""No test here sleeps: `drain` alone must make the counts final."""

import os
import socket
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import noisylink
from tests.start.peers import (
    CLEAN,
    MQTT,
    PATIENCE_S,
    STUCK,
    UDP,
    fates,
    publisher,
    repeating,
    two_way,
)


@pytest.fixture(params=["embedded", "mosquitto"])
def broker(request):
    is_own = request.param == "embedded"
    return "embedded" if is_own else request.getfixturevalue("mosquitto").url


def send_change_and_send(link, send):
    send()
    link.drain(PATIENCE_S)
    assert fates(link.summary()) == (200, 0, 0)
    link.set({"channel.p": 0.5})
    send()
    link.drain(PATIENCE_S)
    assert fates(link.summary()) == (200, 200, 0)
    assert link.summary()["transmissions"]["sent"] == 400


@pytest.mark.parametrize("qos", [0, 1])
def test_mqtt_messages_on_either_side_of_a_change(broker, qos):
    with noisylink.start(MQTT, broker=broker) as link, publisher(link.broker) as publish:
        send_change_and_send(link, lambda: publish(200, qos))
    assert link.summary()["complete"]


@pytest.mark.parametrize("where", ["embedded", "memory"])
def test_datagrams_on_either_side_of_a_change(where, client):
    with noisylink.start(UDP, broker=where) as link:
        send_change_and_send(link, lambda: [client.sendto(b"hi", link.address) for _ in range(200)])
    assert link.summary()["complete"]


def test_a_backlog_in_the_broker_is_waited_for():
    keys = {"source.queue": 5000, "sink": {"type": "discard"}}
    with noisylink.start(MQTT, keys) as link, publisher(link.broker) as publish:
        publish(3000)
        link.drain(PATIENCE_S)
        assert fates(link.summary()) == (3000, 0, 0)


def test_data_that_nagle_s_algorithm_holds_back_is_waited_for(broker):
    with noisylink.start(MQTT, broker=broker) as link, publisher(link.broker) as publish:
        for done in range(1, 4):
            publish(2, qos=1)  # The broker's TCP now delays its ACKs.
            publish(3)
            link.drain(PATIENCE_S)
            assert fates(link.summary()) == (5 * done, 0, 0)


def test_markers_are_not_carried_by_a_source_that_takes_everything(mosquitto):
    scenario = CLEAN | {"source": {"type": "mqtt", "topic": "#", "broker": mosquitto.url}}
    with noisylink.start(scenario, broker="memory") as link, publisher(mosquitto.url) as publish:
        publish(3)
        link.drain(PATIENCE_S)
        assert fates(link.summary()) == (3, 0, 0)


def test_it_returns_while_a_faster_device_keeps_sending(broker):
    keys = {"devices.settings": {"far-1": {"link": {"delay": "500 ms"}}}, "channel.p": 0}
    with (
        noisylink.start("fleet", keys, broker=broker) as link,
        publisher(link.broker) as publish,
        publisher(link.broker) as chatter,
        repeating(lambda: chatter(1, topic="sensors/near/t"), 0.01),
    ):
        link.set({"channel.p": 0}, device="far-*")
        publish(5, topic="sensors/far-1/t")
        link.drain(PATIENCE_S)
        assert fates(link.summary()["devices"]["far-1"]) == (5, 0, 0)


def test_it_returns_while_datagrams_keep_coming(client):
    with (
        noisylink.start(UDP, {"link.delay": "100 ms"}, broker="memory") as link,
        repeating(lambda: client.sendto(b"", link.address), 0.001),
    ):
        for _ in range(100):
            client.sendto(b"hi", link.address)
        link.drain(PATIENCE_S)
        assert link.summary()["bits"]["delivered"] == 100 * 16


def test_retransmissions_after_the_delivery_are_counted(client):
    keys = {"mode": "arq", "arq.max_retries": 3, "link.feedback_loss": 1}
    with noisylink.start(UDP, keys) as link:
        client.sendto(b"hi", link.address)
        link.drain(PATIENCE_S)
        summary = link.summary()
    assert (fates(summary), summary["transmissions"]["sent"]) == ((1, 0, 0), 4)


def test_the_way_back_is_drained_too(client, server):
    with noisylink.start(two_way(server), {"reverse.link.delay": "100 ms"}) as link:
        client.sendto(b"ping", link.address)
        server.sendto(b"pong", server.recvfrom(9)[1])
        link.drain(PATIENCE_S)
        assert fates(link.summary()["reverse"]) == (1, 0, 0)
        assert client.recv(9) == b"pong"


def test_a_new_tcp_connection_and_all_that_was_written_to_it():
    def read_all(listener):
        with listener.accept()[0] as accepted, accepted.makefile("rb") as stream:
            return stream.read()

    data = os.urandom(500_000)
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor() as threads:
        listener.settimeout(PATIENCE_S)
        keys = {"source.listen": 0, "sink.to": listener.getsockname()[1], "channel.p": 0}
        with noisylink.start("tcp", keys, broker="memory") as link:
            received = threads.submit(read_all, listener)
            with socket.create_connection(link.address) as connection:
                connection.sendall(data)
                connection.shutdown(socket.SHUT_WR)
                link.drain(PATIENCE_S)
                assert link.summary()["bits"]["delivered"] == 8 * len(data)
                assert received.result() == data


@pytest.mark.skipif(sys.platform == "win32", reason="It has no pty.")
def test_lines_on_a_serial_port(tmp_path, leftovers):
    source = {"type": "serial", "port": "pty", "symlink": str(tmp_path / "tty")}
    with (
        noisylink.start(CLEAN | {"source": source}, broker="memory") as link,
        open(tmp_path / "tty", "wb", buffering=0) as port,
    ):
        port.write(b"one\ntwo\n")
        link.drain(PATIENCE_S)
        assert fates(link.summary()) == (2, 0, 0)
    assert not leftovers() and not list(tmp_path.iterdir())


def test_a_finite_source_is_waited_for_to_its_end():
    keys = {"source.frames": 500}
    with noisylink.start("fec", keys, broker="memory") as link:
        link.drain(PATIENCE_S)
        assert link.summary()["complete"]
        with pytest.raises(noisylink.RunError, match="has ended"):
            link.set({"channel.p": 0})
    assert link.summary()["words"] == noisylink.run("fec", keys, seed=1, broker="memory")["words"]


def test_a_timeout_says_how_far_a_finite_source_has_got():
    with noisylink.start("fec", {"source.frames": 10**9, "clock": "real"}, broker="memory") as link:
        link.set({"channel.p": 0})
        with pytest.raises(TimeoutError, match="of 1,000,000,000"):
            link.drain(0.05)
    assert not link.summary()["complete"]


def test_a_timeout_names_an_outage_and_the_link_goes_on(client):
    with noisylink.start(STUCK, broker="memory") as link:
        client.sendto(b"hi", link.address)
        with pytest.raises(TimeoutError, match=r"cross the link: 1 message\..*link\.loss is 1"):
            link.drain(1)
        link.set({"link.loss": 0})
        link.drain(PATIENCE_S)
        assert fates(link.summary()) == (1, 0, 0)


def test_a_timeout_names_a_sink_s_broker_that_is_away(client, mosquitto):
    sink = {"type": "mqtt", "broker": mosquitto.url}
    with noisylink.start(UDP | {"sink": sink}, broker="memory") as link:
        mosquitto.stop()
        client.sendto(b"hi", link.address)
        with pytest.raises(TimeoutError, match=r"sink's end: 1 message\..* is away"):
            link.drain(1)
    assert not link.summary()["complete"]
