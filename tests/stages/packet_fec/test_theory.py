import math
from collections import Counter
from itertools import product

import pytest
from scipy.stats import binom

import noisylink
from coding.outcomes import Probabilities
from pipeline.experiments.metrics import Metric
from stages.settings import PacketFec, PathParams
from stages.stats.theory import formulas_of
from tests.stages.links import make_link

SLOT_S = 256e-6


@pytest.mark.parametrize(("k", "n"), [(1, 3), (3, 4), (4, 7)])
def test_the_formulas_agree_with_every_pattern_of_outcomes(k, n):
    outcomes = {"right": 0.69, "wrong": 0.01, "erased": 0.3}
    fates, waits = Counter(), Counter()
    for pattern in product(outcomes, repeat=n):
        share = math.prod(map(outcomes.get, pattern)) / k
        used = [at for at, each in enumerate(pattern) if each != "erased"][:k]
        for at, own in enumerate(pattern[:k]):
            if own == "erased" and len(used) < k:
                fates["dropped"] += share
                continue
            sources = used if own == "erased" else [at]
            fates["recovered"] += share * (own == "erased")
            fates["wrong"] += share * any(pattern[each] == "wrong" for each in sources)
            end = used[-1] if len(used) == k else n - 1
            waits[end - at if "erased" in pattern[: at + 1] else 0] += share
    link = make_link(path=PathParams(1e6, 0), packet_fec=PacketFec(k, n, 0))
    formulas = formulas_of(link, Probabilities(0.69, 0, 0.1, 0.01, 0, 0.2))
    assert {fate: getattr(formulas, fate)() for fate in fates} == pytest.approx(fates)
    reached = 0
    for wait in sorted(waits):
        before, reached = reached, reached + waits[wait] / waits.total()
        for share in (before + 1e-9, reached - 1e-9):
            assert formulas.latency_s(share).value == pytest.approx((1 + wait) * SLOT_S)


@pytest.mark.parametrize(("k", "n", "loss", "p"), [(16, 20, 0.1, 0), (28, 34, 0.05, 2e-4)])
def test_a_run_drops_what_the_formula_says(k, n, loss, p):
    frames = 10_000 * k
    scenario = {
        "code": "none",
        "frame": {"crc": "CRC-32"},
        "channel": {"p": p},
        "link": {"loss": loss},
        "packet_fec": {"k": k, "n": n},
        "source": {"frames": frames},
    }
    summary = noisylink.run(scenario, seed=1, broker="memory")
    q = 1 - (1 - loss) * (1 - p) ** 288
    expected = q * binom.sf(n - k - 1, n - 1, q)
    assert summary["theory"]["frames"]["dropped"] == pytest.approx(expected)
    # A block that fails drops at most k frames, and seldom more than twice n - k + 1.
    spread = math.sqrt(frames * expected * 2 * (n - k + 1))
    assert abs(summary["frames"]["dropped"] - frames * expected) < 4 * spread
    assert summary["efficiency"] == pytest.approx(summary["theory"]["efficiency"], rel=0.003)


def test_a_comparison_has_its_theory_within_its_intervals():
    base = {"code": "none", "channel": {"p": 0}, "link": {"loss": 0.08}}
    schemes = {"blocks": {"packet_fec": {"k": 10, "n": 13}}}
    experiment = {"base": base, "schemes": schemes, "stop": {"errors": 2000}}
    (row,) = noisylink.compare(experiment, workers=1)["rows"]
    for metric in {*Metric} - {Metric.RESIDUAL_BITS}:
        cell = row["metrics"][metric]
        assert cell["low"] - 1e-9 <= cell["theory"] <= cell["high"] + 1e-9, metric
