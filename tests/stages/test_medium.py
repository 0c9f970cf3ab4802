"""Losses in runs, duty cycles and lost ACKs."""

import asyncio
import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scipy import stats

import noisylink
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.settings import Arq, ArqProtocol, PathParams
from stages.transport.envelope import LOST, Hop
from tests.stages.links import make_link, run_link
from tests.stages.test_live import Changing, Service

ARQS = [None, *map(Arq, ArqProtocol)]


@pytest.mark.parametrize(("loss", "burst"), [(0.05, 4), (0.3, 1.5), (0.5, 20)])
def test_runs_of_losses_and_of_arrivals_are_geometric(loss, burst):
    link = make_link(payload_bits=8, path=PathParams(1e6, 0, loss, loss_burst=burst))
    envelopes = run_link(link, frames=200_000).bus.envelopes[Hop.RECEIVED]
    lost = np.concatenate([each.records["flags"] & LOST != 0 for each in envelopes])
    runs = [(is_lost, len(list(run))) for is_lost, run in groupby(lost.tolist())][1:-1]
    for kind, mean in (True, burst), (False, burst * (1 - loss) / loss):
        lengths = np.array([length for is_lost, length in runs if is_lost == kind])
        assert abs(lengths.mean() - mean) < 4 * math.sqrt(mean * (mean - 1) / len(lengths))
        edges = np.unique([0, *stats.geom.ppf([0.2, 0.4, 0.6, 0.8, 0.95], 1 / mean), np.inf])
        expected = np.diff(stats.geom.cdf(edges, 1 / mean)) * len(lengths)
        assert stats.chisquare(np.histogram(lengths, edges + 0.5)[0], expected).pvalue > 1e-4


def test_a_loss_too_high_for_its_runs_is_refused_but_an_outage_is_not():
    with pytest.raises(noisylink.InputError, match="mean length is 9 or more, not 4"):
        load_scenario({"link": {"loss": 0.9, "loss_burst": 4}})
    summary = noisylink.run({"link": {"loss": 1, "loss_burst": 4}}, broker="memory")
    assert summary["frames"]["delivered"] == 0


@pytest.mark.parametrize("arq", ARQS)
@pytest.mark.parametrize("duty_cycle", [0.01, 0.3])
def test_airtime_never_exceeds_the_duty_cycle(arq, duty_cycle):
    path = PathParams(1e6, 900_000, loss=0.1, feedback_loss=0.1, duty_cycle=duty_cycle)
    link = make_link(crc="CRC-32", p=0.001, path=path, arq=arq)
    sent = run_link(link, bytes(10_001)).transmissions()
    start_ns, end_ns = (np.array([each[name] for each in sent]) for name in ("start_ns", "end_ns"))
    shares = (end_ns - start_ns)[:-1] / np.diff(start_ns)
    assert shares.max() <= duty_cycle
    if not (arq and arq.protocol is ArqProtocol.STOP_AND_WAIT and duty_cycle == 0.3):
        assert np.median(shares) == pytest.approx(duty_cycle)


@pytest.mark.parametrize("protocol", [None, *ArqProtocol])
@pytest.mark.parametrize("duty_cycle", ["1%", "20%"])
def test_efficiency_under_a_duty_cycle_agrees_with_theory(protocol, duty_cycle):
    keys = {"arq.protocol": protocol} if protocol else {"mode": "fec"}
    keys |= {"link.duty_cycle": duty_cycle, "link.delay": "2 ms", "channel.p": 3e-4}
    summary = noisylink.run("arq", keys | {"source.frames": 6000}, seed=1, broker="memory")
    assert summary["efficiency"] == pytest.approx(summary["theory"]["efficiency"], rel=0.04)


@pytest.mark.parametrize("arq", ARQS)
async def test_the_silence_is_in_a_messages_latency(arq):
    link = make_link(payload_bits=80, path=PathParams(8e4, 0, duty_cycle=0.01), arq=arq)
    async with Service(link).running() as service:
        service.intake.put(bytes(30), {})
        await service.until(delivered=1)
    assert service.tally.summary()["message_latency_s"]["max"] == 0.201


@pytest.mark.parametrize("arq", ARQS[:2])
async def test_raising_the_duty_cycle_ends_a_long_silence(arq):
    path = PathParams(8000, 0, duty_cycle=1e-4)
    link = make_link(path=path, arq=arq, real_time=True)
    free = replace(link, path=replace(path, duty_cycle=1))
    async with Service(link, conditions=lambda: Changing(link, free)).running() as service:
        for _ in range(2):
            service.intake.put(bytes(32), {})
        await service.until(delivered=1)
        await asyncio.sleep(0.1)
        assert service.messages["delivered"] == 1
        service.stages[Role.ENCODER].change({})
        await service.until(delivered=2)
    assert service.tally.summary()["message_latency_s"]["max"] > 0.1


@pytest.mark.parametrize(
    ("protocol", "order"),
    [
        ("stop-and-wait", [0, 1, 1, 2]),
        ("go-back-n", [0, 1, 2, 1]),
        ("selective-repeat", [0, 1, 2, 1]),
    ],
)
def test_a_script_loses_a_chosen_ack(protocol, order):
    keys = {"channel": {"lose_acks": [1]}, "arq.protocol": protocol}
    link = build_link(load_scenario("arq", keys))
    result = run_link(link, frames=3)
    assert result.sent_order() == order
    assert result.summary["frames"]["delivered"] == 3


@pytest.mark.parametrize("name", ["lora-sf7", "lora-sf12"])
def test_lora_in_eu868_is_on_air_for_a_hundredth_of_the_time(name):
    summary = noisylink.run(f"{name}-eu868", seed=1, broker="memory")
    airtime_s = summary["bits"]["sent"] / load_scenario(name).link.bit_rate
    assert airtime_s / summary["link_seconds"] == pytest.approx(0.01, rel=0.01)
    assert summary["frames"] == noisylink.run(name, seed=1, broker="memory")["frames"]
