"""Scenarios, and the programs at their ends."""

import socket
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

from paho.mqtt.client import CallbackAPIVersion, Client

PATIENCE_S = 60  # It only ends a test that hangs.
CLEAN = {
    "code": "none",
    "frame": {"payload_bytes": 32, "crc": "CRC-32"},
    "channel": {"p": 0},
    "link": {"bit_rate": "10 Mbit/s", "delay": "5 ms"},
}
UDP = CLEAN | {"source": {"type": "udp", "listen": 0}}
MQTT = CLEAN | {"source": {"type": "mqtt", "topic": "sensors/#"}, "sink": {"type": "mqtt"}}
STUCK = UDP | {"mode": "arq", "arq": {"max_retries": "unlimited"}, "link": {"loss": 1}}


def udp_socket():
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.settimeout(PATIENCE_S)
    return made


def two_way(server):
    return UDP | {"sink": {"to": server.getsockname()[1]}, "reverse": "same"}


def fates(summary):
    return tuple(summary["messages"][name] for name in ("delivered", "dropped", "waiting"))


@contextmanager
def publisher(url):
    """Gives a function that returns when paho, as it comes, is done with that many messages."""
    client, broker = Client(CallbackAPIVersion.VERSION2), urlsplit(url)
    client.connect(broker.hostname, broker.port)
    client.loop_start()

    def publish(count, qos=0, topic="sensors/a"):
        for sent in [client.publish(topic, b"reading", qos) for _ in range(count)]:
            sent.wait_for_publish(PATIENCE_S)

    try:
        yield publish
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def repeating(action, every_s):
    ended = threading.Event()

    def repeat():
        while not ended.wait(every_s):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
