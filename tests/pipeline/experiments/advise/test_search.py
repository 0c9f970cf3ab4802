import itertools

import numpy as np
import pytest

from pipeline.errors import InputError
from pipeline.experiments.advise.arq_plans import ArqPlanner
from pipeline.experiments.advise.budget import Budget
from pipeline.experiments.advise.choice import choose
from pipeline.experiments.advise.designs import Design, Scheme
from pipeline.experiments.advise.families import families
from pipeline.experiments.advise.fitted_codes import FittedBch, FittedReedSolomon
from pipeline.experiments.advise.framed_link import FramedLink
from pipeline.experiments.advise.framings import Recipe
from pipeline.experiments.advise.goals import Goal
from pipeline.experiments.advise.screening import screened
from pipeline.experiments.advise.search import Search
from pipeline.experiments.advise.space import Space, fixed_keys
from pipeline.experiments.advise.theory import theory_rates
from pipeline.experiments.limits import Limits
from pipeline.experiments.metrics import Metric
from pipeline.experiments.sweep.measuring import measure
from pipeline.experiments.sweep.predictions import predict
from pipeline.scenario.building import build_link, coded_frame_bits
from pipeline.scenario.loading import load_scenario
from stages.stats.theory import Effort

BURSTS = {"channel": {"type": "gilbert-elliott", "p": 2e-3, "burst_length": 20}}


def space_of(keys, limits=None, fixed=()):
    return Space(load_scenario({}, keys), limits or Limits(1e-6), fixed)


@pytest.mark.parametrize("family", [FittedBch, FittedReedSolomon])
@pytest.mark.parametrize("fixed", [{}, {"frame.payload_bits": 301}])
def test_a_fitted_code_is_the_one_that_gets_built(family, fixed):
    space, rng, fitted = space_of(fixed, fixed=list(fixed)), np.random.default_rng(1), 0
    for _ in range(25):
        room, strength = int(2 ** rng.uniform(5, 12)), int(rng.integers(1, 9))
        framing = family(space).fit(Recipe(room, strength, "CRC-8/SMBUS", "none"))
        if framing:
            link, fitted = build_link(Design(framing).scenario(space)), fitted + 1
            assert coded_frame_bits(link) == framing.coded_bits
            assert (framing.length if fixed else framing.coded_bits) <= room
            assert (link.decoder.sharp_radius, link.payload_bits) == (
                strength,
                framing.payload_bits,
            )
    assert fitted > 8


@pytest.mark.parametrize("keys", [{"channel.p": 2e-3}, BURSTS])
@pytest.mark.parametrize("interleave", ["none", "auto"])
def test_screening_brackets_the_exact_theory(keys, interleave):
    space = space_of(keys)
    framing = FittedReedSolomon(space).fit(Recipe(3 * 2040, 3, None, interleave))
    best, worst = screened(space, framing, None)
    exact = theory_rates(space, framing, Effort.FORMULAS).failed
    assert 0.8 * best.failed < exact <= worst.failed * (1 + 1e-9) <= 3 * best.failed * (1 + 1e-9)


def test_the_best_plain_fec_is_that_of_an_exhaustive_search():
    keys = {"channel.p": 3e-3, "frame": {"header_bits": 40, "max_bytes": 31}, "mode": "fec"}
    best = 0
    for n, t in itertools.product(range(128, 249), range(1, 9)):
        if (n - 8 * t) % 8 == 0:
            code = {"code": {"type": "bch", "n": n, "k": n - 8 * t}}
            code["frame.payload_bits"] = n - 8 * t
            theory = predict(load_scenario({}, keys | code), Effort.FORMULAS)
            if theory[Metric.RESIDUAL_FRAMES].value <= 1e-5:
                best = max(best, theory[Metric.EFFICIENCY].value)
    found = choose(
        space_of(keys | {"frame.payload_bytes": 1}, Limits(1e-5), ["mode", "packet_fec"])
    )
    assert found.ranking[0].efficiency == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"link.jitter": "1 ms", "link.feedback_loss": 0.1},
        {"link.duplex": "half", "arq.window": 6, "arq.ack_bits": 40},
        {"link.duty_cycle": 0.3},
        {"link.loss_burst": 2, "arq.max_retries": 5},
        {"arq.protocol": "stop-and-wait"},
    ],
)
def test_the_bounds_on_arq_hold_in_a_run(keys):
    usual = {"code": "none", "channel.p": 5e-4, "link": {"delay": "1 ms", "loss": 0.1}, "seed": 1}
    keys = usual | {"arq.max_retries": 2, "broker": "memory"} | keys
    space = space_of(keys, fixed=list(keys))
    framing = families(space)[0].fit(Recipe(256, 0, "CRC-16/KERMIT", "none"))
    framed = FramedLink(
        space, Goal(space.limits), framing, theory_rates(space, framing, Effort.QUICK)
    )
    dropped, _, latency_s = ArqPlanner(framed).bounds(space.arq)
    row = measure(Design(framing, arq=space.arq).scenario(space), errors=2000, max_frames=2000)
    assert row["metrics"][Metric.DROPPED]["low"] <= dropped < 0.2
    assert latency_s / 3 < row["metrics"][Metric.LATENCY_P99]["value"] <= latency_s


def test_a_code_that_always_fails_is_not_hoped_to_pass_shorter_frames():
    search = Search(space_of({"channel.p": 0.5, "code": "conv-k3"}, fixed=["code"]), Budget(9))
    framing = search.families[0].fit(Recipe(24, 0, None, "none"))
    assert search.estimator.rough(framing)[1].failed > 1 - 2**-8


def test_what_is_set_is_not_searched():
    keys = {"frame": "{payload_bits: 50}", "Mode": "arq", "arq.protocol": "go-back-n"}
    keys |= {"arq.window": 5, "frame.interleave": 3}
    trials = choose(space_of(keys, Limits(1e-2), fixed_keys(keys))).selection.trials
    assert {
        (s.frame.bits, s.frame.interleave, s.mode, s.arq.protocol, s.arq.window)
        for s in (trial.scenario for trial in trials)
    } == {(50, 3, "arq", "go-back-n", 5)}


def test_codes_that_cannot_correct_as_many_as_is_set_are_left_out():
    space = space_of({"code": "repetition-5", "correct": 2}, fixed=["correct"])
    assert {each.name: list(each.strengths) for each in families(space)} == {
        "bch": [2],
        "reed-solomon": [2],
        "own": [0],
    }


def test_designs_whose_run_would_never_end_are_left_out():
    keys = {"channel.p": 0.5, "arq.max_retries": "unlimited"}
    search = Search(space_of(keys, fixed=list(keys)), Budget(1))
    assert search.screen(search.families[0], Scheme.ARQ, Goal(Limits(1e-6))) is None
    assert search.screen(search.families[0], Scheme.FEC, Goal(Limits(1e-6)))
    keys |= {"mode": "arq", "frame.payload_bytes": 8}
    with pytest.raises(InputError, match="no run would end"):
        choose(space_of(keys, fixed=list(keys)))
