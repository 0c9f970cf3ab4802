import json
import os
from pathlib import Path

import pytest

import pipeline
from noisylink import advise
from pipeline.experiments.advise.caveats import caveats
from pipeline.experiments.advise.error_rates import ErrorEstimator
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.terminal import readable_advice
from pipeline.experiments.limits import Limits
from pipeline.experiments.metrics import Metric
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.warnings import scenario_warnings
from tests.pipeline.cli.conftest import noisylink  # noqa: F401

# ruff: noqa: F811

LINK = {"channel": {"p": 0.004}, "link": {"bit_rate": "250 kbit/s", "delay": "20 ms"}}
QUICK = "--set mode=fec --set code=none --set channel.p=1e-4 --max-residual 0.01"


def test_the_written_winner_meets_the_limits_in_a_run_of_its_own(tmp_path):
    out = tmp_path / "winner.yaml"
    advice = advise(LINK, max_residual=2e-3, max_latency="150 ms", out=out)
    assert load_scenario(out) == load_scenario(advice["winner"])
    assert scenario_warnings(load_scenario(out)) == []
    summary = pipeline.run(out, {"source.frames": 20_000}, seed=99, broker="memory")
    assert summary["frames"]["wrong"] + summary["frames"]["dropped"] <= 2e-3 * 20_000
    assert summary["latency_s"]["p99"] <= 0.15
    efficiencies = [entry["efficiency"] for entry in advice["ranking"] if entry["proven"]]
    assert efficiencies == sorted(efficiencies, reverse=True)
    assert summary["efficiency"] == pytest.approx(efficiencies[0], rel=0.03)


def test_the_winner_keeps_what_is_the_users_but_no_password(tmp_path):
    own = LINK | {
        "name": "a: [b]",
        "code": {"type": "linear", "parity": ["011", "101", "110"]},
        "frame": {"header_bits": 40},
        "arq": {"ack_bits": 24},
        "source": {"type": "file", "path": str(tmp_path / "in put")},
        "sink": {"type": "file", "path": str(tmp_path / "0011")},
        "broker": "mqtt://ann:hunter2@127.0.0.1:1",
    }
    out = tmp_path / "winner.yaml"
    advice = advise(own, {"code.layout": "message-first", "mode": "hybrid"}, out=out)
    assert "hunter2" not in out.read_text() + json.dumps(advice)
    before, after = load_scenario(own), load_scenario(out)
    for key in ("name", "code", "channel", "link", "source", "sink", "seed"):
        assert getattr(after, key) == getattr(before, key)
    assert (after.frame.header_bits, after.arq.ack_bits) == (40, 24)
    assert after.broker.url == "mqtt://ann@127.0.0.1:1"
    assert not {"clock", "seed", "topic_prefix", "correct"} & set(advice["winner"])


def test_a_design_that_its_run_contradicts_does_not_win(monkeypatch):
    def too_hopeful(self, framing, precise=ErrorEstimator.precise):
        return precise(self, framing)._replace(missed=0.0, most_missed=0.0)

    monkeypatch.setattr(ErrorEstimator, "precise", too_hopeful)
    monkeypatch.setattr(
        ErrorEstimator, "rough", lambda self, framing: (too_hopeful(self, framing),) * 2
    )
    keys = {"mode": "arq", "frame.crc": "none", "frame.payload_bytes": 4, "channel.p": 0.03}
    ranking = advise(LINK | {"code": "parity-9-8"}, keys, max_residual=0.02)["ranking"]
    assert ranking[0]["proven"]
    assert ranking[-1]["efficiency"] > ranking[0]["efficiency"]
    assert ranking[-1]["findings"][Metric.RESIDUAL_FRAMES]["met"] is False


def test_an_unproven_design_never_wins_over_a_proven_one(drawn):
    # Go-back-N in bursts has no theory to prove it, and a run cannot show 1e-9.
    keys = {"arq.protocol": "go-back-n", "code": "hamming-15-11", "frame.payload_bytes": 9}
    bursts = {"type": "gilbert-elliott", "p": 1e-4, "burst_length": 2}
    scenario = {"channel": bursts, "link": {"delay": 0}}
    advice = advise(scenario, keys, max_residual=1e-9)
    best, *others = advice["ranking"]
    better = [each for each in others if each["efficiency"] > best["efficiency"]]
    assert best["proven"]
    assert better
    assert not any(each["proven"] for each in better)
    assert "more efficient, but is unproven" in " ".join(drawn(readable_advice(advice)))


def test_a_channel_without_theory_is_searched_by_runs():
    # Two errors side by side defeat a Hamming code, which on a BSC this quiet would be enough.
    flips = {number: [0, 1] for number in range(0, 100_000, 50)}
    scenario = LINK | {"channel": {"type": "script", "flips": flips}}
    keys = {"code": "hamming-15-11", "frame.payload_bytes": 32, "frame.interleave": "none"}
    advice = advise(scenario, keys | {"arq.combining": "none"}, max_residual=2e-3)
    assert advice["stand_in"] == {"p": 120 / (3000 * 256), "loss": 0}
    best = advice["ranking"][0]
    assert best["mode"] != "fec" or best["packet_fec"]
    run = best["metrics"][Metric.EFFICIENCY]
    assert run["low"] <= best["efficiency"] <= run["high"]
    assert best["findings"][Metric.RESIDUAL_FRAMES]["evidence"] == "run"


def test_combining_wins_where_a_lone_copy_seldom_gets_through():
    keys = {"code": "none", "frame": {"payload_bytes": 8, "crc": "CRC-32"}, "link.delay": "1 ms"}
    best = advise({"channel": {"p": 0.04}}, keys, max_residual=0.01)["ranking"][0]
    assert (best["combining"], best["proven"]) == ("chase", True)
    assert best["efficiency"] > 5 * 64 / 96 * 0.96**96  # That of selective repeat alone.


def test_soft_decisions_have_no_theory_and_a_run_gives_the_bound():
    soft = {"channel": {"type": "awgn", "esn0": "-1 dB", "decisions": "soft"}}
    keys = {"code": "ccsds-128-64", "frame.payload_bytes": 4, "arq.combining": "none"}
    advice = advise(soft | {"link": {"delay": "1 ms"}}, keys, max_residual=1e-6)
    best = advice["ranking"][0]
    assert (best["mode"], best["proven"]) == ("hybrid", True)
    assert best["findings"][Metric.RESIDUAL_FRAMES]["evidence"] == "bound"
    summary = pipeline.run(advice["winner"], {"source.frames": 3000}, seed=9, broker="memory")
    assert summary["frames"]["wrong"] + summary["frames"]["dropped"] == 0
    assert summary["efficiency"] == pytest.approx(best["efficiency"], rel=0.05)


def test_a_rate_carries_in_and_the_latency_includes_the_queue():
    # Frames of 256 us, 0.8 of the time: the M/D/1 queue's p99 wait is 10.4 of them.
    scenario = {
        "channel": {"p": 0},
        "link": {"delay": 0},
        "source": {"type": "random", "rate": 3125},
    }
    advice = advise(scenario, {"mode": "fec"}, max_latency="3 ms")
    best = advice["ranking"][0]
    assert load_scenario(advice["winner"]).source.rate == advice["rate"] == 3125
    assert (best["payload_bits"], best["efficiency"]) == (256, 1)
    assert best["findings"]["load"]["value"] == pytest.approx(0.8)
    assert best["metrics"][Metric.LATENCY_P99]["theory"] == pytest.approx(11.4 * 256e-6, rel=0.01)
    assert advise(scenario, {"mode": "fec"}, max_latency="1 ms")["winner"] is None
    assert advise(scenario, {"mode": "fec", "source.rate": 4000})["winner"] is None


def traced(tmp_path, length, at_end):
    """Every tenth transmission has an error within its first 200 bits."""
    rows = "".join(f"{number},{199 - number % 200}\n" for number in range(0, length, 10))
    (tmp_path / "t.csv").write_text(f"transmission,flipped\n{rows}{length - 1},\n")
    channel = {"type": "trace", "path": str(tmp_path / "t.csv"), "at_end": at_end}
    return {"channel": channel, "frame": {"payload_bytes": 8, "header_bits": 200}}


@pytest.mark.parametrize(
    ("length", "at_end", "is_proven"),
    [(2000, "fail", True), (100, "fail", False), (100, "repeat", False), (100, "clean", False)],
)
def test_a_trace_proves_no_more_than_it_holds(tmp_path, length, at_end, is_proven):
    keys = {"code": "none", "mode": "arq", "arq.combining": "none", "link.delay": "1 ms"}
    advice = advise(traced(tmp_path, length, at_end), keys, max_residual=0.01)
    best = advice["ranking"][0]
    assert (best["proven"], best["payload_bits"]) == (is_proven, 200 - 8)
    assert best["metrics"][Metric.RESIDUAL_FRAMES]["high"] > 3 / length
    assert best["efficiency"] == pytest.approx(0.9 * 192 / 400, rel=0.02)
    assert load_scenario(advice["winner"]).channel.at_end == at_end


LOSSY = {"code": "none", "link.loss": 0.05, "channel.p": 0, "frame.payload_bytes": 8}


def test_a_way_back_that_is_the_same_stays_so():
    winner = advise("udp", LOSSY, max_residual=1e-3, max_latency="28 ms")["winner"]
    assert (winner["reverse"], "packet_fec" in winner) == ("same", True)
    keys = LOSSY | {"mode": "arq", "link.duty_cycle": 0.001}
    winner = advise("udp", keys, max_residual=1e-3)["winner"]
    assert (winner["reverse"], winner["arq"]["protocol"]) == ("same", "stop-and-wait")


def test_a_way_back_that_differs_keeps_its_design():
    keys = LOSSY | {"reverse.link.delay": "1 ms"}
    winner = load_scenario(advise("udp", keys, max_residual=1e-3, max_latency="28 ms")["winner"])
    assert winner.packet_fec
    assert winner.resolved()["reverse"] == load_scenario("udp", keys).resolved()["reverse"] | {
        "packet_fec": "none"
    }


def test_no_window_is_wider_than_one_where_the_silence_outlasts_the_round_trip():
    best = advise("lora-sf7-eu868", {"code": "none", "mode": "arq"})["ranking"][0]
    assert best["protocol"] == "stop-and-wait"


@pytest.mark.parametrize(
    ("scenario", "keys", "caveat"),
    [
        ("arq", {}, None),
        ("arq", {"link.delay": "2 s"}, "link.delay alone is 2"),
        ("arq", {"arq.protocol": "go-back-n"}, "set mode too"),
        ("arq", {"arq.protocol": "go-back-n", "mode": "arq"}, None),
        ("arq", {"arq.ack_bits": 40}, None),
        ("udp", {"frame.payload_bytes": 8}, None),
        ("udp", {"frame.payload_bytes": 8, "reverse.channel.p": 0.1}, "The way back differs"),
    ],
)
def test_what_the_advice_does_not_cover_is_said(scenario, keys, caveat):
    said = list(caveats(Space(load_scenario(scenario, keys), Limits(latency_s=1), list(keys))))
    assert [caveat in each for each in said] == [True] * bool(caveat)


def test_without_out_it_overwrites_nothing(noisylink):
    Path("fec-advised.yaml").write_text("mine")
    status, out, _ = noisylink(f"advise fec {QUICK}")
    assert status == 0
    assert "fec-advised-2.yaml" in out
    assert Path("fec-advised.yaml").read_text() == "mine"
    assert load_scenario("fec-advised-2.yaml").code.type == "none"


def test_the_winner_alone_goes_to_standard_output(noisylink):
    _, out, err = noisylink(f"advise fec {QUICK} --out -")
    Path("piped.yaml").write_text(out)
    assert load_scenario("piped.yaml").channel.p == 1e-4
    assert "efficiency" in err


def test_limits_out_of_reach_give_the_nearest_and_no_file(noisylink):
    Path("old.yaml").write_text("mine")
    line = f"advise fec {QUICK} --max-latency 1ms --out old.yaml"
    status, out, _ = noisylink(line)
    assert status == 0
    assert "no design was found" in out
    advice = json.loads(noisylink(f"{line} --json").out)
    assert (advice["winner"], advice["out"]) == (None, None)
    assert advice["ranking"][0]["payload_bits"] == 8  # The shortest frame arrives soonest.
    assert os.listdir() == ["old.yaml"]
    assert Path("old.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--max-residual 2", "--max-residual: "),
        ("--max-residual 0", "--max-residual: "),
        ("--max-undetected 0", "--max-undetected: "),
        ("--max-latency 50", "needs a unit"),
        ("--max-latency 0", "--max-latency: "),
        ("--set channel.type=external", "needs a channel.broker"),
        ("--out link.yaml", "both one file"),
        ("--out nowhere/x.yaml", "no such folder"),
        ("--out - --json", "both use standard output"),
    ],
)
def test_bad_usage_names_its_cause(noisylink, arguments, complaint):
    Path("link.yaml").write_text("mode: fec\n")
    status, _, err = noisylink(f"advise link.yaml {arguments}")
    assert status == 2
    assert complaint in " ".join(err.split())
    assert os.listdir() == ["link.yaml"]
