"""The whole link over MQTT, beside aiomqtt clients that only pass the same envelopes on."""

import asyncio
import socket
import time
from collections import defaultdict
from contextlib import AsyncExitStack
from statistics import median_low
from unittest.mock import patch

import aiomqtt

import pipeline
from benchmarks.bare_client import own_mosquitto
from benchmarks.memory_link import FEC, STOP_AND_WAIT, link_rate
from benchmarks.timing import Row, medians
from pipeline.mqtt.embedded import embedded_broker
from pipeline.runtime.bus import MqttBus
from stages.transport.envelope import Hop
from stages.transport.hop import IN_FLIGHT
from stages.transport.wire import pack

ONE_WAY = [Hop.FRAMES, Hop.CODED, Hop.RECEIVED, Hop.DELIVERED]
ROUND_TRIP = [Hop.CODED, Hop.RECEIVED, Hop.ANSWERS, Hop.FEEDBACK]


def envelopes_of(scenario, frames, url, hops):
    """The usual size of an envelope on each hop, and the envelopes that a frame takes."""
    sizes, send = defaultdict(list), MqttBus.send

    def spy(bus, hop, envelope):
        sizes[hop].append(len(pack(envelope, 0)))
        send(bus, hop, envelope)

    with patch.object(MqttBus, "send", spy):
        pipeline.run(scenario, {"source.frames": frames}, broker=url)
    return [median_low(sizes[hop]) for hop in hops], len(sizes[Hop.CODED]) / frames


async def relay(port, sizes, in_flight, rounds):
    """Rounds a second through a ring of clients, one to a hop."""
    payloads = [bytes(size) for size in sizes]
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]

    async def pass_on(hop, client, count):
        async for message in client.messages:
            assert len(message.payload) == sizes[hop - 1]
            count -= 1
            if hop or count >= in_flight:
                await client.publish(f"relay/{hop}", payloads[hop])
            if not count:
                return

    async with AsyncExitStack() as stack:
        clients = []
        for hop in range(len(sizes)):
            client = aiomqtt.Client("127.0.0.1", port, socket_options=no_delay)
            clients.append(await stack.enter_async_context(client))
            await client.subscribe(f"relay/{(hop - 1) % len(sizes)}")
        started = time.perf_counter()
        for _ in range(in_flight):
            await clients[0].publish("relay/0", payloads[0])
        await asyncio.gather(*(pass_on(hop, client, rounds) for hop, client in enumerate(clients)))
        return rounds / (time.perf_counter() - started)


def rows_over(name, port, target):
    url = f"mqtt://127.0.0.1:{port}"
    for work, scenario, frames, hops, in_flight in [
        ("FEC", FEC, 100_000, ONE_WAY, IN_FLIGHT),
        ("Stop-and-wait", STOP_AND_WAIT, 600, ROUND_TRIP, 1),
    ]:
        sizes, per_frame = envelopes_of(scenario, frames, url, hops)
        arguments = port, sizes, in_flight, round(frames * per_frame)
        rates = medians(
            link_rate(scenario, frames, url),
            lambda: asyncio.run(relay(*arguments)) / per_frame,  # noqa: B023
            turns=5,
        )
        yield Row(f"{work} over {name}", "a bare relay", "frames/s", *rates, target)


def rows():
    with own_mosquitto("set_tcp_nodelay true") as mosquitto:  # or the relay would stall
        yield from rows_over("Mosquitto", mosquitto.port, 0.85)
    with asyncio.Runner() as runner:
        stack = AsyncExitStack()
        address = runner.run(stack.enter_async_context(embedded_broker()))
        try:
            yield from rows_over("the embedded broker", address.port, None)
        finally:
            runner.run(stack.aclose())
