import json

import pytest

import noisylink
from pipeline import check
from pipeline.errors import InputError
from pipeline.runtime.job import plan_job
from pipeline.scenario.changing import checked_changes
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.schema import scenario_schema

UDP = {"source": {"listen": 1000}, "sink": {"to": 1001}}
MQTT = {"source": {"topic": "up/#"}, "sink": {"prefix": "received"}}
VIRTUAL = {"port": "pty", "symlink": "a"}
BACK = {"source": {"topic": "down/#"}, "sink": {"prefix": "delivered"}}


def test_the_way_back_is_the_way_there_but_for_what_differs():
    differences = {"channel": {"p": 0.004}, "link": {"bit_rate": "10 kbit/s"}, "frame.crc": "none"}
    keys = UDP | {"link": {"delay": "7 ms"}, "frame": {"crc": "CRC-32"}, "reverse": differences}
    there = load_scenario(keys, {"code": "golay-23-12", "reverse.link.loss": "1%"})
    back = there.reverse
    assert (back.channel.p, back.link.bit_rate, back.link.loss) == (0.004, 10_000, 0.01)
    assert (back.link.delay, back.code, back.frame.crc) == (7_000_000, there.code, None)
    assert (there.link.bit_rate, there.link.loss, back.clock) == (1e6, 0, "real")


@pytest.mark.parametrize(
    "source",
    [
        *("udp", "tcp", "serial", "tun"),
        MQTT | {"frame": {"crc": "CRC-32"}, "reverse": BACK | {"frame": {"crc": "none"}}},
        UDP | {"reverse": {"frame": {"payload_bits": 9}, "channel": {"type": "erasure", "p": 0.1}}},
    ],
)
def test_a_summarys_scenario_loads_back_and_fits_the_schema(source):
    import jsonschema

    keys = json.loads(json.dumps(load_scenario(source).resolved()))
    assert load_scenario(keys).resolved() == keys
    assert load_scenario(keys).reverse.frame == load_scenario(source).reverse.frame
    typed = {key: each for key, each in keys["reverse"].items() if key in ("mode", "link")}
    jsonschema.validate({"reverse": typed}, scenario_schema())


def test_a_one_way_scenario_says_nothing_of_a_way_back():
    for scenario in (load_scenario(UDP), load_scenario("udp", {"reverse": "none"})):
        assert (scenario.source.type, scenario.sink.type) == ("udp", "udp")
        assert "reverse" not in scenario.resolved()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"reverse": "same"}, "reverse: A way back needs a live source"),
        ({"source": {"listen": 1}, "reverse": "same"}, "no sink to reply"),
        ({"source": VIRTUAL, "sink": VIRTUAL}, "each port its own"),
        (UDP | {"reverse": "twice"}, "Expected same, or the keys that differ"),
        (UDP | {"reverse": {"seed": 1}}, "reverse.seed: Unknown key"),
        (UDP | {"reverse": {"delay": "1 ms"}}, "Did you mean link.delay"),
        (UDP | {"reverse": {"channel": {"p": 2}}}, "reverse.channel.p: "),
        (UDP | {"reverse": {"source": "random"}}, "reverse.source: The way back needs a live"),
        (MQTT | {"reverse": "same"}, "reverse.source: This key is required"),
        (MQTT | {"reverse": {"source": BACK["source"]}}, "reverse.sink: This key is required"),
        (MQTT | {"reverse": BACK | {"sink": {"prefix": "up"}}}, "reverse.sink.prefix: .* feed"),
        (MQTT | {"reverse": BACK | {"source": {"topic": "received/#"}}}, "would feed"),
        (MQTT | {"reverse": BACK | {"source": {"topic": "noisylink/+/reverse/#"}}}, "link's own"),
        ({"source": {"type": "tcp", "listen": 1}, "sink": {"to": 2}}, "that type at both ends"),
        ({"source": {"type": "tcp", "listen": 1}, "sink": {"type": "tcp", "to": 1}}, "would feed"),
        ({"source": "tun", "sink": "tun", "reverse": "none"}, "always two-way"),
        ({"source": "tun", "sink": "tun", "reverse": BACK}, "serves both ways itself"),
        ({"source": "tun", "sink": {"address": "10.77.0.1/30"}}, "another address"),
        ({"source": "tun", "sink": {"address": "192.168.9.9/30"}}, "another address"),
        ({"source": "tun", "sink": {"address": "10.77.0.3/30"}}, "10.77.0.1 to 10.77.0.2"),
        ({"source": {"address": "10.77.0.1"}, "sink": "tun"}, "as in 10.77.0.1/30"),
        ({"source": {"port": "COM3", "symlink": "a"}}, "Only a virtual port"),
        ({"source": {"port": "pty", "gap": "3.5"}}, "needs a unit"),
        ({"source": {"port": "pty", "stop_bits": 3}}, "1, 1.5 or 2"),
    ],
)
def test_what_cannot_work_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(keys)


def test_an_error_on_the_way_back_names_its_line(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("source: {listen: 1}\nsink: {to: 2}\nreverse:\n  link:\n    delay: soon\n")
    with pytest.raises(InputError, match=r"a\.yaml:5: reverse\.link\.delay: "):
        noisylink.check(path)


def test_a_comparison_says_that_it_leaves_the_way_back_out(capsys):
    experiment = {"base": "tcp", "stop": {"max_frames": 100}}
    [row] = noisylink.compare(experiment, workers=1)["rows"]
    assert row["frames"] >= 100
    assert "forward direction alone" in capsys.readouterr().err


def test_the_gap_follows_from_a_characters_time():
    port = load_scenario({"source": {"port": "a", "baud": 9600, "parity": "E"}}).source
    assert port.gap_s == pytest.approx(3.5 * 11 / 9600)
    assert load_scenario({"source": {"port": "a", "gap": "5ms"}}).source.gap_s == 0.005


@pytest.mark.parametrize(
    ("back", "clash"),
    [
        ("sink: {type: file, path: link.yaml}", "scenario and the reverse output"),
        ("sink: {type: file, path: kept}", "reverse output and the summary"),
        ("channel: {type: trace, path: kept}", "replayed trace and the summary"),
    ],
)
def test_the_way_backs_files_are_not_written_over(back, clash, tmp_path):
    (tmp_path / "kept").write_text("transmission,bit\n0,1\n")
    scenario = tmp_path / "link.yaml"
    scenario.write_text(f"source: {{listen: 1}}\nsink: {{to: 2}}\nreverse: {{{back}}}")
    with pytest.raises(InputError, match=clash):
        plan_job(scenario, None, summary=tmp_path / "kept")


def test_an_empty_reverse_is_not_taken_for_none(tmp_path):
    (tmp_path / "link.yaml").write_text("source: {listen: 1}\nsink: {to: 2}\nreverse:\nmode: fec")
    with pytest.raises(InputError, match=r":3: reverse: It is empty"):
        load_scenario(tmp_path / "link.yaml")


def test_a_one_way_link_has_no_way_back_to_change():
    with pytest.raises(InputError, match="has no way back"):
        checked_changes(load_scenario(UDP), {"reverse.channel.p": 0.1})


def test_a_framing_that_was_forgotten_is_warned_of(tmp_path):
    ends = "source: {port: COM3, framing: gap}\nsink: {port: COM4, gap: 20 ms}"
    (tmp_path / "link.yaml").write_text(ends)
    gap, framing = check(tmp_path / "link.yaml").warnings
    assert "sink.gap has no effect" in gap
    assert "sink.framing is lines" in framing
