"""A fleet in one `noisylink run fleet` on Mosquitto: timeliness, memory, theory and restarts.

A message is late by what its trip takes beyond its link time. With noise, the run's events tell
how much link time its retransmissions took.
Usage: python -m benchmarks.fleet [timeliness] [restarts] [--devices 1000] [--seconds 20]
"""

import argparse
import json
import math
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import psutil
import yaml

from benchmarks.bare_client import BareClient, own_mosquitto
from benchmarks.runs import ROOT, as_installed, cpu_s, peak_mb, started_run, verdict
from examples.fleet import device_ids
from stages.stats.counts import outcomes

SCENARIO = ROOT / "configs/scenarios/fleet.yaml"
MESSAGE_BYTES, FRAME_BITS, BIT_RATE = 32, 8 * 32 + 32, 250_000  # as in the scenario
P, DELAY_S = {"near": 0.001, "far": 0.004}, {"near": 0.010, "far": 0.200}
LARGE_DEVICE, LARGE_BYTES, LARGE_S = "near-camera", 100_000, 6
SILENCE_S, RETRIES_S, OUTAGE_S, CONFIDENCE = 3, 15, 1, 0.99
READ_S = 0.02  # for the broker to take what was sent, as these devices send nothing again
MOST_LATE_S, MOST_MB, MOST_MB_TENFOLD = 0.025, 400, 600


class Sent(NamedTuple):
    device: str
    frame: int
    at_s: float


class Fleet:
    """Devices that take turns, evenly, with a message of one frame; and their application."""

    def __init__(self, broker, devices, per_second, qos=0):
        self.client = BareClient(broker)
        self.sent, self.arrivals_s, self.arrived = [], {}, 0
        self._ids, self._per_second, self._qos = device_ids(devices), per_second, qos

    def close(self):
        self.client.close()

    def send(self, seconds):
        """Returns the numbers of the messages."""
        first, began = len(self.sent), time.monotonic()
        numbers = range(first, first + round(seconds * self._per_second))
        for number in numbers:
            while (wait_s := began + (number - first) / self._per_second - time.monotonic()) > 0:
                self._listen(wait_s)
            self._listen(0)
            frame, turn = divmod(number, len(self._ids))
            self.sent.append(Sent(self._ids[turn], frame, time.monotonic()))
            self._publish(self._ids[turn], number.to_bytes(MESSAGE_BYTES))
        return numbers

    def send_large(self):
        self._publish(LARGE_DEVICE, bytes(LARGE_BYTES))

    def drain(self):
        """While one is missing, it may be a far device's, which retries for up to 13 s."""
        while self._listen(SILENCE_S if len(self.arrivals_s) == len(self.sent) else RETRIES_S):
            pass

    def listen(self, seconds):
        until = time.monotonic() + seconds
        while (left_s := until - time.monotonic()) > 0:
            self._listen(left_s)

    def _publish(self, device, payload):
        self.client.publish([(f"sensors/{device}/reading", payload)], self._qos)

    def _listen(self, timeout_s):
        payloads, now = self.client.receive(timeout_s), time.monotonic()
        for payload in payloads or []:
            self.arrived += 1
            if len(payload) == MESSAGE_BYTES:
                self.arrivals_s[int.from_bytes(payload)] = now
        return payloads is not None


def group_of(device):
    return device.partition("-")[0]


def one_way_s(device):
    return FRAME_BITS / BIT_RATE + DELAY_S[group_of(device)]


def retransmitting_s(events_path):
    """By device and frame: from its first arrival to its last, or to the notice of its drop."""
    first_s, last_s = {}, {}
    with events_path.open() as lines:
        for event in filter(lambda event: "frame" in event, map(json.loads, lines)):
            key, time_s = (event["device"], event["frame"]), event["link_time_s"]
            first_s.setdefault(key, time_s)
            is_start = event["event"] == "retransmission"
            last_s[key] = time_s + is_start * one_way_s(event["device"])
    return {key: last_s[key] - first_s[key] for key in first_s}


def lateness_s(fleet, extra_s):
    """Of each message; NaN if it never came. Each waits for its device's earlier ones."""
    due_s, late_s = defaultdict(float), []
    for number, (device, frame, sent_s) in enumerate(fleet.sent):
        alone_s = sent_s + one_way_s(device) + extra_s.get((device, frame), 0)
        due_s[device] = max(due_s[device], alone_s)
        late_s.append(fleet.arrivals_s.get(number, math.nan) - due_s[device])
    return np.array(late_s)


def without_noise(folder):
    scenario = yaml.safe_load(SCENARIO.read_text())
    for settings in [scenario, *scenario["devices"]["settings"].values()]:
        settings.setdefault("channel", {})["p"] = 0
    (folder / "quiet.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "quiet.yaml"


@contextmanager
def started_link(folder, broker, scenario, *flags):
    """Gives the process, and a summary that is filled in once it has stopped."""
    path, summary = folder / "summary.json", {}
    path.unlink(missing_ok=True)
    flags = "--broker", broker.url, "--summary", path, *flags
    with started_run(as_installed(folder), scenario, *flags) as run:
        yield psutil.Process(run.pid), summary
    summary |= json.loads(path.read_text())


def report_timeliness(folder, devices, per_second, seconds, most_mb, *, is_noisy):
    events = folder / "events.jsonl"
    arguments = [SCENARIO, "--events", events] if is_noisy else [without_noise(folder)]
    arguments += ["--set", f"devices.max={devices + 1}"]
    with (
        own_mosquitto() as broker,
        started_link(folder, broker, *arguments) as (link, summary),
        closing(Fleet(broker, devices, per_second)) as fleet,
    ):
        began, before_s = time.monotonic(), cpu_s(link)
        steady = fleet.send(seconds)
        share = (cpu_s(link) - before_s) / (time.monotonic() - began)
        fleet.send_large()
        beside_large = fleet.send(LARGE_S)
        fleet.drain()
        megabytes = peak_mb(link)
    late_s = lateness_s(fleet, retransmitting_s(events) if is_noisy else {})
    least, p50, p99, worst = np.nanpercentile(late_s[steady], [0, 50, 99, 100])
    worst_beside = np.nanmax(late_s[beside_large])
    print(
        f"\n{devices:,} devices, {per_second:,} messages a second in all, "
        f"{'with' if is_noisy else 'without'} noise\n"
        f"  {fleet.arrived:,} of {len(fleet.sent) + 1:,} messages arrived, and the link dropped "
        f"{summary['messages']['dropped']:,}\n"
        f"  Late by {1e3 * least:.1f} ms at least ({verdict(least >= 0)}), {1e3 * p50:.1f} ms at "
        f"p50, {1e3 * p99:.1f} ms at p99 ({verdict(p99 <= MOST_LATE_S)}), {1e3 * worst:.1f} ms "
        "at worst\n"
        f"  While one sends {LARGE_BYTES // 1000} kB, the others are late by "
        f"{1e3 * worst_beside:.1f} ms at worst ({verdict(worst_beside <= MOST_LATE_S)})\n"
        f"  {megabytes:.0f} MB (under {most_mb}, {verdict(megabytes < most_mb)}), "
        f"and {share:.0%} of a core",
        flush=True,
    )
    if is_noisy:
        report_theory(summary["devices"])


def report_theory(devices):
    totals = defaultdict(Counter)
    for device, counts in devices.items():
        totals[group_of(device)].update(counts["transmissions"])
    for group, counts in totals.items():
        share, theory = counts["detected"] / counts["sent"], 1 - (1 - P[group]) ** FRAME_BITS
        deviation = math.sqrt(theory * (1 - theory) / counts["sent"])
        margin = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) * deviation
        print(
            f"  {group}: {share:.4f} of {counts['sent']:,} transmissions detected; theory "
            f"{theory:.4f} ± {margin:.4f} at {CONFIDENCE:.0%} "
            f"({verdict(abs(share - theory) <= margin)})"
        )


def report_restart(folder, devices, seconds, *, shares_broker):
    """The link's broker is killed. One that the devices share is stopped, and keeps sessions."""
    storing = ["persistence true", f"persistence_location {folder}/"] * shares_broker
    with ExitStack() as stack:
        broker = stack.enter_context(own_mosquitto(*storing))
        edge = broker if shares_broker else stack.enter_context(own_mosquitto())
        flags = [
            word for end in ("source", "sink") for word in ("--set", f"{end}.broker={edge.url}")
        ]
        _, summary = stack.enter_context(started_link(folder, broker, SCENARIO, *flags))
        fleet = stack.enter_context(closing(Fleet(edge, devices, devices, qos=int(shares_broker))))
        fleet.send(seconds / 4)
        if shares_broker:
            fleet.listen(READ_S)
            broker.process.terminate()
            broker.process.wait()
            fleet.close()
            time.sleep(OUTAGE_S)
            broker.start()
            fleet.client = BareClient(broker)
        else:
            broker.stop()
            fleet.send(OUTAGE_S)
            broker.start()
        fleet.send(seconds / 2)
        fleet.drain()
    counts = {name: summary["messages"][name] for name in [*outcomes("messages"), "waiting"]}
    counted, sent, once = sum(counts.values()), len(fleet.sent), len(fleet.arrivals_s)
    if shares_broker:  # The application keeps no session, and so may miss a few.
        adds_up = once <= counts["delivered"] and counted == sent
    else:
        adds_up = once == counts["delivered"] - summary["messages"]["refused"] and counted == sent
    print(
        f"\nA restart, with the devices on {'the same' if shares_broker else 'another'} broker\n"
        f"  {sent:,} sent, {counted:,} counted, {once:,} arrived, {fleet.arrived - once} twice "
        f"({verdict(adds_up and fleet.arrived == once)})\n  "
        + ", ".join(f"{count:,} {name}" for name, count in counts.items()),
        flush=True,
    )


def main(folder, parts, devices, seconds):
    with own_mosquitto() as broker, started_link(folder, broker, SCENARIO):
        pass  # It compiles, and would be the larger for it.
    if "timeliness" in parts:
        for is_noisy in (False, True):
            report_timeliness(folder, devices, devices, seconds, MOST_MB, is_noisy=is_noisy)
        report_timeliness(folder, 10 * devices, devices, seconds, MOST_MB_TENFOLD, is_noisy=True)
    if "restarts" in parts:
        for shares_broker in (False, True):
            report_restart(folder, devices, seconds, shares_broker=shares_broker)


if __name__ == "__main__":
    all_parts = ["timeliness", "restarts"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(all_parts)}; by default all")
    parser.add_argument("--devices", type=int, default=1000, help="and then ten times as many")
    parser.add_argument("--seconds", type=float, default=20, help="for each; 10 reach all devices")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(all_parts):
        parser.error(f"there is no part {min(unknown)!r}. The parts are {', '.join(all_parts)}.")
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), options.parts or all_parts, options.devices, options.seconds)
