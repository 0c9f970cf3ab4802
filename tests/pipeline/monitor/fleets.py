"""A small fleet with awkward ids, on the test's own broker."""

import json
from contextlib import closing

from tests.faults.meddling import Bystander
from tests.processes import wait_for

# No broker passes a control character in a topic.
HOSTILE = ["<img src=x onerror=alert(1)>", "a\"b'\\n", "[bold]x", "__proto__", "20", "3", "w" * 200]
# More than a summary holds, so the last, which fare no worse, are left out of it.
IDS = ["far-1", "far-2", *HOSTILE, *(f"near-{number}" for number in range(110)), "Last-a", "last-b"]
KEYS = ["--set=channel.p=0", '--set=devices.settings={"far-*": {link: {loss: 1, delay: 1 ms}}}']


def populate(broker):
    """One message from each device, and three from the last. Returns once all are counted."""
    with closing(Bystander(broker, "noisylink/fleet/stats")) as devices:
        wait_for(lambda: devices.heard, "the link")
        for device in [*IDS, IDS[-1], IDS[-1]]:
            devices.publish(f"sensors/{device}/t", b"21.5", qos=1)

        def offered():
            return json.loads(devices.heard[-1][1])["messages"]["offered"]

        wait_for(lambda: offered() == len(IDS) + 2, "all messages")
