"""Which figures theory gives, and which of them are called exact."""

import pytest
from rich.console import Console
from scipy.stats import binom

import pipeline
from coding.theory.weight_sampling import samples
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.predictions import predict
from pipeline.monitor.terminal.summary import readable_summary
from pipeline.runtime.summary import settings_summary
from pipeline.scenario.loading import load_scenario
from stages.arq import MACHINES
from stages.stats.theory import Effort, Kind

RS = {"code": "rs-255-223", "frame": {"payload_bytes": 223}, "channel": {"p": 0.005}}
CRC_32 = {
    "code": "none",
    "mode": "arq",
    "frame": {"payload_bytes": 32, "crc": "CRC-32"},
    "channel": {"p": 1e-4},
}


def approximate(scenario):
    return settings_summary(scenario)["theory"]["approximate"]


def test_the_residual_of_a_long_code_is_exact_but_not_its_parts():
    predicted = predict(load_scenario(RS))
    failure = binom.sf(16, 255, 1 - 0.995**8)
    assert predicted[Metric.RESIDUAL_FRAMES].value == pytest.approx(failure, rel=1e-9)
    assert predicted[Metric.EFFICIENCY].value == pytest.approx((1 - failure) * 223 / 255)
    exact = {metric for metric, each in predicted.items() if each.kind is Kind.EXACT}
    assert {Metric.RESIDUAL_FRAMES, Metric.EFFICIENCY} <= exact
    assert not exact & {Metric.UNDETECTED, Metric.DROPPED, Metric.RESIDUAL_BITS, Metric.AIR_BITS}


@pytest.mark.parametrize("protocol", ["selective-repeat", "stop-and-wait", "go-back-n"])
def test_behind_a_wide_crc_only_go_back_n_has_an_estimated_efficiency(protocol):
    scenario = load_scenario(CRC_32, {"arq.protocol": protocol, "link.delay": "1 ms"})
    split = [f"transmissions.{name}" for name in ("detected", "undetected", "miscorrected")]
    assert approximate(scenario) == split + ["efficiency"] * (protocol == "go-back-n")
    assert predict(scenario)[Metric.RESIDUAL_FRAMES].kind is Kind.APPROXIMATE


@pytest.mark.parametrize(
    ("change", "kind"),
    [({"frame.payload_bytes": 200}, Kind.APPROXIMATE), ({"code": "conv-k3"}, Kind.BOUND)],
)
def test_padding_in_a_long_word_and_viterbi_decoding_are_not_exact(change, kind):
    scenario = load_scenario(RS, change)
    assert {"transmissions", "efficiency"} <= set(approximate(scenario))
    assert predict(scenario)[Metric.RESIDUAL_FRAMES].kind is kind


def test_a_protocol_without_formulas_runs_with_no_theory(monkeypatch):
    monkeypatch.setitem(MACHINES, "go-back-n", MACHINES["go-back-n"]._replace(formulas=None))
    changes = {"arq.protocol": "go-back-n", "source": {"type": "random", "frames": 20}}
    assert predict(load_scenario(CRC_32, changes)) == {}
    summary = pipeline.run(CRC_32, changes | {"broker": "memory"})
    assert summary["frames"]["delivered"] == 20
    assert summary["theory"]["efficiency"] is None


HYBRID = CRC_32 | {"code": "hamming-31-26", "mode": "hybrid"}
KERMIT = {"frame.crc": "CRC-16/KERMIT"}


@pytest.mark.parametrize("p", [2e-5, 2e-4, 2e-3])
def test_hybrid_arq_is_shown_to_be_far_safer_than_plain_arq(p):
    hybrid, plain = (
        predict(load_scenario(each, KERMIT | {"channel.p": p}))[Metric.UNDETECTED]
        for each in (HYBRID, CRC_32)
    )
    assert hybrid.kind is Kind.APPROXIMATE
    assert 70 * hybrid.high < plain.low < 100 * hybrid.low


def test_an_estimate_that_may_be_far_off_is_a_bound_wherever_it_is_shown():
    scenario = load_scenario(HYBRID)
    quick, thorough = (predict(scenario, each) for each in (Effort.QUICK, Effort.THOROUGH))
    wrong = quick[Metric.UNDETECTED]
    assert (wrong.kind, quick[Metric.RESIDUAL_BITS].kind) == (Kind.BOUND, Kind.BOUND)
    assert 0 < thorough[Metric.UNDETECTED].low < thorough[Metric.UNDETECTED].high < wrong.value
    summary = pipeline.run(HYBRID, {"source": {"type": "random", "frames": 5}}, broker="memory")
    assert summary["theory"]["upper_bounds"] == [
        "transmissions.undetected",
        "transmissions.miscorrected",
    ]
    assert summary["theory"]["transmissions"]["undetected"] == pytest.approx(wrong.value, rel=1e-3)
    console = Console(width=80, record=True)
    console.print(readable_summary(summary))
    text = console.export_text()
    assert f"<{wrong.value:.2e}" in text
    assert "< an upper bound" in text


def test_a_union_bound_takes_no_samples_and_ldpc_has_theory_only_from_them():
    scenario = load_scenario(RS, {"code": "conv-k7", "channel.p": 2e-4})
    asked = samples.cache_info()
    residual = predict(scenario)[Metric.RESIDUAL_FRAMES]
    assert residual.value <= residual.high < min(1e-9, 1.01 * residual.value)
    assert samples.cache_info() == asked
    ldpc = load_scenario(
        {"code": "ccsds-128-64", "frame": {"payload_bytes": 8}, "channel": {"p": 1e-5}}
    )
    assert predict(ldpc) == {}
    residual = predict(ldpc, Effort.THOROUGH)[Metric.RESIDUAL_FRAMES]
    assert (residual.kind, residual.value < 1e-9) == (Kind.BOUND, True)


@pytest.mark.parametrize("protocol", ["go-back-n", "selective-repeat"])
@pytest.mark.parametrize(("window", "delay", "p"), [(8, 5e-4, 1e-4), (8, 0.01, 4e-3)])
def test_the_latency_in_half_duplex_is_near_a_runs(protocol, window, delay, p):
    changes = {
        "frame.payload_bytes": 6,
        "channel.p": p,
        "source": {"type": "random", "frames": 2000},
    }
    changes |= {"link": {"bit_rate": 80_000, "delay": delay, "duplex": "half"}}
    changes |= {"arq": {"protocol": protocol, "window": window}}
    measured = pipeline.run(CRC_32, changes, seed=1, broker="memory")["latency_s"]["p99"]
    predicted = predict(load_scenario(CRC_32, changes))[Metric.LATENCY_P99]
    assert predicted.value == pytest.approx(measured, rel=0.2)
