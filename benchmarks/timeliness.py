"""How closely a live link keeps to link time, as a device and its application see it.

Messages go through `noisylink run` at 100 a second. Beside each, one goes straight through the
broker: that trip is the broker's own, and the peer. Usage: python -m benchmarks.timeliness
"""

import json
import socket
import tempfile
import time
from pathlib import Path

import numpy as np
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.brokers import Mosquitto
from tests.processes import Commands

MESSAGES, PER_SECOND = 2000, 100
SCENARIO = {
    "code": "none",
    "mode": "arq",
    "frame": {"crc": "CRC-32"},
    "channel": {"p": 0},
    "source": {"type": "mqtt", "topic": "sensors/#"},
    "sink": {"type": "mqtt"},
}
LINK_TIME_S = 0.010 + (8 * 8 + 32) / 1e6


def connected(broker):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def measure(folder, broker, commands):
    trips = {"received/sensors/a": [], "direct": []}

    def arrived(client, _, message):
        trips[message.topic].append((time.monotonic_ns() - int.from_bytes(message.payload)) / 1e9)
        # Or the application's own delayed ACKs would be measured.
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    scenario = folder / "timely.yaml"
    scenario.write_text(json.dumps(SCENARIO))
    with Commands(folder) as start:
        for command in [start(*words, scenario, "--broker", broker.url) for words in commands]:
            command.wait_for("started")
        application, device = connected(broker), connected(broker)
        application.on_message = arrived
        application.subscribe([(topic, 0) for topic in trips])
        application.loop_start()
        time.sleep(1)
        started = time.monotonic()
        for number in range(2 * MESSAGES):
            time.sleep(max(0, started + number / (2 * PER_SECOND) - time.monotonic()))
            device.publish("direct" if number % 2 else "sensors/a", time.monotonic_ns().to_bytes(8))
        time.sleep(1)
        application.loop_stop()
    assert len(trips["received/sensors/a"]) == MESSAGES
    return np.array(trips["received/sensors/a"]) - LINK_TIME_S, np.array(trips["direct"])


if __name__ == "__main__":
    one = [["run"]]
    five = [["stage", role] for role in ("source", "encoder", "channel", "decoder", "sink")]
    for name, commands in {"one process": one, "five processes": five}.items():
        with tempfile.TemporaryDirectory() as temporary:
            broker = Mosquitto(Path(temporary))
            broker.start()
            try:
                late_s, direct_s = measure(Path(temporary), broker, commands)
            finally:
                broker.stop()
        least, p50, p99 = 1000 * np.percentile(late_s, [0, 50, 99])
        print(
            f"{name}: late by {least:.1f} ms at least, {p50:.1f} ms at p50, {p99:.1f} ms at p99; "
            f"the broker alone takes {1000 * np.percentile(direct_s, 99):.1f} ms at p99"
        )
