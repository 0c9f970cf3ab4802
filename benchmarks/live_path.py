"""What a live message costs: a saturated link beside a one-hop paho bridge, and a lone message.

The link and the bridge each have a Mosquitto, and take turns under the same load. It keeps a fixed
number of messages on their way, so nothing overflows. Without --scenario or --set, it measures
testbed with ARQ and with FEC. Usage: python -m benchmarks.live_path [--scenario fleet] [--qos 1]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

import psutil

from benchmarks.bare_client import BareClient, own_mosquitto
from benchmarks.runs import RELEASE, ROOT, as_installed, cpu_s, started_run, unpack_release
from benchmarks.timing import HEADER, AtMost, Row, medians

MESSAGE_BYTES, IN_FLIGHT, TARGET = 24, 4000, 0.5
RAMP_S, TURN_S, SILENCE_S = 0.5, 1.5, 0.5
LONE_MESSAGES, LONE_GAP_S = 60, 0.05
LONE_TARGET = AtMost(0.4)
UNLIMITED = ["link.bit_rate=100 Mbit/s", f"source.queue={4 * IN_FLIGHT}"]
FEC = ["mode=fec", "code=secded-72-64"]


class Load:
    """Numbered messages from devices in turn, through one process."""

    def __init__(self, client, process, devices=1, qos=0, may_drop=True):
        self._client, self._process, self._qos = client, process, qos
        self._topics = [f"sensors/near-{number + 1:04}/reading" for number in range(devices)]
        self._may_drop = may_drop
        self._sent = 0
        self._cpu_s = []

    @property
    def saturated_cpu_s(self):
        """For a message, over the turns so far but the first."""
        return median(self._cpu_s[1:])

    def rate(self):
        """One turn: the messages a second that arrive, once the way is full."""
        self._passed = self._sent
        self._saturate(RAMP_S)
        began, before_s = time.perf_counter(), cpu_s(self._process)
        arrived = self._saturate(TURN_S)
        seconds, spent_s = time.perf_counter() - began, cpu_s(self._process) - before_s
        self._cpu_s.append(spent_s / max(1, arrived))
        self._drain()
        return arrived / seconds

    def lone_cpu_s(self):
        """For a message, beyond what the process takes when it is idle."""
        before_s = cpu_s(self._process)
        for _ in range(LONE_MESSAGES):
            self._send(1)
            time.sleep(LONE_GAP_S)
        assert self._drain() == LONE_MESSAGES or self._may_drop
        between_s = cpu_s(self._process)
        time.sleep(LONE_MESSAGES * LONE_GAP_S + SILENCE_S)
        idle_s = cpu_s(self._process) - between_s
        return (between_s - before_s - idle_s) / LONE_MESSAGES

    def _saturate(self, seconds):
        """The latest arrival moves the window, so a message that the link drops leaves no hole."""
        arrived, deadline = 0, time.perf_counter() + seconds
        while (left_s := deadline - time.perf_counter()) > 0:
            self._send(self._passed + IN_FLIGHT - self._sent)
            if payloads := self._client.receive(left_s):
                arrived += len(payloads)
                self._passed = max(self._passed, int.from_bytes(payloads[-1]) + 1)
            time.sleep(0.001)  # Reading one message at a time would take a core.
        return arrived

    def _send(self, count):
        topics, numbers = self._topics, range(self._sent, self._sent + count)
        messages = ((topics[each % len(topics)], each.to_bytes(MESSAGE_BYTES)) for each in numbers)
        self._client.publish(messages, self._qos)
        self._sent += count

    def _drain(self):
        return sum(map(len, iter(lambda: self._client.receive(SILENCE_S), None)))


@contextmanager
def through_link(environment, scenario, settings, **load):
    flags = [word for setting in settings for word in ("--set", setting)]
    with (
        own_mosquitto() as broker,
        started_run(environment, scenario, "--broker", broker.url, *flags) as run,
        closing(BareClient(broker)) as client,
    ):
        yield Load(client, psutil.Process(run.pid), **load)


@contextmanager
def through_bridge(**load):
    with own_mosquitto() as broker, closing(BareClient(broker)) as client:
        command = [sys.executable, "-m", "benchmarks.paho_bridge", str(broker.port)]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as bridge:
            try:
                assert bridge.stdout.readline()
                yield Load(client, psutil.Process(bridge.pid), **load)
            finally:
                bridge.terminate()


def broker_alone(**load):
    """The most that this load can show."""
    with own_mosquitto() as broker, closing(BareClient(broker, "sensors/#")) as client:
        return Load(client, psutil.Process(broker.process.pid), **load).rate()


def saturated(work, environment, scenario, settings, turns, **load):
    """A row, and the processor time for a message in the link and in the bridge."""
    with (
        through_link(environment, scenario, [*UNLIMITED, *settings], **load) as link,
        through_bridge(**load) as bridge,
    ):
        rates = medians(link.rate, bridge.rate, turns)
    row = Row(work, "a one-hop paho bridge", "messages/s", *rates, TARGET)
    return row, link.saturated_cpu_s, bridge.saturated_cpu_s


def lone_row(environment, turns=5):
    work, peer = "Processor time of a lone live message", f"itself at {RELEASE}"
    with tempfile.TemporaryDirectory() as folder:
        if not (release := unpack_release(Path(folder))):
            why = "not measured: git finds no such commit here (try `git fetch --unshallow`)"
            return f"| {work} | {peer} | | | | | **{why}** |"
        with (
            through_link(environment, "testbed", [], may_drop=False) as ours,
            through_link(environment | release, "testbed", [], may_drop=False) as theirs,
        ):
            costs_s = medians(ours.lone_cpu_s, theirs.lone_cpu_s, turns)
    return Row(work, peer, "µs", *(1e6 * cost_s for cost_s in costs_s), LONE_TARGET)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        environment = as_installed(Path(folder))
        yield saturated("Live messages, saturated", environment, "testbed", [], turns=5)[0]
        yield lone_row(environment)


def report(environment, scenario, variants, turns, **load):
    print(f"The load and Mosquitto alone: {broker_alone(**load):,.0f} messages/s\n\n{HEADER}")
    costs = []
    for work, settings in variants.items():
        row, ours_s, theirs_s = saturated(work, environment, scenario, settings, turns, **load)
        print(row, flush=True)
        with through_link(environment, scenario, settings, **load) as link:
            lone_s = median(link.lone_cpu_s() for _ in range(3))
            costs.append(
                f"{work}: {1e3 * lone_s:.2f} ms of processor for a lone message; "
                f"saturated {1e6 * ours_s:.0f} µs, and the bridge {1e6 * theirs_s:.0f} µs"
            )
    print("", *costs, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="with source sensors/# and sink prefix received")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--devices", type=int, default=1000, help="each with a topic of its own")
    parser.add_argument("--qos", type=int, choices=[0, 1], default=0)
    parser.add_argument("--turns", type=int, default=5)
    options = parser.parse_args()
    scenario = options.scenario or "testbed"
    is_chosen = options.scenario or options.set
    variants = {scenario: options.set} if is_chosen else {"ARQ": [], "FEC": FEC}
    with tempfile.TemporaryDirectory() as temporary:
        load = {"devices": options.devices, "qos": options.qos}
        report(as_installed(Path(temporary)), scenario, variants, options.turns, **load)
