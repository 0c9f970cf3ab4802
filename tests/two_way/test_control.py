"""A request for both directions is applied whole or not at all, whichever of them objects."""

import asyncio
import json
import time
from types import SimpleNamespace

import pytest

import noisylink
from pipeline.cli import main
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.mqtt.message import Message
from pipeline.runtime import control_server
from pipeline.runtime.control import Control
from pipeline.runtime.control_server import ControlServer
from pipeline.runtime.event_loop import until
from pipeline.scenario.building import build_link
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.timeline import Timeline
from stages.encoder import EncoderStage
from stages.transport.bus import MemoryBus
from tests.start.peers import PATIENCE_S, publisher

TOPICS = LinkTopics("root")
BOTH = {"link.loss": 0.9, "reverse.link.loss": 0.9}


class End:
    """One direction's encoder and server. The test plays the broker."""

    def __init__(self, is_reverse):
        scenario = load_scenario("udp", {"reverse": "same"})
        way = scenario.directions[is_reverse]
        self.timeline, self.votes, self.answers, self.ignored = Timeline(way), [], [], []
        control = Control(scenario, lambda: True, is_reverse=is_reverse)
        control.steer(EncoderStage(build_link(way), MemoryBus(), time.monotonic_ns, self.timeline))
        connection = SimpleNamespace(publish=self._publish)
        member = SimpleNamespace(
            connection=connection, ignore=lambda _, why: self.ignored.append(why)
        )
        self.server = ControlServer(control, member, TOPICS)

    def _publish(self, topic, payload):
        if topic == TOPICS.control_votes:
            self.votes.append(Message(topic, payload))
        else:
            self.answers.append(json.loads(payload))

    def ask(self, request):
        self.server.hear(Message(TOPICS.control, json.dumps(request).encode()))

    @property
    def loss(self):
        return self.timeline.at(None, 0)[0].path.loss


def ask(ends, *requests):
    for request in requests:
        for end in ends:
            end.ask(request)
    while any(end.votes for end in ends):
        for vote in [end.votes.pop(0) for end in ends if end.votes]:
            for end in ends:
                end.server.hear_vote(vote)


@pytest.fixture
def ends():
    return End(is_reverse=False), End(is_reverse=True)


@pytest.mark.parametrize("key", ["link.loss_burst", "reverse.link.loss_burst"])
async def test_a_clash_in_either_direction_changes_neither(ends, key):
    ask(ends, {key: 2}, BOTH)
    assert [end.loss for end in ends] == [0, 0]
    assert "at a loss of 0.9" in ends[0].answers[-1]["error"]
    assert sum(len(end.answers) for end in ends) == 2
    assert sum(len(end.ignored) for end in ends) == 1


async def test_later_requests_wait_for_the_vote(ends):
    ask(ends, BOTH, {"link.loss": 0.1}, BOTH | {"link.loss": 0.2}, {"reverse.link.loss": 0.3})
    assert [end.loss for end in ends] == [0.2, 0.3]
    assert ends[0].answers[0]["set"] == BOTH


async def test_a_vote_may_overtake_its_request(ends):
    forward, back = ends
    back.ask(BOTH)
    forward.server.hear_vote(back.votes.pop())
    ask([forward], BOTH)
    assert forward.loss == 0.9


async def test_silence_is_reported_and_holds_nothing_up(ends, monkeypatch):
    monkeypatch.setattr(control_server, "_VOTE_PATIENCE_S", 0.01)
    for end in ends:
        end.ask(BOTH)
        end.ask({"link.loss": 0.1})
        end.server.hear_vote(Message(TOPICS.control_votes, b"[]"))
    await asyncio.wait_for(until(lambda: all(len(end.ignored) == 2 for end in ends)), PATIENCE_S)
    assert [end.loss for end in ends] == [0.1, 0]
    assert all("did not answer" in end.ignored[1] for end in ends)


@pytest.mark.parametrize("topic", ["sensors/burst/t", "commands/burst"])
def test_a_device_that_one_direction_has_heard_stops_both(mosquitto, capsys, topic):
    keys = {
        "channel.p": 0,
        "devices.id": ["sensors/{id}/#", "commands/{id}"],
        "devices.settings": {"burst": {"link.loss_burst": 2}},
        "reverse": {"source": {"topic": "commands/#"}, "sink": {"prefix": "delivered"}},
    }
    command = ["set", "fleet", "--broker", mosquitto.url]
    with (
        noisylink.start("fleet", keys, broker=mosquitto.url) as link,
        publisher(mosquitto.url) as publish,
    ):
        publish(1, qos=1, topic=topic)
        link.drain(PATIENCE_S)
        assert main([*command, "link.loss=0.9", "reverse.link.loss=0.9"]) == 2
        assert "in force for 'burst'" in capsys.readouterr().err
        link.set({"link.jitter": "1 ms", "reverse.link.jitter": "1 ms"})
        with pytest.raises(noisylink.InputError, match="given twice"):
            link.set({"link.loss": 0, "link": {"loss": 1}})
    assert [len(way["changes"]) for way in (link.summary(), link.summary()["reverse"])] == [1, 1]
