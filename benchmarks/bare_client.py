"""An MQTT client that costs too little to limit a link, or to show in its timing."""

import itertools
import select
import socket
import tempfile
from contextlib import contextmanager
from pathlib import Path

from pipeline.mqtt.message import Message
from pipeline.mqtt.packets import Splitter, pack_publish, unpack_plain_publish
from tests.brokers import Mosquitto

# MQTT 3.1.1, a clean session, no keepalive, and an id of the broker's choice.
CONNECT = b"\x10\x0c\0\4MQTT\4\2\0\0\0\0"


@contextmanager
def own_mosquitto(*settings):
    """It drops nothing for a subscriber that is behind."""
    with tempfile.TemporaryDirectory() as folder:
        broker = Mosquitto(Path(folder), "max_queued_messages 0", *settings)
        broker.start()
        try:
            yield broker
        finally:
            broker.stop()


class BareClient:
    """The devices and the application in one. It subscribes at QoS 0, and ignores PUBACKs."""

    def __init__(self, broker, topic_filter="received/#"):
        self._socket = socket.create_connection(("127.0.0.1", broker.port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._splitter, self._packet_ids = Splitter(), itertools.cycle(range(1, 2**16))
        wanted = topic_filter.encode()
        subscribe = b"\x82%c\0\1\0%c%b\0" % (5 + len(wanted), len(wanted), wanted)
        for request, answer in [(CONNECT, b"\x20\2\0\0"), (subscribe, b"\x90\3\0\1\0")]:
            self._socket.sendall(request)
            assert self._socket.recv(len(answer), socket.MSG_WAITALL) == answer

    def close(self):
        self._socket.close()

    def publish(self, topics_and_payloads, qos=0):
        messages = (Message(topic, payload, qos) for topic, payload in topics_and_payloads)
        self._socket.sendall(b"".join(map(pack_publish, messages, self._packet_ids)))

    def receive(self, timeout_s):
        """The payloads that one read completes, or None if nothing came in that time."""
        if not select.select([self._socket], [], [], max(0, timeout_s))[0]:
            return None
        data = self._socket.recv(2**16)
        assert data, "The broker hung up."
        if hasattr(socket, "TCP_QUICKACK"):  # Or our own delayed ACKs would be measured.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        packets = self._splitter.split(data)
        publishes = (unpack_plain_publish(*packet, mqtt_5=False) for packet in packets)
        return [message.payload for message, _ in filter(None, publishes)]
