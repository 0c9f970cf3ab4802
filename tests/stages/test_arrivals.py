"""A random source with a rate."""

import numpy as np
import pytest
from scipy import stats

import noisylink
from pipeline.experiments.metrics import Metric
from pipeline.runtime.event_loop import run_to_end
from pipeline.runtime.run import Run
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.warnings import scenario_warnings
from stages.source import Arrivals
from stages.stats.queueing import md1_wait
from tests.pipeline.runtime.test_run import results

EACH_MILLISECOND = {
    "code": "none",
    "frame": {"payload_bytes": 121, "crc": "CRC-32"},
    "channel": {"p": 0},
    "link": {"delay": "2 ms"},
    "broker": "memory",
    "seed": 1,
}


def test_poisson_gaps_are_exponential_whatever_the_batches():
    whole, cut = (Arrivals(400, 1, is_periodic=False) for _ in range(2))
    times_ns = whole.next_ns(20_000)
    assert stats.kstest(np.diff(times_ns) * 400e-9, "expon").pvalue > 1e-3
    assert [*cut.next_ns(1), *cut.next_ns(0), *cut.next_ns(99)] == [*times_ns[:100]]


@pytest.mark.parametrize("load", [0.3, 0.6, 0.9])
def test_the_wait_is_that_of_the_md1_queue(load):
    source, frames = {"frames": 1_000_000, "rate": 1000 * load}, []
    run = Run(load_scenario(EACH_MILLISECOND, {"source": source}), on_frames=frames.append)
    run_to_end(run.run())
    waits = np.concatenate([(it["start_ns"] - it["offered_ns"]) / 1e6 for it in frames])
    error = 0.004 / (1 - load)
    assert waits.mean() == pytest.approx(load / 2 / (1 - load), rel=error)  # Pollaczek-Khinchine
    assert (waits == 0).mean() == pytest.approx(1 - load, abs=0.003)
    summary = run.summary()
    for name, share in ("p50", 0.5), ("p99", 0.99):
        expected_s = (3 + md1_wait(load, share)) / 1000
        assert summary["message_latency_s"][name] == pytest.approx(expected_s, rel=0.01 + 2 * error)
    assert summary["latency_s"]["max"] == 0.003
    assert summary["efficiency"] == pytest.approx(summary["theory"]["efficiency"], rel=0.005)


def test_periodic_frames_never_wait_below_the_links_capacity():
    source = {"frames": 1000, "rate": "999/s", "arrivals": "periodic"}
    summary = noisylink.run(EACH_MILLISECOND, {"source": source})
    assert summary["message_latency_s"]["max"] == 0.003
    assert summary["link_seconds"] == 1.003


@pytest.mark.parametrize(
    "keys",
    [
        {"mode": "arq", "link.duplex": "half", "arq.window": 5},
        {"mode": "arq", "arq.protocol": "go-back-n"},
        {"packet_fec": {"k": 4, "n": 6}},
    ],
)
def test_no_result_depends_on_batches_or_the_broker(keys, mosquitto):
    keys = keys | {"source": {"frames": 300, "rate": 300}, "link.loss": 0.1}
    expected = noisylink.run(EACH_MILLISECOND, keys)
    assert expected["message_latency_s"]["p99"] > expected["latency_s"]["p50"]
    for batch_frames, broker in (1, "memory"), (7, mosquitto.url):
        summary = noisylink.run(
            EACH_MILLISECOND, keys | {"batch_frames": batch_frames}, broker=broker
        )
        assert results(summary) == results(expected)


@pytest.mark.parametrize(
    ("keys", "capacity"),
    [
        ({}, 1000),
        ({"packet_fec": {"k": 4, "n": 5}}, 800),
        ({"mode": "arq", "link.loss": 0.25}, 750),
        ({"mode": "arq", "arq.protocol": "stop-and-wait"}, 200),
        ({"link.duty_cycle": "1%", "channel": "erasure"}, 10),
    ],
)
def test_a_rate_above_what_the_link_carries_is_warned_of(keys, capacity):
    def warnings(rate):
        return scenario_warnings(load_scenario(EACH_MILLISECOND, keys | {"source.rate": rate}))

    assert warnings(0.99 * capacity) == []
    assert f"at most {capacity} frames a second" in warnings(1.01 * capacity)[0]


def test_a_comparison_sweeps_the_load_with_the_queue_in_its_latency():
    sweep = {"source.rate": ["200/s", "600/s"]}
    experiment = {"base": EACH_MILLISECOND, "sweep": sweep, "stop": {"max_frames": 200_000}}
    light, heavy = (row["metrics"] for row in noisylink.compare(experiment, workers=1)["rows"])
    assert heavy[Metric.LATENCY_P99]["value"] > 1.5 * light[Metric.LATENCY_P99]["value"]
    for metrics in (light, heavy):
        for metric in (Metric.LATENCY_P99, Metric.EFFICIENCY):
            assert metrics[metric]["value"] == pytest.approx(metrics[metric]["theory"], rel=0.03)


@pytest.mark.parametrize(("rate", "is_overloaded"), [(70, False), (150, True)])
def test_an_overload_by_lost_acks_is_warned_of_after_the_run(rate, is_overloaded, capsys):
    keys = {"mode": "arq", "arq.protocol": "stop-and-wait", "link.feedback_loss": 0.5}
    noisylink.run(EACH_MILLISECOND, keys | {"source": {"frames": 1000, "rate": rate}})
    assert ("The queue grew" in capsys.readouterr().err) == is_overloaded


def test_a_long_delay_is_no_overload_where_nothing_arrives(capsys):
    noisylink.run(
        {"source": {"frames": 200, "rate": 400}, "link": {"delay": "2 s", "loss": 1}},
        broker="memory",
    )
    assert "The queue grew" not in capsys.readouterr().err
