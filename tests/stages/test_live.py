"""Live messages, changes and a radio, through the real stages in memory."""

import asyncio
import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coding.codes import hamming
from coding.noise.bsc import Bsc
from coding.noise.script import Script
from stages.chain import Chain, Role
from stages.conditions import Conditions
from stages.io.intake import MAX_MESSAGE_BYTES, Intake
from stages.io.outputs import MessageOutput
from stages.live_source import LiveSourceStage
from stages.settings import Arq, ArqProtocol, PathParams
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from stages.transport.envelope import Hop
from stages.transport.hop import Inlet
from tests.stages.links import make_link

SELECTIVE = Arq(ArqProtocol.SELECTIVE_REPEAT)


class Changing(Conditions):
    def __init__(self, before, after):
        super().__init__(replace(before, live=True))
        self._after = replace(after, live=True)

    def change(self, changes, device, at_ns):
        self._link = self._after


class Service:
    def __init__(self, link, capacity=100, **parts):
        self.link, self.parts = replace(link, live=True), parts
        self.overflows, self.received, self.times = [], [], []
        self.intake = Intake(capacity, time.monotonic_ns, self.overflows.append)
        self.tally = Tally(self.link)

    def write(self, payload, label):
        self.received.append((payload, label))
        self.times.append(time.monotonic())
        asyncio.get_running_loop().call_soon(
            self.tally.add_receipt, True, time.monotonic_ns(), label.get("device")
        )

    def miss(self, label):
        pass

    async def drain(self):
        pass

    @property
    def messages(self):
        return self.tally.summary()["messages"]

    @asynccontextmanager
    async def running(self):
        ends = self.intake, self.tally, MessageOutput(self)
        chain, bus = Chain(self.link, 1, time.monotonic_ns, *ends, **self.parts), MemoryBus()
        self.stages = {}
        for role in Role:
            self.stages[role] = chain.stage(role, bus, self.stages.get(Role.SOURCE))
        tasks = [asyncio.create_task(stage.run()) for stage in self.stages.values()]
        await asyncio.sleep(0.001)
        try:
            yield self
        finally:
            for task in tasks:
                task.cancel()
            endings = await asyncio.gather(*tasks, return_exceptions=True)
            assert all(isinstance(ending, asyncio.CancelledError) for ending in endings), endings

    async def until(self, **counts):
        async with asyncio.timeout(60):
            while any(self.messages[name] < count for name, count in counts.items()):
                await asyncio.sleep(0.002)


@settings(max_examples=40)
@given(
    payloads=st.lists(st.binary(max_size=40), min_size=1, max_size=8),
    payload_bits=st.sampled_from([5, 8, 64]),
    batch_frames=st.sampled_from([2, None]),
    arq=st.sampled_from([None, SELECTIVE, Arq(ArqProtocol.GO_BACK_N)]),
)
def test_messages_keep_order_boundaries_and_labels(payloads, payload_bits, batch_frames, arq):
    async def run_link():
        options = {"payload_bits": payload_bits, "batch_frames": batch_frames, "arq": arq}
        link = make_link(crc="CRC-32", p=0.002 if arq else 0, path=PathParams(1e9, 1000), **options)
        async with Service(replace(link, real_time=True)).running() as service:
            for number, payload in enumerate(payloads):
                service.intake.put(payload, {"number": number})
            await service.until(delivered=len(payloads))
        return service.received

    assert asyncio.run(run_link()) == [(data, {"number": at}) for at, data in enumerate(payloads)]


@pytest.mark.parametrize("batch_frames", [1, None])
async def test_a_failed_frame_drops_its_message_and_a_missed_error_does_not(batch_frames):
    link = make_link(
        payload_bits=8, noise=lambda seed: Script({3: [0]}, [1]), batch_frames=batch_frames
    )
    async with Service(link).running() as service:
        for payload in (b"abc", b"de", b"f"):
            service.intake.put(payload, {})
        await service.until(offered=3)
    assert [payload for payload, _ in service.received] == [b"\xe4e", b"f"]
    fates = {"offered": 3, "delivered": 2, "wrong": 1, "dropped": 1}
    assert service.messages == dict.fromkeys(service.messages, 0) | fates


async def test_delivery_is_never_early_and_latency_includes_queueing():
    link = make_link(path=PathParams(8000, 20_000_000), real_time=True)
    async with Service(link).running() as service:
        sent = time.monotonic()
        for _ in range(3):
            service.intake.put(bytes(10), {})
        await service.until(delivered=3)
    assert all(at - sent >= 0.03 + 0.01 * number for number, at in enumerate(service.times))
    summary = service.tally.summary()
    assert summary["latency_s"]["max"] == 0.03
    assert 0.03 < summary["message_latency_s"]["max"] <= 0.05


@pytest.mark.parametrize("arq", [None, SELECTIVE])
async def test_overflow_is_counted_and_the_queue_is_the_only_one(arq):
    link = make_link(path=PathParams(8, 0), real_time=True, arq=arq)
    async with Service(link, capacity=5).running() as service:
        service.intake.put(bytes(MAX_MESSAGE_BYTES + 1), {})
        for _ in range(20):
            service.intake.put(bytes(32), {})
            await asyncio.sleep(0.002)
    service.tally.close(service.intake)
    assert "larger than" in service.overflows[0]
    assert service.messages["overflow"] == len(service.overflows)
    assert service.messages["interrupted"] in (5, 6)  # An ARQ sender has one more on air.
    assert service.messages["overflow"] + service.messages["interrupted"] == 21


async def test_what_was_in_flight_at_a_fresh_start_is_interrupted():
    service = Service(make_link(path=PathParams(1e6, 300_000_000), real_time=True))
    async with service.running():
        service.intake.put(b"settled", {})
        await service.until(delivered=1)
        service.intake.put(b"in flight", {})
        await asyncio.sleep(0)
        while service.intake.queues[0].waiting:
            await asyncio.sleep(0)
    service.intake.put(b"queued", {})
    async with service.running():
        await service.until(delivered=2)
    assert [payload for payload, _ in service.received] == [b"settled", b"queued"]
    assert (service.messages["interrupted"], service.messages["dropped"]) == (1, 0)
    assert service.tally.summary()["transport"]["restarts"] == 1


async def test_a_change_acts_between_two_frames_in_every_stage():
    link = make_link(path=PathParams(1e6, 30_000_000), real_time=True)
    after = replace(link, noise=lambda seed: Bsc(1, seed), path=PathParams(1e5, 0))
    async with Service(link, conditions=lambda: Changing(link, after)).running() as service:
        service.intake.put(b"\0", {})
        while not service.tally.summary()["transmissions"]["sent"]:
            await asyncio.sleep(0.001)
        at_ns = service.stages[Role.ENCODER].change({"channel.p": 1})
        service.intake.put(b"\0", {})
        await service.until(delivered=2)
    assert [payload for payload, _ in service.received] == [b"\0", b"\xff"]
    changes = service.tally.summary()["changes"]
    assert changes == [{"link_time_s": at_ns / 1e9, "set": {"channel.p": 1}}]


async def test_a_radios_damage_is_counted_against_the_truth():
    class Radio:
        # Fourteen bits are sent, so the last two of the second byte do not count.
        damage = iter([0x0003, 0x0100, None, 0xC000])

        async def exchange(self, frames):
            pairs = [(int.from_bytes(frame), next(self.damage)) for frame in frames]
            return [None if mask is None else (sent ^ mask).to_bytes(2) for sent, mask in pairs]

    async with Service(make_link(hamming(3)), radio=Radio()).running() as service:
        for _ in range(4):
            service.intake.put(b"x", {})
        await service.until(offered=4)
    counts = service.tally.summary()["transmissions"]
    assert [counts[name] for name in ("clean", "corrected", "lost", "undetected")] == [1, 1, 1, 1]


@pytest.mark.parametrize(("bit_rate", "envelopes"), [(8e6, 3), (8e3, 8)])
async def test_messages_that_take_little_airtime_share_an_envelope(bit_rate, envelopes):
    link = make_link(payload_bits=80, path=PathParams(bit_rate, 1000), real_time=True)
    service = Service(link)
    source = LiveSourceStage(service.link, bus := MemoryBus(), time.monotonic_ns, service.intake)
    inlet = Inlet(bus, Hop.FRAMES, source.clock, lambda _: None)
    inlet.confirm_every = 1
    working, sizes = asyncio.create_task(source.run()), []
    for _ in range(7):  # The encoder takes nothing meanwhile.
        await asyncio.sleep(0.001)
        service.intake.put(bytes(10), {})
    async with asyncio.timeout(60):
        while sum(sizes) < 7:
            await asyncio.sleep(0.001)
            if envelope := inlet.take():
                sizes.append(len(envelope.records))
    working.cancel()
    assert len(sizes) == envelopes


async def test_stages_beside_the_source_are_not_behind_its_clock():
    async with Service(make_link(real_time=True)).running() as service:
        service.intake.put(b"1", {})
        await service.until(delivered=1)
    assert len({stage.clock.at(0) for stage in service.stages.values()}) == 1


@pytest.mark.parametrize("arq", [None, replace(SELECTIVE, max_retries=1)])
async def test_a_change_names_the_time_from_which_it_acts_though_the_link_is_behind(arq):
    link = make_link(path=PathParams(80_000, 1_000_000), real_time=True, arq=arq, crc="CRC-32")
    dead, events = replace(link, path=replace(link.path, loss=1.0)), []
    parts = {
        "conditions": lambda: Changing(link, dead),
        "on_events": lambda new: events.extend(new.described()),
    }
    async with Service(link, **parts).running() as service:
        service.intake.put(b"x", {})  # Loading the kernels could outlast the long message.
        await service.until(delivered=1)
        service.intake.put(bytes(5000), {})
        await asyncio.sleep(0.02)
        time.sleep(0.2)  # The whole process stalls.
        from_s = service.stages[Role.ENCODER].change({"link.loss": 1}) / 1e9
        await service.until(offered=2)
    assert from_s <= events[0]["link_time_s"] < from_s + 0.01
