"""The live link's peer: one paho client that republishes sensors/# under received/.

Usage: python -m benchmarks.paho_bridge PORT
"""

import sys

from paho.mqtt.client import CallbackAPIVersion, Client


def pass_on(client, _, message):
    client.publish(f"received/{message.topic}", message.payload, message.qos)


if __name__ == "__main__":
    bridge = Client(CallbackAPIVersion.VERSION2)
    bridge.on_message = pass_on
    bridge.on_subscribe = lambda *_: print("ready", flush=True)
    bridge.connect("127.0.0.1", int(sys.argv[1]))
    bridge.subscribe("sensors/#", qos=2)
    bridge.loop_forever()
