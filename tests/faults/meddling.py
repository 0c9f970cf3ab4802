"""Ways to get between a link and the test's own broker."""

import contextlib
import socket
import threading

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.processes import wait_for


class Proxy:
    """Passes connections on to the broker, until they are cut."""

    def __init__(self, broker):
        self._broker = broker
        self._server = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.is_open = True
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        _hang_up(*sockets)

    def close(self):
        _hang_up(self._server)
        self.cut()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._server.accept()
                try:
                    if not self.is_open:
                        raise ConnectionRefusedError
                    far = socket.create_connection(("127.0.0.1", self._broker.port))
                except OSError:
                    near.close()
                    continue
                for each in (near, far):  # Before a cut can close them, which would end this loop.
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=_pump, args=pair, daemon=True).start()


def _pump(origin, target):
    with contextlib.suppress(OSError):
        while data := origin.recv(1 << 16):
            target.sendall(data)
    _hang_up(origin, target)


def _hang_up(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()


class Bystander:
    """Another client of the broker, which keeps what it hears."""

    def __init__(self, broker, *filters, on_message=None):
        self.heard = []
        self._on_message = on_message
        self._subscribed = False
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe([(each, 1) for each in filters])
        client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        client.on_message = lambda _, __, message: self._hear(message.topic, message.payload)
        client.reconnect_delay_set(0.05, 0.2)
        client.connect("127.0.0.1", broker.port)
        client.loop_start()
        wait_for(lambda: self._subscribed, "the subscription")

    def publish(self, topic, payload, **options):
        return self._client.publish(topic, payload, **options)

    def payloads(self, topic):
        return [payload for heard_topic, payload in list(self.heard) if heard_topic == topic]

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _hear(self, topic, payload):
        self.heard.append((topic, payload))
        if self._on_message:
            self._on_message(self, topic, payload)
