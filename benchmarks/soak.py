"""A live link under random restarts of its broker: is memory flat, and every message accounted for?

The devices have a broker of their own that stays up, so that what they sent is known to have
reached the link. Usage: python -m benchmarks.soak [MINUTES]
"""

import json
import random
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tests.brokers import Mosquitto
from tests.faults.meddling import Bystander
from tests.processes import Commands, wait_for

PER_SECOND = 20
MOST_GROWTH_MB = 5


def scenario(devices):
    return {
        "code": "hamming-15-11",
        "mode": "hybrid",
        "frame": {"crc": "CRC-32"},
        "channel": {"p": 0.005},
        "link": {"loss": 0.02, "feedback_loss": 0.02},
        "arq": {"max_retries": 2},
        "source": {"type": "mqtt", "topic": "sensors/#", "broker": devices.url},
        "sink": {"type": "mqtt", "broker": devices.url},
    }


def message(number):
    return number.to_bytes(4) + random.Random(number).randbytes(number % 90)


def soak(folder, minutes, link_broker, devices, start):
    (folder / "soak.yaml").write_text(json.dumps(scenario(devices)))
    flags = ["--broker", link_broker.url, "--summary", folder / "summary"]
    link = start("run", folder / "soak.yaml", *flags)
    link.wait_for("started")
    device, dice = Bystander(devices, "received/#"), random.Random(1)
    sent, restarts, memory_mb = int(minutes * 60 * PER_SECOND), 0, []
    started = time.monotonic()
    for number in range(sent):
        time.sleep(max(0, started + number / PER_SECOND - time.monotonic()))
        device.publish(f"sensors/{number % 50}", message(number), qos=1)
        # Up for 20 s on average, and down for 2 s.
        if link_broker.process and dice.random() < 1 / (20 * PER_SECOND):
            link_broker.stop()
            restarts += 1
        elif not link_broker.process and dice.random() < 1 / (2 * PER_SECOND):
            link_broker.start()
        if number % (sent // 10) == sent // 10 - 1:
            memory_mb.append(psutil.Process(link.process.pid).memory_info().rss / 1e6)
    if not link_broker.process:
        link_broker.start()
    watcher = Bystander(link_broker, "noisylink/soak/stats")

    def all_settled():
        counts = json.loads(watcher.heard[-1][1])["messages"] if watcher.heard else {}
        return counts.get("offered", 0) + counts.get("overflow", 0) >= sent

    wait_for(all_settled, "the last messages")
    time.sleep(1)
    link.process.terminate()
    link.status()
    counts = json.loads((folder / "summary").read_text())["messages"]
    numbers = [int.from_bytes(payload[:4]) for _, payload in device.heard]
    print(f"{sent} messages, {restarts} restarts of the broker, {len(numbers)} received: {counts}")
    print("memory in MB:", *(f"{size:.1f}" for size in memory_mb))
    assert counts["delivered"] + counts["dropped"] + counts["overflow"] == sent
    assert len(numbers) == counts["delivered"]
    assert numbers == sorted(set(numbers))
    assert [payload for _, payload in device.heard] == list(map(message, numbers))
    assert memory_mb[-1] - memory_mb[1] < MOST_GROWTH_MB


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, Commands(Path(temporary)) as commands:
        brokers = [Mosquitto(Path(tempfile.mkdtemp(dir=temporary))) for _ in range(2)]
        try:
            for broker in brokers:
                broker.start()
            soak(Path(temporary), float(sys.argv[1]) if sys.argv[1:] else 20, *brokers, commands)
        finally:
            for broker in brokers:
                broker.stop()
