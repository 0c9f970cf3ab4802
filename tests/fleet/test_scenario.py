import re

import pytest

from pipeline import InputError, check, run
from pipeline.scenario.changing import checked_changes
from pipeline.scenario.devices import Devices
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.timeline import Timeline

UDP = {"source": {"listen": 5683}, "sink": {"to": 15683}}
BURSTS = {"type": "gilbert-elliott", "p": 0.01, "burst_length": 8}
COMMANDS = {"source": {"type": "mqtt", "topic": "commands/#"}, "sink": {"prefix": "delivered"}}


def of(scenario, device, way=0):
    return Timeline(scenario.directions[way]).scenario_at(device, 0)


@pytest.mark.parametrize(
    ("pattern", "topic", "device"),
    [
        ("sensors/{id}/#", "sensors/a", "a"),
        ("sensors/{id}/#", "sensors/a.b (1)/c/d", "a.b (1)"),
        ("sensors/{id}/#", "sensors", None),
        ("sensors/{id}/#", "sensors//c", None),
        ("sensors/{id}/#", "sensors/" + "x" * 201, None),
        ("sensors/{id}", "sensors/a/b", None),
        ("v3/+/devices/{id}/up", "v3/app@ttn/devices/eui-1/up", "eui-1"),
        ("a.c/{id}", "abc/d", None),
        (["up/{id}", "down/+/{id}"], "down/x/b", "b"),
    ],
)
def test_a_topic_names_its_device(pattern, topic, device):
    assert Devices(id=pattern).device_of({"topic": topic}) == device


def test_an_address_names_its_device():
    assert Devices().device_at(("::ffff:10.0.0.7", 4000, 0, 0)) == "10.0.0.7"
    assert Devices(id="address:port").device_at(("::1", 4000, 0, 0)) == "[::1]:4000"


def test_later_settings_win_key_by_key():
    settings = {
        "far-7": {"channel": {"p": 0.3}, "link": {"jitter": "1 ms"}},
        "far-*": {"channel.p": "0.4%", "link": {"delay": "200 ms"}},
        "*-7": {"link": {"delay": "1 s"}},
    }
    scenario = load_scenario("fleet", {"devices.settings": settings})
    seven = of(scenario, "far-7")
    assert (seven.channel.p, seven.link.delay, seven.link.jitter) == (0.004, 10**9, 10**6)
    assert of(scenario, "far-1").link.delay == 2 * 10**8
    assert of(scenario, "Far-1").channel.p == 0.001
    assert load_scenario(scenario.resolved()) == scenario


def test_a_channel_keeps_its_type_unless_the_keys_name_another():
    settings = {"a": {"channel": {"p": 0.02}}, "b": {"channel": {"ebn0": "3 dB"}}}
    scenario = load_scenario(UDP | {"channel": BURSTS, "devices": {"settings": settings}})
    assert (of(scenario, "a").channel.p, of(scenario, "a").channel.burst_length) == (0.02, 8)
    assert of(scenario, "b").channel.type == "awgn"
    assert checked_changes(scenario, {"channel.ebn0": "5 dB"}) == {"channel.ebn0": 5}


def test_settings_hold_both_ways_but_where_the_way_back_differs():
    own = {"link": {"delay": "1 s", "bit_rate": 5000, "loss": 0.1}, "reverse.link.loss": 0.2}
    keys = {"reverse": {"link": {"bit_rate": 100}}, "devices": {"settings": {"a": own}}}
    scenario = load_scenario(UDP | keys)
    links = [of(scenario, "a", way).link for way in (0, 1)]
    assert [(it.delay, it.bit_rate, it.loss) for it in links] == [(1e9, 5000, 0.1), (1e9, 100, 0.2)]
    assert load_scenario(scenario.resolved()) == scenario


def test_an_override_may_name_a_device_with_dots():
    scenario = load_scenario(UDP, {"devices.settings.10.0.0.7.link.loss": "5%"})
    assert of(scenario, "10.0.0.7").link.loss == 0.05


def test_an_override_tells_ids_apart_that_differ_in_case_or_dashes():
    keys = UDP | {"devices": {"settings": {"a-1": {"link": {"loss": 0.1}}}}}
    scenario = load_scenario(keys, {"devices.settings.A_1.link.loss": 0.2})
    assert [of(scenario, device).link.loss for device in ("a-1", "A_1")] == [0.1, 0.2]


def test_settings_that_clash_only_together_are_warned_of(capsys):
    settings = {"a*": {"channel": {"p": 0.4}}, "*b": {"channel": {"p_bad": 0.1}}}
    scenario = load_scenario(UDP | {"channel": BURSTS, "devices": {"settings": settings}})
    assert of(scenario, "ab").channel.p_bad == 0.5
    assert "clash" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source": "random"}, "that of the link is random"),
        ({"sink": {"type": "file", "path": "out"}}, "mix the frames"),
        ({"channel": "external"}, "One radio"),
        ({"devices.settings": {"a": {"channel": "external"}}}, "One radio"),
        ({"devices.id": "address"}, 'Give one such as "sensors/{id}/#"'),
        ({"devices.id": "sensors/dev-{id}"}, "must fill one level"),
        ({"devices.id": "sensors/#/{id}"}, "# must come last"),
        ({"devices.max": 0}, "from 1 to 100000"),
        ({"source": {"listen": 5683}}, "has no topic"),
        ({"reverse": COMMANDS}, 'such as "commands/{id}/#", in a list'),
        ({"devices.settings": {"a": {"code": "none"}}}, "settings.a.code: Expected channel, link"),
        ({"devices.settings": {"a": {"delay": "1 s"}}}, "Did you mean link.delay?"),
        ({"devices.settings": {"a": {"link": {"los": 1}}}}, "a.link.los: Unknown key"),
        ({"devices.settings": {"a": {"channel": {"p": 2}}}}, "a.channel.p: Expected a probability"),
        ({"devices.settings": {"a": {"reverse": {"link": {}}}}}, "no way back"),
        ({"devices.settings": {"a": None}}, "Expected keys"),
        ({"devices.settings": ["a"]}, "Expected devices with their keys"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario("fleet", keys)


def test_a_fault_in_a_file_has_its_line(tmp_path):
    lines = ["source: {listen: 1}", "devices:", "  settings:", "    a:", "      link: {delay: 5}"]
    (file := tmp_path / "f.yaml").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"f.yaml:5: devices.settings.a.link.delay: '5' needs"):
        check(file)


def test_a_timeout_that_suits_only_the_near_devices_is_warned_of(tmp_path):
    (file := tmp_path / "f.yaml").write_text(
        str(load_scenario("fleet", {"arq.timeout": "50 ms"}).resolved()).replace("None", "null")
    )
    assert "round trip of 400 ms" in check(file).warnings[0]


def test_a_fleet_has_no_single_trace(tmp_path):
    with pytest.raises(InputError, match="each device has its own"):
        run("fleet", trace=tmp_path / "trace.csv")


def test_an_entry_must_fit_those_that_select_it():
    settings = {"f*": {"channel": {"type": "awgn", "ebn0": 20}}, "far": {"channel": {"p": 0.5}}}
    with pytest.raises(InputError, match=r"settings\.far: It clashes with 'f\*'"):
        load_scenario(UDP | {"devices": {"settings": settings}})
