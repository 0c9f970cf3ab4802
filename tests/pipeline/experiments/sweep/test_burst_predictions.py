"""The theory of the Gilbert-Elliott channel, beside runs of the real link."""

import numpy as np
import pytest
from rich.console import Console

import pipeline
from pipeline.experiments.advise.evidence import Evidence, assess
from pipeline.experiments.metrics import Estimate, Metric
from pipeline.experiments.sweep.predictions import predict
from pipeline.monitor.terminal.summary import readable_summary
from pipeline.runtime.summary import settings_summary
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from stages.stats.theory import Kind, Prediction, link_theory

BASE = {
    "code": "bch-15-7",
    "frame": {"payload_bytes": 7},
    "channel": {"type": "gilbert-elliott", "p": 0.02, "burst_length": 12},
    "link": {"bit_rate": "1 Mbit/s", "delay": "1 ms", "loss": 0.05},
    "source": {"type": "random", "frames": 2000},
    "broker": "memory",
}
ARQ = {"code": "none", "mode": "arq", "frame.crc": "CRC-16/KERMIT", "arq.max_retries": 2}
DEEP = {"code": "bch-63-51", "frame.payload_bytes": 204, "frame.interleave": "auto"}
RS = {"code": "rs-255-223", "frame.payload_bytes": 892}
BLOCKS = {"frame.crc": "CRC-32", "packet_fec": {"k": 6, "n": 9}}
SEEDS = range(12)


def assert_mean_is(samples, expected):
    """Runs are independent though their frames are not, so their scatter gives the tolerance."""
    assert abs(np.mean(samples) - expected) <= 4.5 * np.std(samples, ddof=1) / len(samples) ** 0.5


def share(counts, outcome):
    names = ("detected", "undetected") if outcome == "failed" else (outcome,)
    return sum(counts[name] for name in names) / counts["sent"]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"code": "none"},
        {"frame.interleave": "auto", "frame.header_bits": 20},
        {"frame.interleave": 3, "mode": "hybrid", "frame.crc": "CRC-7/MMC"},
        {"code": "rs-15-11", "frame.payload_bytes": 22, "frame.interleave": 5},
        DEEP | {"channel.p": 0.004, "channel.burst_length": 32},
        DEEP | {"channel.p": 0.004, "frame.interleave": 16},
        DEEP | RS | {"channel.p": 0.004, "channel.burst_length": 200, "source.frames": 1000},
        {"correct": 0, "channel.burst_length": 500},
        ARQ | {"arq.protocol": "selective-repeat", "source.frames": 5000},
        ARQ | {"arq.protocol": "stop-and-wait", "link.delay": 0, "channel.burst_length": 200},
    ],
    ids=str,
)
def test_runs_agree_with_the_summarys_theory(changes):
    runs = [pipeline.run(BASE, changes | {"seed": seed}) for seed in SEEDS]
    theory = runs[0]["theory"]
    assert theory["approximate"] == []
    for unit in ("words", "transmissions"):
        for outcome, expected in theory[unit].items():
            assert_mean_is([share(run[unit], outcome) for run in runs], expected)
    # A run falls short of the long-run efficiency by its last round trips.
    efficiency = np.mean([run["efficiency"] for run in runs])
    assert efficiency == pytest.approx(theory["efficiency"], rel=0.03)


def test_deep_rows_that_cut_across_words_have_a_word_error_rate_and_a_bound_on_the_residual():
    changes = DEEP | {"channel.p": 0.0005, "channel.burst_length": 32, "link.loss": 0}
    changes["frame.interleave"] = 24
    runs = [pipeline.run(BASE, changes | {"seed": seed}) for seed in SEEDS]
    theory = runs[0]["theory"]
    assert theory["transmissions"] is None
    assert_mean_is([share(run["words"], "failed") for run in runs], theory["words"]["failed"])
    bound = predict(load_scenario(BASE, changes))[Metric.RESIDUAL_FRAMES]
    measured = np.mean([share(run["transmissions"], "failed") for run in runs])
    assert bound.kind is Kind.BOUND
    assert measured < bound.value < 3 * measured
    assert theory["approximate"] == ["efficiency"]
    efficiency = np.mean([run["efficiency"] for run in runs])
    assert 0.97 * efficiency < theory["efficiency"] < efficiency


@pytest.mark.parametrize(
    "changes",
    [
        {"code": "none", "channel.burst_length": 300},
        {"code": "none", "channel.burst_length": 300, "frame.header_bits": 100},
        {"code": "none", "channel.burst_length": 300, "link.duty_cycle": 0.3},
        {"frame.interleave": "auto", "frame.payload_bytes": 24, "link.loss_burst": 3},
    ],
    ids=str,
)
def test_a_code_across_frames_drops_and_recovers_what_the_chain_says(changes):
    changes = BLOCKS | {"source.frames": 12_000} | changes
    runs = [pipeline.run(BASE, changes | {"seed": seed}) for seed in SEEDS]
    theory = runs[0]["theory"]
    assert theory["approximate"] == ["efficiency", "frames"]
    for fate, expected in theory["frames"].items():
        assert_mean_is([run["frames"][fate] / 12_000 for run in runs], expected)
    predictions = predict(load_scenario(BASE, changes))
    assert predictions[Metric.DROPPED] == Prediction(theory["frames"]["dropped"], Kind.BOUND)
    assert predictions[Metric.RESIDUAL_FRAMES].kind is Kind.APPROXIMATE


def test_a_code_across_frames_has_no_residual_if_the_crc_may_miss_much_of_it():
    predictions = predict(load_scenario(BASE, BLOCKS | {"frame.crc": "CRC-7/MMC"}))
    assert Metric.DROPPED in predictions
    assert Metric.RESIDUAL_FRAMES not in predictions


@pytest.mark.parametrize("changes", [{"frame.crc": "none"}, {"source.rate": "100/s"}], ids=str)
def test_a_code_across_frames_needs_a_crc_and_frames_back_to_back(changes):
    scenario = load_scenario(BASE, BLOCKS | changes)
    assert predict(scenario) == {}
    theory = settings_summary(scenario)["theory"]
    assert theory["efficiency"] is None
    assert "frames" not in theory


def test_a_bound_above_the_limit_decides_nothing():
    finding = assess(1e-6, Estimate(None, 0.0, 1e-4), Prediction(2e-6, Kind.BOUND))
    assert finding.evidence is Evidence.NONE


@pytest.mark.parametrize(
    ("changes", "independent", "kinds"),
    [
        ({"arq.protocol": "selective-repeat"}, False, {"efficiency", "dropped_rate"}),
        ({"arq.protocol": "selective-repeat", "link.delay": "10 us"}, False, set()),
        ({"arq.protocol": "stop-and-wait"}, True, {"efficiency", "dropped_rate"}),
        ({"arq.protocol": "stop-and-wait", "link.delay": "10 us"}, False, {"efficiency"}),
        ({"arq.protocol": "go-back-n"}, False, set()),
    ],
)
def test_arq_has_only_the_figures_that_the_channels_memory_allows(changes, independent, kinds):
    scenario = load_scenario(BASE, ARQ | changes)
    assert set(predict(scenario)) == kinds
    theory = link_theory(build_link(scenario), scenario.channel.markov_chain())
    assert theory.independent == independent


@pytest.mark.parametrize(
    ("changes", "independent"),
    [({}, False), ({"frame.header_bits": 200}, True), ({"link.duty_cycle": 0.1}, True)],
)
def test_headers_and_silence_can_make_frames_independent(changes, independent):
    scenario = load_scenario(BASE, changes)
    theory = link_theory(build_link(scenario), scenario.channel.markov_chain())
    assert theory.independent == independent


def test_padding_leaves_an_estimate_in_the_summary_and_a_bound_in_a_comparison():
    assert predict(load_scenario(BASE))[Metric.RESIDUAL_FRAMES].kind is Kind.EXACT
    padded = load_scenario(BASE, {"frame.payload_bytes": 8})
    assert settings_summary(padded)["theory"]["approximate"] == ["transmissions", "efficiency"]
    assert predict(padded)[Metric.RESIDUAL_FRAMES].kind is Kind.BOUND


def test_the_terminal_sets_the_sum_of_the_failures_beside_its_theory():
    summary, console = pipeline.run(BASE, {"seed": 1}), Console(width=80, record=True)
    console.print(readable_summary(summary))
    (row,) = (line for line in console.export_text().splitlines() if line.startswith("failed"))
    _, count, measured, theory, *_ = row.split()
    assert int(count) == round(share(summary["transmissions"], "failed") * 2000)
    assert float(theory) == pytest.approx(float(measured), rel=0.2)
