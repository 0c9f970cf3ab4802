"""Links for which a good design is known. benchmarks/advice.py has them with the whole search."""

import pytest

import pipeline
from noisylink import advise
from pipeline.experiments.advise import choice
from pipeline.experiments.advise.budget import Budget
from pipeline.experiments.advise.designs import Scheme
from pipeline.experiments.advise.fitted_codes import FittedBch
from pipeline.experiments.advise.goals import Goal
from pipeline.experiments.advise.search import Search
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.terminal import readable_advice
from pipeline.experiments.limits import Limits
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.predictions import predict
from pipeline.scenario.loading import load_scenario
from tests.pipeline.experiments.advise.conftest import link


def proven_winner(scenario, overrides=None, **limits):
    advice = advise(scenario, overrides, **limits)
    assert advice["ranking"][0]["proven"]
    return advice, advice["ranking"][0]


def rerun(advice, frames):
    return pipeline.run(advice["winner"], {"source.frames": frames}, seed=99, broker="memory")


def assert_keeps(summary, frames, residual, latency_s):
    errors = summary["frames"]["wrong"] + summary["frames"]["dropped"]
    assert errors <= residual * frames + 4 * (residual * frames) ** 0.5
    assert summary["latency_s"]["p99"] <= latency_s


def reasons(advice):
    return {each["family"]: each["reason"] for each in advice["left_out"]}


def test_bursts_with_no_time_to_retransmit_get_an_interleaved_code():
    bursts = {"type": "gilbert-elliott", "p": 1e-3, "burst_length": 32}
    advice, best = proven_winner(
        link(48, bursts, 1e6, "20 ms"), max_residual=1e-3, max_latency=0.04
    )
    assert best["efficiency"] > 0.869
    assert best["interleave"] == "auto"
    assert advice["stand_in"] is None
    assert "A retransmission takes over 60 ms" in reasons(advice)["arq"]
    assert_keeps(rerun(advice, 3000), 3000, 1e-3, 0.04)


def test_losses_with_little_time_get_a_code_across_frames():
    lossy = link(224, {"p": 1e-6}, 2e6, "15 ms", loss=0.05)
    advice, best = proven_winner(lossy, max_residual=1e-3, max_latency="50 ms")
    assert best["efficiency"] > 0.726
    assert best["packet_fec"]
    assert_keeps(rerun(advice, 30_000), 30_000, 1e-3, 0.05)


def test_without_that_code_a_narrow_window_beats_stop_and_wait():
    lossy = load_scenario(link(224, {"p": 1e-6}, 2e6, "15 ms", loss=0.05))
    space = Space(lossy, Limits(1e-3, 0.05))
    search = Search(space, Budget(1))
    plan = search.screen(FittedBch(space), Scheme.HYBRID, Goal(space.limits))
    assert plan.design.arq.window in (2, 3)
    summary = pipeline.run(
        plan.design.scenario(space).resolved(), {"source.frames": 2000}, seed=9, broker="memory"
    )
    assert summary["efficiency"] == pytest.approx(plan.efficiency, rel=0.05)
    assert summary["efficiency"] > 2 * 0.063
    assert_keeps(summary, 2000, 1e-3, 0.05)


@pytest.mark.parametrize(("radio", "most_bytes"), [("ieee-802.15.4", 127), ("lora-sf7", 255)])
def test_a_radio_gets_no_frame_that_it_cannot_send(radio, most_bytes):
    advice, _ = proven_winner(radio)
    summary, header_bits = rerun(advice, 20), advice["winner"]["frame"]["header_bits"]
    assert (
        summary["bits"]["sent"] / summary["transmissions"]["sent"] - header_bits <= 8 * most_bytes
    )
    assert advice["winner"]["link"]["duplex"] == "half"


def test_a_long_round_trip_gets_a_window_beyond_auto():
    far = link(48, {"p": 1e-3}, 2e6, "10 min")
    advice, best = proven_winner(far)
    assert best["efficiency"] > 0.870
    assert "hybrid" in [*reasons(advice), *(each["mode"] for each in advice["ranking"])]
    advice, best = proven_winner(far, {"mode": "hybrid"})
    assert best["efficiency"] > 0.870
    assert advice["winner"]["arq"]["window"] > 1200 * 2e6 / (best["payload_bits"] / 0.87) > 65_536


def test_a_safer_design_that_costs_next_to_nothing_is_shown(monkeypatch, drawn):
    monkeypatch.setattr(choice, "_SAFER_BY", (1e-6,))
    clean = link(304, {"p": 1e-10}, 1e9, "50 us")
    advice, best = proven_winner(clean, {"frame.payload_bytes": 1024})
    safer = advice["safer"]
    assert best["undetected"] == pytest.approx(8192e-10, rel=1e-3)
    assert safer["efficiency"] > 0.998 * best["efficiency"]
    theory = predict(load_scenario(safer["scenario"]))[Metric.UNDETECTED]
    assert safer["undetected"] == theory.value < 1e-12
    assert "about 8.2e-07 of its frames wrong" in " ".join(drawn(readable_advice(advice)))

    advice, best = proven_winner(clean, {"frame.payload_bytes": 1024}, max_undetected=1e-12)
    assert predict(load_scenario(advice["winner"]))[Metric.UNDETECTED].high <= 1e-12
    assert best["efficiency"] == pytest.approx(safer["efficiency"], rel=0.002)
