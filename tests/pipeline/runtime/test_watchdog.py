import time

import pytest

from pipeline.runtime.run import Run
from pipeline.runtime.watchdog import Watchdog
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.settings import SECOND_NS
from stages.stats.tally import Tally


@pytest.mark.parametrize(
    ("waiting", "sent", "due_in_s", "overdue_s", "held_s"),
    [
        (0, 0, {}, 0, None),
        (1, 0, {}, 60, None),
        (1, 1, {}, 0, None),
        (1, 0, {Role.SINK: 9}, 0, None),
        (1, 0, {Role.ENCODER: 19}, 0, None),
        (1, 1, {Role.SINK: -8, Role.ENCODER: 1}, 8, None),
        (1, 1, {Role.ENCODER: -7}, 7, None),
        (1, 0, {Role.SINK: 150, Role.ENCODER: 350}, 0, 150),
        (1, 0, {Role.SINK: None, Role.ENCODER: 350}, 0, 350),
    ],
)
def test_a_minute_on_a_link_with_a_delay_of_10_s(waiting, sent, due_in_s, overdue_s, held_s):
    scenario = load_scenario("testbed", {"link.delay": "10 s"})
    link, summary, now_ns = build_link(scenario), Run(scenario).summary(), time.monotonic_ns()
    tally = Tally(link)
    tally.history.changes_made = 1
    watchdog = Watchdog(tally, lambda: link)
    watchdog.look(summary, {}, now_ns)
    summary["messages"]["waiting"], summary["transmissions"]["sent"] = waiting, sent
    watchdog.look(summary, due_in_s, now_ns + 60 * SECOND_NS)
    assert (watchdog.overdue_s, watchdog.held_s) == (overdue_s, held_s)
