"""What a source passes on from one sink to the next."""

from pipeline.mqtt.address import BrokerAddress
from pipeline.runtime.endpoints.ends import Ends
from pipeline.runtime.membership.member import Member
from pipeline.runtime.membership.status import State, Status
from pipeline.runtime.progress import Progress
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.stats.tally import Tally


async def test_a_killed_sinks_last_status_counts_though_its_will_follows_at_once():
    scenario = load_scenario("testbed")
    source = Member(Role.SOURCE, scenario, BrokerAddress("127.0.0.1", 1883), 1)  # never connected
    ends = Ends(scenario, [Role.SOURCE], lambda *_: None)
    source.status.run, ends.intake.handed = 7, 10
    sink = {"format": 1, "stage": Role.SINK, "instance": "old"}
    source.peers.hear(Status(**sink, state=State.RUNNING, run=7, settled=8))
    source.peers.hear(Status(**sink, state=State.LOST))

    Progress(ends, Tally(build_link(scenario)), {Role.SOURCE: source}).share(source)

    assert source.status.account["settled"] == 8
