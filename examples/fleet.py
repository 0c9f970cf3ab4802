"""A fleet of sensors for `noisylink run fleet`. It needs only paho-mqtt.

    python fleet.py --broker mqtt://127.0.0.1:1883 --devices 1000 --rate 1 --seconds 60

Each device publishes readings on sensors/<id>/climate. One in five is far-0001, far-0002 and so
on, and the others are near-0001, near-0002 and so on.
"""

import argparse
import itertools
import json
import math
import random
import sys
import time
from urllib.parse import unquote, urlsplit

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

ANSWER_S = 5


def device_ids(count: int) -> list[str]:
    numbers = {"near": itertools.count(1), "far": itertools.count(1)}
    groups = itertools.islice(itertools.cycle(["near"] * 4 + ["far"]), count)
    return [f"{group}-{next(numbers[group]):04}" for group in groups]


def reading(number: int) -> str:
    """Short enough for one frame of 32 bytes."""
    values = {"n": number, "celsius": round(random.gauss(21, 2), 1)}
    return json.dumps(values, separators=(",", ":"))


def connect(url: str) -> mqtt.Client:
    """Raises OSError or ValueError, with the cause."""
    broker = urlsplit(url if "://" in url else f"mqtt://{url}")
    if broker.scheme != "mqtt" or not broker.hostname:
        raise ValueError("its URL has the form mqtt://[user:password@]host[:port]")
    client = mqtt.Client(CallbackAPIVersion.VERSION2)
    if broker.username:
        client.username_pw_set(unquote(broker.username), unquote(broker.password or ""))
    answers = []
    client.on_connect = lambda _client, _data, _flags, reason, _more: answers.append(reason)
    client.connect(broker.hostname, broker.port or 1883)
    client.loop_start()
    deadline = time.monotonic() + ANSWER_S
    while not answers and time.monotonic() < deadline:
        time.sleep(0.01)
    if not answers or answers[0].is_failure:
        raise ConnectionError(f"it says: {answers[0]}" if answers else "it does not answer")
    return client


def positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a number above 0")
    return number


def main() -> None:
    parser = argparse.ArgumentParser(description="Publishes the readings of a fleet of sensors.")
    parser.add_argument("--broker", default="mqtt://127.0.0.1:1883", help="a URL, or HOST[:PORT]")
    parser.add_argument("--devices", type=int, default=100)
    parser.add_argument("--rate", type=positive, default=1, help="messages a second, for each")
    parser.add_argument("--seconds", type=positive, default=60)
    options = parser.parse_args()
    if options.devices < 1:
        parser.error("--devices must be at least 1")
    try:
        client = connect(options.broker)
    except (OSError, ValueError) as error:
        sys.exit(f"Cannot connect to the broker: {error}. Start one, or check --broker.")

    ids, per_second = device_ids(options.devices), options.devices * options.rate
    sent, unsent, began = 0, 0, time.monotonic()
    try:
        for turn in range(math.ceil(per_second * options.seconds)):
            # By the clock, not by the last message, so that delays do not add up.
            time.sleep(max(0, began + turn / per_second - time.monotonic()))
            number, device = divmod(turn, len(ids))
            if client.publish(f"sensors/{ids[device]}/climate", reading(number)).rc:
                unsent += 1
            else:
                sent += 1
    except KeyboardInterrupt:
        pass
    client.disconnect()  # It goes out after all the readings.
    client.loop_stop()
    print(f"Sent {sent} messages from {len(ids)} devices in {time.monotonic() - began:.1f} s.")
    if unsent:
        sys.exit(f"{unsent} more were not sent, as the broker was away.")


if __name__ == "__main__":
    main()
