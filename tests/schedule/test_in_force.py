"""Whether a change fits what the settings, the schedule and earlier changes have put in force."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.scenario.changing import InForce, can_change
from pipeline.scenario.globs import may_overlap, selects
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.timeline import Timeline

GLOBS = st.lists(st.sampled_from(["a", "b", "*", "?", "[ab]", "[!a]"]), max_size=3).map("".join)
SECOND = 10**9
GAUSSIAN = {"devices.settings": {"far-*": {"channel": {"type": "awgn", "ebn0": 6}}}}


def test_after_a_restart_a_change_is_older_than_the_schedule():
    schedule = {"at": "1 s", "set": {"link.loss": 0.9}}
    in_force, short_runs = (
        InForce(load_scenario("udp", {"schedule": schedule})),
        {"link.loss_burst": 2},
    )
    in_force.add({"link.loss": 0.1}, None, 60 * SECOND)
    assert in_force.checked(short_runs, None, [], 61 * SECOND) == short_runs

    in_force.restart(0)
    assert in_force.checked(short_runs, None, [], 0) == short_runs
    with pytest.raises(InputError, match=r"at a loss of 0\.9"):
        in_force.checked(short_runs, None, [], 2 * SECOND)


def test_only_changes_that_still_hold_are_kept():
    in_force = InForce(load_scenario("fleet"))
    in_force.add({"link.loss": 0.1}, "a", 0)
    in_force.add({"link.loss": 0.2, "channel.p": 0}, "b", 1)
    assert in_force.add({"link.loss": 0.3}, None, 2) == {"link.loss": 0.3}
    assert in_force.log == [("b", {"channel.p": 0}), (None, {"link.loss": 0.3})]


def test_a_plain_link_repeats_all_that_is_in_force():
    in_force = InForce(load_scenario("udp"))
    in_force.add({"link.loss": 0.1}, None, 0)
    assert in_force.add({"channel.p": 0}, None, 1) == {"link.loss": 0.1, "channel.p": 0}


@pytest.mark.parametrize("glob", ["far-1", "far-*", "far-1*"])
def test_a_key_that_no_chosen_channel_has_is_refused(glob):
    in_force, heard = InForce(load_scenario("fleet", GAUSSIAN)), []
    with pytest.raises(InputError, match=r"another type of channel, without channel\.p"):
        in_force.checked({"channel.p": 0}, glob, heard, 0)
    assert in_force.checked({"channel.ebn0": 3}, glob, heard, 0) == {"channel.ebn0": 3}


@pytest.mark.parametrize("heard", [[], ["near-1", "far-1"]])
def test_a_glob_may_select_other_channels_too(heard):
    in_force = InForce(load_scenario("fleet", GAUSSIAN))
    assert in_force.checked({"channel.ebn0": 3}, "*-1", heard, 0) == {"channel.ebn0": 3}


@pytest.mark.parametrize(
    ("glob", "key"), [("far-1", "channel.p"), ("far-*", "channel.p"), ("n*", "channel.ebn0")]
)
def test_a_schedule_is_refused_for_a_key_that_its_devices_lack(glob, key):
    with pytest.raises(InputError, match="has another type of channel"):
        load_scenario("fleet", GAUSSIAN | {"schedule": {"device": glob, "set": {key: 0}}})


@given(GLOBS, GLOBS, st.text("ab", max_size=4))
def test_globs_that_share_an_id_may_overlap(one, other, device):
    assert may_overlap(one, other) >= (selects(one, device) and selects(other, device))


@pytest.mark.parametrize("key", ["link.loss", "link.feedback_loss"])
def test_a_finite_run_refuses_an_outage_that_its_schedule_does_not_end(key):
    keys = {"arq.max_retries": "unlimited", "schedule": {"at": "5 s", "set": {key: 0.1}}}
    in_force = InForce(load_scenario("arq", keys))
    assert in_force.checked({key: 1}, None, [], SECOND) == {key: 1}
    with pytest.raises(InputError, match="would never end"):
        in_force.checked({key: 1}, None, [], 6 * SECOND)
    assert in_force.checked({"link.delay": "1 s"}, None, [], 6 * SECOND)


def test_a_clash_costs_only_the_key_that_does_not_fit():
    timeline = Timeline(load_scenario({"schedule": {"at": "1 s", "set": {"link.loss": 0.7}}}))
    timeline.change({"link.delay": "1 s", "link.loss_burst": 2}, None, 0)
    path = timeline.at(None, SECOND)[0].path
    assert (path.delay_ns, path.loss, path.loss_burst) == (SECOND, 0.7, None)


@pytest.mark.parametrize("name", ["testbed", "fleet"])
def test_a_change_past_the_limits_of_a_scenario_is_refused(name):
    slow = {"link.bit_rate": 1, "link.duty_cycle": 1e-4}
    with pytest.raises(InputError, match=r"link\.duty_cycle: With its silence, a frame takes"):
        InForce(load_scenario(name, {"frame.payload_bytes": 1000})).checked(slow, None, [], 0)


@pytest.mark.parametrize("way", ["", "reverse."])
def test_a_stage_of_a_plain_link_takes_no_note_whose_changes_clash(way):
    scenario = load_scenario("udp")
    assert can_change(scenario, {f"{way}link.loss": 0.1, f"{way}link.loss_burst": 2})
    assert not can_change(scenario, {f"{way}link.loss": 0.9, f"{way}link.loss_burst": 2})
