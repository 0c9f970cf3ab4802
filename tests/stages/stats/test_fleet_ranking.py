from hypothesis import given
from hypothesis import strategies as st

from stages.stats.fleet import FleetTally

FATES = st.tuples(st.sampled_from("abcdef"), st.booleans(), st.integers(0, 3))


@given(st.lists(st.lists(FATES, max_size=8), max_size=5))
def test_ranking_a_little_at_a_time_shows_the_same_devices_and_counts(seconds):
    fleet, counted = FleetTally(), {}
    for fates in seconds:
        for device, is_dropped, at_once in fates:
            fleet.named(device).messages.add_settled(not is_dropped, is_dropped, 0, 0)
            counted.setdefault(device, []).append(is_dropped)
            assert fleet.catch_up(at_once) <= at_once
        worst = sorted(counted, key=lambda it: -sum(counted[it]) / len(counted[it]))[:3]
        shown = [(it, each["messages"]["offered"]) for it, each in fleet.worst_first(3).items()]
        assert shown == [(it, len(counted[it])) for it in worst]
