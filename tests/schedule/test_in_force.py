"""Whether a change fits what the settings, the schedule and earlier changes have put in force."""

import pytest

from pipeline import InputError
from pipeline.scenario.changing import InForce
from pipeline.scenario.loading import load_scenario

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


@pytest.mark.parametrize(("glob", "heard"), [("far-1", []), ("far-*", ["far-1"])])
def test_a_key_that_no_chosen_channel_has_is_refused(glob, heard):
    in_force = InForce(load_scenario("fleet", GAUSSIAN))
    with pytest.raises(InputError, match=r"another type of channel, without channel\.p"):
        in_force.checked({"channel.p": 0}, glob, heard, 0)
    assert in_force.checked({"channel.ebn0": 3}, glob, heard, 0) == {"channel.ebn0": 3}


@pytest.mark.parametrize("heard", [[], ["near-1", "far-1"]])
def test_a_glob_may_select_other_channels_too(heard):
    in_force = InForce(load_scenario("fleet", GAUSSIAN))
    assert in_force.checked({"channel.ebn0": 3}, "*-1", heard, 0) == {"channel.ebn0": 3}


def test_a_schedule_is_refused_for_a_key_that_its_device_lacks():
    schedule = {"device": "far-1", "set": {"channel.p": 0}}
    with pytest.raises(InputError, match="'far-1' has another type of channel"):
        load_scenario("fleet", GAUSSIAN | {"schedule": schedule})
