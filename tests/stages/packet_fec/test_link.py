"""A code across frames, through the real stages."""

import asyncio
import json
import random
import re
import time
from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisylink
from coding.codes import hamming
from coding.noise.script import Script
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.settings import PacketFec, PathParams
from stages.transport.envelope import REPAIR, Hop
from tests.fleet.test_stages import QUICK, Fleet
from tests.pipeline.runtime.test_run import results
from tests.stages.links import FRAME_NS, make_link, run_link
from tests.stages.test_live import Service
from tests.start.peers import PATIENCE_S, two_way, udp_socket

MS = 1_000_000
LOSSY = {
    "code": "hamming-15-11",
    "frame": {"payload_bytes": 20, "crc": "CRC-16/KERMIT"},
    "channel": {"p": 0.003},
    "link": {"loss": 0.1, "jitter": "1 ms"},
    "packet_fec": {"k": 7, "n": 10},
    "source": {"frames": 500},
    "seed": 1,
}


def blocks_of(k, n, *, flips=None, lose=(), flush_ns=0, **keys):
    keys = {"crc": "CRC-16/XMODEM", "payload_bits": 8, "path": PathParams(1e6, 0)} | keys
    noise = lambda seed: Script(flips or {}, lose)  # noqa: E731
    return make_link(noise=noise, packet_fec=PacketFec(k, n, flush_ns), **keys)


@pytest.mark.parametrize(("k", "n", "frames"), [(1, 2, 2), (2, 4, 3), (3, 5, 3), (4, 7, 2)])
def test_every_pattern_of_losses_gives_back_all_that_it_can(k, n, frames):
    data = random.Random(1).randbytes(3 * frames - 1)  # The last frame is short too.
    blocks, places = [], 0
    for first in range(0, frames, k):
        size = min(k, frames - first)
        blocks.append((first, range(places, places + size), range(places, places + size + n - k)))
        places += size + n - k
    for gone in (
        set(each) for count in range(places + 1) for each in combinations(range(places), count)
    ):
        rejected = {place: [0] for place in gone if place % 2}
        link = blocks_of(k, n, flips=rejected, lose=gone - rejected.keys(), payload_bits=24)
        result = run_link(link, data, events=True)
        expected = {"recovered": [], "drop": []}
        for first, own, whole in blocks:
            fate = "recovered" if len(gone & {*whole}) <= n - k else "drop"
            expected[fate] += [first + at for at, place in enumerate(own) if place in gone]
        for fate, numbers in expected.items():
            assert [it["frame"] for it in result.events if it["event"] == fate] == numbers
        for frame in {*range(frames)} - {*expected["drop"]}:
            assert result.output[3 * frame : 3 * frame + 3] == data[3 * frame : 3 * frame + 3]
        counts = result.summary["frames"]
        assert [counts["recovered"], counts["dropped"]] == [*map(len, expected.values())]
        assert result.summary["transmissions"]["repair"] == len(blocks) * (n - k)


def test_only_a_gap_waits_for_its_block():
    result = run_link(blocks_of(4, 7, lose=[2, 7, 8, 9, 11]), bytes(range(9)))
    assert result.delivery_slots() == [1, 2, 5, 5, 14, 14, 14, 14, 15]
    assert result.summary["latency_s"]["max"] == 4 * FRAME_NS / 1e9


@pytest.mark.parametrize("crc", [None, "CRC-32"])
def test_an_undetected_error_spreads_and_every_wrong_bit_is_counted(crc):
    data = random.Random(2).randbytes(4001)
    path = PathParams(1e6, 0, loss=0.25)
    link = make_link(hamming(3), crc=crc, p=0.01, path=path, packet_fec=PacketFec(8, 12, 0))
    result = run_link(link, data)
    differing = (int.from_bytes(result.output) ^ int.from_bytes(data)).bit_count()
    assert result.summary["bits"]["output_wrong"] == differing > 0
    spread = run_link(blocks_of(2, 3, flips={0: [7]}, lose=[1], crc=None), b"ab").summary
    assert (spread["transmissions"]["undetected"], spread["frames"]["wrong"]) == (1, 2)


def test_no_result_depends_on_batches_brokers_or_processes(mosquitto, start, tmp_path):
    expected = results(noisylink.run(LOSSY, broker="memory"))
    assert expected["frames"]["recovered"] > expected["frames"]["dropped"] > 0
    for batch_frames, broker in (1, "memory"), (9, "memory"), (4, mosquitto.url):
        assert (
            results(noisylink.run(LOSSY, {"batch_frames": batch_frames}, broker=broker)) == expected
        )
    (file := tmp_path / "link.yaml").write_text(json.dumps(LOSSY))
    flags = ["--broker", mosquitto.url, "--summary"]
    stages = [start("stage", role, file, *flags, tmp_path / role) for role in Role]
    assert [stage.status() for stage in stages] == [0] * 5
    assert results(json.loads((tmp_path / Role.SINK).read_text())) == expected


async def test_a_lone_message_is_recovered_after_the_flush():
    link = blocks_of(16, 18, lose=[0], flush_ns=30 * MS, real_time=True, payload_bits=80)
    async with Service(link).running() as service:
        service.intake.put(b"x", {})
        await service.until(recovered=1)
    assert service.received == [(b"x", {})]
    assert service.tally.summary()["message_latency_s"]["max"] == (30 * MS + FRAME_NS) / 1e9


@pytest.mark.parametrize("batch_frames", [3, None])
@pytest.mark.parametrize("messages", [1, 32])
async def test_a_busy_link_fills_its_blocks_though_they_outlast_the_flush(batch_frames, messages):
    keys = {"path": PathParams(24_000, 0), "real_time": True, "batch_frames": batch_frames}
    link = blocks_of(10, 11, flush_ns=MS, lose=[34], **keys)
    async with Service(link, capacity=32).running() as service:
        now_ns = time.monotonic_ns()
        with patch.object(service.intake, "_wall", lambda: now_ns):  # They all come at once.
            for _ in range(messages):
                service.intake.put(bytes(32 // messages), {})
        time.sleep(0.05)  # The link falls behind, while most frames are still at the source.
        await service.until(delivered=messages)
    assert service.tally.summary()["transmissions"]["repair"] == 4


@settings(max_examples=25)
@given(
    sent=st.lists(st.tuples(st.sampled_from("ab"), st.binary(max_size=100)), max_size=20),
    k=st.integers(1, 6),
    batch_frames=st.sampled_from([2, None]),
    clock=st.sampled_from(["fast", "real"]),
)
def test_each_device_has_blocks_of_its_own(sent, k, batch_frames, clock):
    fec = {"k": k, "n": k + 12, "flush": "1 ms"}
    keys = {"mode": "fec", "packet_fec": fec, "link.loss": 0.1, "channel.p": 1e-4}

    async def carry():
        overrides = QUICK | keys | {"batch_frames": batch_frames, "clock": clock}
        async with Fleet(overrides).draining() as fleet:
            for number, (device, payload) in enumerate(sent):
                fleet.put(device, payload, topic=number)
        return fleet

    fleet = asyncio.run(carry())
    for device in "ab":
        assert fleet.received_from(device) == [data for name, data in sent if name == device]
    for event in fleet.events:
        own = [(at, data) for at, (name, data) in enumerate(sent) if name == event["device"]]
        topics = [at for at, data in own for _ in range(-(-len(data) // 32) or 1)]
        topic = f"sensors/{event['device']}/{topics[event['frame']]}"
        assert event.get("topic") == (None if event.get("repair") else topic)
    fleet.assert_sums_hold()


def test_it_works_both_ways_and_drain_waits_for_the_repair_frames():
    keys = {"packet_fec": {"k": 4, "n": 6}, "reverse": {"channel": {"lose": [0]}}}
    with (
        udp_socket() as server,
        udp_socket() as client,
        noisylink.start(two_way(server), keys, broker="memory") as link,
    ):
        client.sendto(b"ping", link.address)
        link.drain(PATIENCE_S)
        assert link.summary()["transmissions"]["repair"] == 2
        server.sendto(b"pong", server.recvfrom(100)[1])
        assert client.recv(100) == b"pong"
    assert link.summary()["reverse"]["messages"]["recovered"] == 1


def test_a_way_back_without_it_reads_back():
    keys = {"source": {"listen": 1}, "sink": {"to": 2}, "packet_fec": {"k": 4, "n": 6}}
    scenario = load_scenario(keys, {"reverse": {"packet_fec": "none", "mode": "arq"}})
    assert load_scenario(scenario.resolved()) == scenario
    assert load_scenario(keys, {"reverse.packet_fec.n": 9}).reverse.packet_fec.k == 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mode": "arq"}, "a failed frame is retransmitted"),
        ({"mode": "hybrid"}, "a failed frame is retransmitted"),
        ({"frame.payload_bits": 12}, "symbols are bytes"),
        ({"packet_fec.n": 7}, "must be above k"),
        ({"packet_fec.n": 256}, "from 2 to 255"),
        ({"packet_fec": None}, "It is empty"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(keys, message):
    with pytest.raises(noisylink.InputError, match=re.escape(message)):
        load_scenario(LOSSY, keys)


def test_a_repair_frame_is_as_long_as_its_blocks_longest():
    link = replace(blocks_of(2, 3), payload_bits=80)
    records = run_link(link, bytes(23)).bus.records(Hop.CODED)
    assert [it["payload_bits"] for it in records if it["flags"] & REPAIR] == [80, 24]
