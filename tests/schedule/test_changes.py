"""What a schedule does to a run."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import noisylink
from pipeline.experiments.metrics import Metric
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.timeline import Timeline
from stages.chain import Role
from tests.fleet.test_stages import PROTOCOLS, Fleet
from tests.pipeline.runtime.test_run import results
from tests.start.peers import PATIENCE_S, two_way, udp_socket

MS = 1_000_000
EACH_MILLISECOND = {
    "code": "none",
    "frame": {"payload_bytes": 121, "crc": "CRC-32"},
    "channel": {"p": 0},
    "source": {"type": "random", "frames": 1000},
    "seed": 1,
}
OUTAGE = EACH_MILLISECOND | {
    "schedule": [{"at": "300 ms", "for": "250 ms", "set": {"link.loss": 1}}]
}
RESTLESS = [
    {"at": "7 ms", "for": "20 ms", "every": "53 ms", "set": {"link.delay": "1 ms"}},
    {"at": "9 ms", "for": "31 ms", "every": "70 ms", "set": {"channel.p": 5e-4, "link.loss": 0.2}},
    {"for": "15 ms", "every": "41 ms", "set": {"link.bit_rate": "3 Mbit/s", "link.jitter": "2 ms"}},
    {"at": "90 ms", "for": "50 ms", "set": {"link.feedback_loss": 0.3, "link.duty_cycle": 0.5}},
    {"at": "200 ms", "set": {"link.loss_burst": 3}},
]


def run(scenario, overrides=None, broker="memory", **files):
    return noisylink.run(scenario, overrides, broker=broker, **files)


def events_in(path):
    return [json.loads(line) for line in path.read_text().splitlines()[1:-1]]


def test_an_outage_drops_just_the_frames_that_start_in_it(mosquitto, start, tmp_path):
    summary = run(OUTAGE, events=tmp_path / "events")
    drops = [it["frame"] for it in events_in(tmp_path / "events") if it["event"] == "drop"]
    assert drops == list(range(300, 550))
    assert summary["changes"] == [
        {"link_time_s": 0.3, "set": {"link.loss": 1}, "scheduled": True},
        {"link_time_s": 0.55, "set": {"link.loss": 0}, "scheduled": True},
    ]
    assert summary["theory"]["transmissions"] is None
    assert results(run(OUTAGE, broker=mosquitto.url)) == results(summary)
    assert results(run(OUTAGE, {"clock": "real"}))["frames"] == summary["frames"]

    (file := tmp_path / "link.yaml").write_text(json.dumps(OUTAGE))
    flags = ["--broker", mosquitto.url, "--summary"]
    stages = [start("stage", role, file, *flags, tmp_path / role) for role in Role]
    assert [stage.status() for stage in stages] == [0] * 5
    assert results(json.loads((tmp_path / Role.SINK).read_text())) == results(summary)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_arq_rides_out_an_outage(protocol):
    summary = run(OUTAGE, {"mode": "arq", "arq.protocol": protocol})
    assert summary["transmissions"]["lost"] > 10
    assert summary["frames"]["delivered"] == 1000


@pytest.mark.parametrize("protocol", [None, *PROTOCOLS])
def test_no_result_depends_on_batches_or_the_broker(protocol, mosquitto):
    arq = {"mode": "arq", "arq": {"protocol": protocol, "max_retries": 2}} if protocol else {}
    scenario = EACH_MILLISECOND | arq | {"schedule": RESTLESS, "source": {"frames": 400}}
    expected = run(scenario)
    assert expected["frames"]["dropped"]
    for batch_frames, broker in (1, "memory"), (7, "memory"), (50, mosquitto.url):
        assert results(run(scenario, {"batch_frames": batch_frames}, broker)) == results(expected)
    assert results(run(expected["scenario"])) == results(expected)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_changing_delay_alone_causes_no_retransmission(protocol):
    schedule = [{"at": "5 ms", "for": "40 ms", "every": "97 ms", "set": {"link.delay": "80 ms"}}]
    keys = {"mode": "arq", "arq.protocol": protocol, "schedule": schedule}
    assert run(EACH_MILLISECOND, keys)["transmissions"]["repeats"] == 0


def test_efficiency_is_of_the_bit_rate_at_each_time():
    schedule = [{"at": "100 ms", "for": "100 ms", "set": {"link.bit_rate": "4 Mbit/s"}}]
    summary = run(EACH_MILLISECOND, {"link.delay": 0, "schedule": schedule})
    assert summary["link_seconds"] == 0.7
    assert summary["efficiency"] == pytest.approx(121 / 125)


def test_a_scheduled_channel_agrees_with_theory():
    schedule = [{"for": "1 s", "every": "4 s", "set": {"channel.p": 0.001}}]
    summary = run(EACH_MILLISECOND, {"source.frames": 40_000, "schedule": schedule})
    failure = 1 - 0.999**1000
    spread = math.sqrt(10_000 * failure * (1 - failure))
    assert abs(summary["frames"]["dropped"] - 10_000 * failure) < 4 * spread


ENTRIES = st.tuples(
    st.integers(0, 30), st.none() | st.integers(1, 12), st.none() | st.integers(12, 20)
)


@settings(max_examples=60)
@given(st.lists(ENTRIES, min_size=1, max_size=6), st.integers(0, 80))
def test_the_value_that_began_last_holds(entries, set_at):
    def by_the_rule(time, is_set):
        holding = [(set_at, 99, 99)] * is_set
        for number, (at, length, every) in enumerate(entries):
            for began in range(at, time + 1, every or 1000):
                holding += [(began, number, number + 1)] * (time < began + (length or 1000))
        return max(holding, default=(0, 0, 0))[2]

    keys = "at", "for", "every"
    schedule = [
        {key: f"{ms} ms" for key, ms in zip(keys, entry, strict=True) if ms is not None}
        | {"set": {"link.jitter": f"{number + 1} ns"}}
        for number, entry in enumerate(entries)
    ]
    timeline, until_ns = Timeline(load_scenario({"schedule": schedule})), 0
    for time in range(80):
        if time == set_at:
            timeline.change({"link.jitter": "99 ns"}, None, time * MS)
        if time == set_at or time * MS >= until_ns:
            link, until_ns = timeline.at(None, time * MS)
        assert link.path.jitter_ns == by_the_rule(time, time >= set_at)


async def test_an_entry_may_be_for_some_devices():
    schedule = [
        {"device": "far-*", "set": {"link.loss": 1}},
        {"at": "1 h", "set": {"link.loss": 1}},
    ]
    async with Fleet({"mode": "fec", "channel.p": 0, "schedule": schedule}).draining() as fleet:
        for device in ("far-1", "near-1"):
            fleet.put(device)
    assert [each["messages"]["dropped"] for each in fleet.devices.values()] == [1, 0]
    assert [change["device"] for change in fleet.tally.summary()["changes"]] == ["far-*"]


def test_a_key_changes_one_direction_and_set_wins_over_what_began_before():
    schedule = {"set": {"reverse.link.loss": 1}}
    with (
        udp_socket() as server,
        udp_socket() as client,
        noisylink.start(two_way(server), {"schedule": schedule}, broker="memory") as link,
    ):
        for reply in (b"lost", b"heard"):
            client.sendto(b"ping", link.address)
            server.sendto(reply, server.recvfrom(100)[1])
            link.drain(PATIENCE_S)
            link.set({"reverse.link.loss": 0})
        assert client.recv(100) == b"heard"
    assert link.summary()["changes"] == []
    assert link.summary()["reverse"]["changes"][0]["set"] == {"reverse.link.loss": 1}


def test_a_run_that_ends_before_its_schedule_says_so(capsys):
    run(OUTAGE, {"source.frames": 100})
    assert "before the first change" in capsys.readouterr().err


def test_a_comparison_keeps_the_schedule_and_gives_no_theory():
    base = EACH_MILLISECOND | {
        "schedule": {"for": "10 ms", "every": "40 ms", "set": {"link.loss": 1}}
    }
    (row,) = noisylink.compare({"base": base, "stop": {"errors": 500}}, workers=1)["rows"]
    dropped = row["metrics"][Metric.DROPPED]
    assert dropped["value"] == pytest.approx(0.25, abs=0.01)
    assert dropped["theory"] is None
    with pytest.raises(noisylink.InputError, match="schedule=none"):
        noisylink.advise(base)
