"""A kernel compiled in mid-run would stall the link for seconds."""

import asyncio
import json
import random
from itertools import product

import numba
import pytest

import pipeline
from coding.compiled import _LazyKernel
from pipeline.cli import main
from pipeline.logs import configure_logs
from pipeline.runtime import run as running
from pipeline.runtime import warmup
from pipeline.runtime.client import RemoteLink
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from stages.base.stage import first_to_end

SCENARIOS = [entry.name for entry in pipeline.bundled() if entry.kind == "scenario"]
CHANNELS = {
    "quiet": {"type": "bsc", "p": 0},
    "bsc": {"type": "bsc", "p": 0.02},
    "awgn": {"type": "awgn", "ebn0": 4},
    "erasure": {"type": "erasure", "p": 0.02},
    "bursts": {"type": "gilbert-elliott", "p": 0.02, "burst_length": 8},
    "script": {"type": "script", "flips": {2: [0, 1]}, "lose": [3, 4]},
}
CODES = ["none", "bch-15-7", "rs-15-11", "conv-k3", "repetition-3", "parity-9-8"]
ROUGH = {"link.loss": 0.2, "link.jitter": "1 ms", "clock": "fast"}
GIVING_UP = {"link.feedback_loss": 0.2, "arq.max_retries": 1}


@pytest.fixture
def late_calls(monkeypatch):
    """The kernels called since the last warm-up, with types of arguments that it did not give them.

    It watches calls and not the compiler, so what other tests have compiled hides nothing.
    """
    warmed_up, late = set(), set()
    load_kernels = running.load_kernels

    def noted_call(kernel, *arguments):
        if (typed := (kernel._function, *map(numba.typeof, arguments))) not in warmed_up:
            late.add(typed)
        return kernel._dispatcher(*arguments)

    async def noted_warm_up(*arguments):
        warmed_up.clear()
        await load_kernels(*arguments)
        warmed_up.update(late)
        late.clear()
        assert warmed_up

    monkeypatch.setattr(_LazyKernel, "__call__", noted_call)
    monkeypatch.setattr(running, "load_kernels", noted_warm_up)
    return late


@pytest.fixture
def calls_not_warmed_up(late_calls, tmp_path):
    def run(scenario, overrides, broker="memory", **files):
        original = tmp_path / "original"
        original.write_bytes(random.Random(1).randbytes(1501))
        files |= {"input": original, "output": tmp_path / "copy", "events": tmp_path / "events"}
        summary = pipeline.run(scenario, overrides, seed=1, broker=broker, **files)
        assert summary["frames"]["offered"] > 1
        return late_calls

    return run


def roughened(scenario):
    has_arq = build_link(load_scenario(scenario)).arq
    return (ROUGH | GIVING_UP if has_arq else ROUGH) | {"reverse": "none", "devices": "none"}


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_bundled_scenario_on_every_channel(scenario, channel, calls_not_warmed_up):
    assert not calls_not_warmed_up(scenario, roughened(scenario) | {"channel": CHANNELS[channel]})


@pytest.mark.parametrize("channel", ["bsc", "erasure"])
@pytest.mark.parametrize("code", CODES)
def test_every_kind_of_decoder_over_a_broker(code, channel, calls_not_warmed_up, mosquitto):
    scenario = {"code": code, "mode": "hybrid", "frame": {"crc": "CRC-32"}}
    overrides = ROUGH | GIVING_UP | {"channel": CHANNELS[channel], "frame.interleave": 4}
    assert not calls_not_warmed_up(scenario, overrides, mosquitto.url)


@pytest.mark.parametrize("combining", ["none", "incremental"])
@pytest.mark.parametrize("decisions", ["hard", "soft"])
@pytest.mark.parametrize("code", ["bch-15-7", "bch-63-51", "rs-15-11", "conv-k3", "ldpc-648-324"])
def test_soft_decisions_and_combining(code, decisions, combining, calls_not_warmed_up):
    channel = {"type": "rayleigh", "esn0": 6, "decisions": decisions}
    scenario = {"code": code, "mode": "hybrid", "frame": {"crc": "CRC-32"}, "channel": channel}
    overrides = ROUGH | GIVING_UP | {"arq.combining": combining, "frame.interleave": 4}
    assert not calls_not_warmed_up(scenario, overrides)


def test_increments_after_a_first_transmission_that_would_have_been_whole(calls_not_warmed_up):
    scenario = {"code": "parity-9-8", "mode": "hybrid", "arq": {"combining": "incremental"}}
    assert not calls_not_warmed_up(scenario, ROUGH | GIVING_UP)


def test_a_replayed_trace(calls_not_warmed_up, tmp_path):
    trace = tmp_path / "trace.csv"
    calls_not_warmed_up(
        "hybrid", roughened("hybrid") | {"channel": CHANNELS["erasure"]}, trace=trace
    )
    replay = {"channel": {"type": "trace", "path": str(trace)}}
    assert not calls_not_warmed_up("hybrid", GIVING_UP | replay)


OTHER_CHANNELS = {"devices.settings": {name: {"channel": each} for name, each in CHANNELS.items()}}


@pytest.mark.parametrize(
    ("name", "keys"),
    [("testbed", {}), ("fleet", OTHER_CHANNELS), ("fleet", OTHER_CHANNELS | {"mode": "fec"})],
)
async def test_a_service_whose_link_is_made_worse_while_it_runs(name, keys, late_calls, mosquitto):
    run = running.Run(load_scenario(name, {"broker": mosquitto.url, "channel.p": 0, **keys}))

    async def meddle():
        await run.started.wait()
        link = RemoteLink(name, run.address)
        async with link.connected():
            await link.change({"channel.p": 0.002, "link.loss": 0.1, "link.jitter": "1 ms"})
            for length, device in product(range(0, 100, 10), CHANNELS):
                link.connection.publish(f"sensors/{device}", bytes(length))
            while run.summary()["messages"]["offered"] < 10 * len(CHANNELS):
                await asyncio.sleep(0.02)

    await asyncio.wait_for(first_to_end(run.run(), meddle()), 90)
    assert not late_calls


def test_a_run_says_that_it_is_compiling_only_when_it_is(monkeypatch, capsys):
    def first_event():
        try:
            assert main(["run", "fec", "--broker", "memory", "--log-format", "json"]) == 0
        finally:
            configure_logs(None)
        return json.loads(capsys.readouterr().err.splitlines()[0])["event"]

    async def compile_something(*_):
        numba.njit(lambda: 0)()

    first_event()
    assert first_event() == "started"
    monkeypatch.setattr(warmup, "warm_up", compile_something)
    assert first_event() == "compiling"
