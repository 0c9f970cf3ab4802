import asyncio
import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

from pipeline.mqtt.connection import BrokerAddress, Connection
from tests.brokers import free_port
from tests.pipeline.mqtt.inbox import Inbox

EXAMPLE = Path(__file__).parents[2] / "examples/fleet.py"


def fleet(*flags):
    command = [sys.executable, EXAMPLE, *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


async def test_each_device_sends_its_share(mosquitto):
    async with Connection(BrokerAddress.parse(mosquitto.url), role="test") as application:
        inbox = await Inbox.of(application, "sensors/#")
        flags = "--broker", mosquitto.url, "--devices", "10", "--rate", "20", "--seconds", "0.5"
        result = await asyncio.to_thread(fleet, *flags)
        assert result.stdout.startswith("Sent 100 messages from 10 devices")
        messages = [await inbox.next() for _ in range(100)]
    ids = [f"near-{number:04}" for number in range(1, 9)] + ["far-0001", "far-0002"]
    assert Counter(each.topic for each in messages) == {f"sensors/{id}/climate": 10 for id in ids}
    assert [json.loads(each.payload)["n"] for each in messages] == sorted([*range(10)] * 10)


def test_a_broker_that_is_absent_or_refuses_is_named(start_mosquitto):
    closed = start_mosquitto("allow_anonymous false")
    for broker, cause in [(f"127.0.0.1:{free_port()}", "refused"), (closed.url, "Not authorized")]:
        result = fleet("--broker", broker)
        assert result.returncode == 1
        assert result.stderr.startswith("Cannot connect to the broker")
        assert cause in result.stderr
