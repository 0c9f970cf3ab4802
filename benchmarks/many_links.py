"""Many live links at once on one Mosquitto, each a `noisylink run testbed` of its own.

The rate steps down until the links keep up. Lag is how far a link's sink fell behind its clock;
a trip is a message's whole way from the device to the application, link time included.
Usage: python -m benchmarks.many_links [--links 20] [--rate 50] [--seconds 8]
"""

import argparse
import json
import os
import socket
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median, quantiles

import psutil
from paho.mqtt.client import CallbackAPIVersion, Client

from benchmarks.runs import as_installed, cpu_s, started_run
from pipeline.runtime.result_warnings import LAG_WARNING_S
from tests.brokers import Mosquitto
from tests.processes import wait_for

MESSAGE_BYTES = 24
STEPS = (1, 0.7, 0.5, 0.3, 0.1)
IDLE_S, LONGEST_DRAIN_S = 4, 5
LAG_MEMORY_S = 2.5  # A link's stats tell of its recent lag, so a step waits for the last one's.


@dataclass(frozen=True)
class Step:
    rate: float
    sent: int
    trips_s: list[float]
    lag_s: float
    kept_pace: bool
    links_cpu_s: float
    broker_cpu_s: float

    @property
    def kept_up(self):
        return self.kept_pace and len(self.trips_s) == self.sent and self.lag_s <= LAG_WARNING_S

    def __str__(self):
        percentiles = quantiles(self.trips_s, n=100)
        cells = [
            f"{self.rate:g}",
            f"{len(self.trips_s):,} of {self.sent:,}",
            *(f"{1e3 * seconds:.0f}" for seconds in (self.lag_s, percentiles[49], percentiles[98])),
            *(f"{1e3 * spent / self.sent:.2f}" for spent in (self.links_cpu_s, self.broker_cpu_s)),
            "yes" if self.kept_up else "no",
        ]
        return f"| {' | '.join(cells)} |"


HEADER = (
    "| Messages/s a link | Delivered | Worst lag, ms | Trip p50, ms | Trip p99, ms "
    "| Link's CPU, ms a message | Broker's | Kept up |\n" + "|--:" * 7 + "|---|"
)


class Testbed:
    """The devices and the application. One client sends, and one listens."""

    def __init__(self, broker, links):
        self._links, self._broker = links, psutil.Process(broker.process.pid)
        self._trips_s, self._lags_s, self._step = defaultdict(list), [], 0
        self._devices, self._application = _connected(broker), _connected(broker)
        self._application.message_callback_add("received/#", self._hear_message)
        self._application.message_callback_add("noisylink/+/stats", self._hear_stats)
        self._application.subscribe([("received/#", 0), ("noisylink/+/stats", 0)])
        self._application.loop_start()
        wait_for(lambda: self._lags_s, "the links' stats")

    def close(self):
        self._application.disconnect()
        self._application.loop_stop()
        self._devices.disconnect()

    def idle_shares(self):
        """Of a core, for each link: its own and the broker's."""
        before = self._cpu_s()
        time.sleep(IDLE_S)
        return [spent / IDLE_S / len(self._links) for spent in self._cpu_s(since=before)]

    def send(self, rate, seconds):
        """The links take turns, evenly, so that no two messages share an envelope by design."""
        self._step += 1
        self._lags_s.clear()
        count, trips_s = len(self._links), self._trips_s[self._step]
        total, before, began = round(rate * count * seconds), self._cpu_s(), time.monotonic()
        for number in range(total):
            time.sleep(max(0, began + number / (rate * count) - time.monotonic()))
            payload = bytes([self._step]) + time.monotonic_ns().to_bytes(MESSAGE_BYTES - 1)
            self._devices.publish(f"sensors/{number % count}", payload)
        ended = time.monotonic()
        while len(trips_s) < total and time.monotonic() < ended + LONGEST_DRAIN_S:
            time.sleep(0.02)
        spent_s, arrived_s = self._cpu_s(since=before), trips_s.copy()
        time.sleep(LAG_MEMORY_S)
        kept_pace = ended - began < seconds + LAG_WARNING_S
        return Step(rate, total, arrived_s, max(self._lags_s), kept_pace, *spent_s)

    def report_memory(self):
        """Resident memory counts the libraries once for each link; private memory does not."""
        sizes = [link.memory_full_info() for link in self._links]
        resident_mb = mean(size.rss for size in sizes) / 1e6
        private_mb = mean(size.uss for size in sizes) / 1e6
        print(f"Memory a link: {resident_mb:.0f} MB resident, {private_mb:.0f} MB of it private")
        print(f"The broker's memory: {self._broker.memory_info().rss / 1e6:.1f} MB")
        connections = median(len(link.net_connections("tcp")) for link in self._links)
        print(f"Connections a link: {connections:g}")

    def _cpu_s(self, since=(0, 0)):
        return sum(map(cpu_s, self._links)) - since[0], cpu_s(self._broker) - since[1]

    def _hear_message(self, client, _, message):
        step, sent_ns = message.payload[0], int.from_bytes(message.payload[1:])
        self._trips_s[step].append((time.monotonic_ns() - sent_ns) / 1e9)
        if hasattr(socket, "TCP_QUICKACK"):  # Or our own delayed ACKs would be measured.
            client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def _hear_stats(self, _client, _, message):
        self._lags_s.append(json.loads(message.payload)["lag_s"])


def _connected(broker):
    client = Client(CallbackAPIVersion.VERSION2)
    client.connect("127.0.0.1", broker.port, keepalive=600)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return client


def start_links(stack, folder, broker, count):
    environment, links = as_installed(folder), []

    def started(number):
        settings = ["--set", f"name=link-{number}", "--set", f"source.topic=sensors/{number}"]
        return started_run(environment, "testbed", "--broker", broker.url, *settings)

    with started("first"):  # It compiles, and would be the larger for it.
        pass
    for number in range(count):
        links.append(psutil.Process(stack.enter_context(started(number)).pid))
    return links


def measure(testbed, rate, seconds):
    ours, brokers = testbed.idle_shares()
    print(f"Idle, a link: {ours:.2%} of a core, and {brokers:.3%} in the broker\n\n{HEADER}")
    for share in STEPS:
        step = testbed.send(rate * share, seconds)
        print(step, flush=True)
        if step.kept_up:
            break
    print()
    testbed.report_memory()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=20)
    parser.add_argument("--rate", type=float, default=50, help="messages a second, for each link")
    parser.add_argument("--seconds", type=float, default=8, help="for each step")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        broker = Mosquitto(Path(temporary))
        stack.callback(broker.stop)
        broker.start()
        print(f"{arguments.links} links on {os.cpu_count()} cores", flush=True)
        testbed = Testbed(broker, start_links(stack, Path(temporary), broker, arguments.links))
        stack.callback(testbed.close)
        measure(testbed, arguments.rate, arguments.seconds)
