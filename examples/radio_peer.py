"""The radio's side of `channel: {type: external}`. It needs only paho-mqtt.

    python radio_peer.py --host 127.0.0.1 --port 1883 --root noisylink/testbed

Replace `over_the_air` with code that drives your transmitter and receiver.
"""

import argparse
import random

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

ID_BYTES = 4


def over_the_air(frame: bytes) -> bytes | None:
    """What the receiver heard, at the same length, or None if it heard nothing."""
    heard = bytearray(frame)
    if heard and random.random() < 0.25:
        heard[random.randrange(len(heard))] ^= 1 << random.randrange(8)
    return bytes(heard)


def main() -> None:
    parser = argparse.ArgumentParser(description="A stand-in radio that damages 1 frame in 4.")
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=1883)
    parser.add_argument("--root", default="noisylink/testbed", help="<topic_prefix>/<name>")
    options = parser.parse_args()

    def subscribe(client: mqtt.Client, *_: object) -> None:
        client.subscribe(f"{options.root}/radio/tx")

    def answer(client: mqtt.Client, userdata: object, message: mqtt.MQTTMessage) -> None:
        frame_id, frame = message.payload[:ID_BYTES], bytes(message.payload[ID_BYTES:])
        if (heard := over_the_air(frame)) is not None:
            client.publish(f"{options.root}/radio/rx", frame_id + heard)

    client = mqtt.Client(CallbackAPIVersion.VERSION2)
    client.on_connect = subscribe
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.on_message = answer
    client.connect(options.host, options.port)
    client.loop_forever()


if __name__ == "__main__":
    main()
