"""Processor time and memory at the usual size and at ten times that: do they grow as the job?

Each job has a process, in which a tiny one runs first, so that start-up hides no growth. The usual
size runs before and after the large one, as a machine's speed drifts. Memory is the peak's rise
over the tiny job's; a stream's must be flat. Usage: python -m benchmarks.scaling [JOB...]
"""

import argparse
import asyncio
import json
import random
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import psutil

import noisylink
from benchmarks.bare_client import BareClient, own_mosquitto
from benchmarks.runs import peak_mb, verdict

MOST_GROWTH = 12.5  # ten times, and what timing varies by
MOST_STREAM_GROWTH = 1.1  # of the whole peak, which must be flat
LEAST_MB = 1  # A smaller rise is the allocator's.
ROUNDS, IN_FLIGHT, ECHO_BYTES = 3, 500, 4096
BULK = {"code": "secded-72-64", "frame.payload_bytes": 1024, "channel.p": 1e-5}


def scenario_file(folder, **keys):
    """A file, so that reading it counts."""
    (folder / "scenario.yaml").write_text(json.dumps(keys, indent=0))
    return folder / "scenario.yaml"


def fleet(folder, count, **keys):
    """Each device sends three messages over Mosquitto, as fast as the link takes them."""
    keys = {"code": "none", "mode": "arq", "channel": {"p": 1e-4}, "devices": {}, **keys}
    keys["devices"] |= {"id": "sensors/{id}/#"}
    ends = {"source": {"type": "mqtt", "topic": "sensors/#"}, "sink": {"type": "mqtt"}}
    path = scenario_file(folder, frame={"crc": "CRC-32"}, **ends, **keys)
    messages = [(f"sensors/site{it}-probe/value", bytes(24)) for it in range(count)] * ROUNDS
    with (
        own_mosquitto() as broker,
        noisylink.start(path, broker=broker.url) as link,
        closing(BareClient(broker)) as client,
    ):
        sent = arrived = 0
        while arrived < len(messages):
            client.publish(messages[sent : arrived + IN_FLIGHT])
            sent = arrived + IN_FLIGHT
            arrived += len(client.receive(30))
    assert link.summary()["device_count"] == count


def fleet_with_settings(folder, devices):
    settings = {f"site{it}-*": {"link": {"delay": f"{10_000 + it} us"}} for it in range(devices)}
    fleet(folder, devices, devices={"settings": settings})


def fades(entries):
    """Each has a value of its own, and holds for 1 ms."""
    for it in range(entries):
        yield {"at": f"{2 * it} ms", "for": "1 ms", "set": {"channel.p": f"{1000 + it}e-7"}}


def schedule(folder, entries):
    """The link sends for as long as the schedule lasts."""
    source = {"type": "random", "frames": 4 * entries, "rate": "2000/s"}
    path = scenario_file(folder, source=source, schedule=list(fades(entries)))
    assert noisylink.run(path, broker="memory")["link_seconds"] > 0.001 * entries


def fleet_with_schedule(folder, entries):
    own = [fade | {"device": f"site{it}-*"} for it, fade in enumerate(fades(entries))]
    fleet(folder, entries, schedule=own)


async def echo(reader, writer):
    with closing(writer):
        while data := await reader.read(ECHO_BYTES):
            writer.write(data)


async def converse(reader, writer):
    with closing(writer):
        for number in range(ROUNDS):
            writer.write(data := random.Random(number).randbytes(ECHO_BYTES))
            assert await reader.readexactly(ECHO_BYTES) == data


async def echo_over_link(count):
    async with await asyncio.start_server(echo, "127.0.0.1", 0, backlog=count) as server:
        ends = {"source.listen": 0, "sink.to": server.sockets[0].getsockname()[1]}
        async with noisylink.start("tcp", ends | {"link.bit_rate": 1e8}, broker="memory") as link:
            clients = [await asyncio.open_connection(*link.address) for _ in range(count)]
            await asyncio.gather(*(converse(*client) for client in clients))
            await link.drain(30)


def connections(_, count):
    """All are open at once, and each has 12 kB echoed. Clients and server count too."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    asyncio.run(echo_over_link(count))


def stream(folder, megabytes, broker="memory"):
    with (folder / "input").open("wb") as file:
        file.truncate(size := int(megabytes * 10**6))
    files = {"input": folder / "input", "output": folder / "output"}
    assert noisylink.run("fec", BULK, broker=broker, **files)["complete"]
    assert files["output"].stat().st_size == size


def stream_over_mosquitto(folder, megabytes):
    with own_mosquitto() as broker:
        stream(folder, megabytes, broker.url)


JOBS = {
    fleet: ("Devices", 1000),
    fleet_with_settings: ("Devices, each with a glob of settings", 1000),
    connections: ("TCP connections", 100),
    schedule: ("Schedule entries", 1000),
    fleet_with_schedule: ("Schedule entries, each with a glob for a device of its own", 1000),
    stream: ("MB of a stream, in memory", 10),
    stream_over_mosquitto: ("MB of a stream, over Mosquitto", 10),
}


def cost(job, size):
    """Seconds, and the peak so far."""
    with tempfile.TemporaryDirectory() as folder:
        before_s = time.process_time()
        job(Path(folder), size)
        return time.process_time() - before_s, peak_mb(psutil.Process())


def row(job):
    what, size = JOBS[job]
    _, base_mb = cost(job, 1)
    before_s, usual_mb = cost(job, size)
    large_s, large_mb = cost(job, 10 * size)
    usual_s = (before_s + cost(job, size)[0]) / 2
    slower = large_s / usual_s
    larger = max(large_mb - base_mb, LEAST_MB) / max(usual_mb - base_mb, LEAST_MB)
    is_met = max(slower, larger) <= MOST_GROWTH
    if job in (stream, stream_over_mosquitto):
        is_met &= large_mb < MOST_STREAM_GROWTH * usual_mb
    return (
        f"| {what} | {size:,}, {10 * size:,} | {usual_s:.2f}, {large_s:.2f} | {slower:.1f} | "
        f"{usual_mb:.0f}, {large_mb:.0f} | {larger:.1f} | {verdict(is_met)} |"
    )


if __name__ == "__main__":
    by_name = {job.__name__: job for job in JOBS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"any of {', '.join(by_name)}; by default all")
    names = parser.parse_args().jobs or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no job {min(unknown)!r}. The jobs are {', '.join(by_name)}.")
    print(
        f"| Job | Sizes | CPU, s | Growth | Peak, MB | Its rise's growth | At most {MOST_GROWTH} |"
    )
    print("|---|--:|--:|--:|--:|--:|---|", flush=True)
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as processes:
        for job in map(by_name.get, names):
            processes.submit(cost, job, 1).result()  # Compiling would raise the peak.
            print(processes.submit(row, job).result(), flush=True)
