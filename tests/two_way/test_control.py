"""A request for both directions is applied whole or not at all, whichever of them objects."""

import asyncio
import json
import time
from collections import deque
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
BACK = LinkTopics(TOPICS.reverse)
BOTH = {"link.loss": 0.9, "reverse.link.loss": 0.9}


class Link:
    """Both directions' encoders and servers. The test plays the broker."""

    def __init__(self):
        scenario = load_scenario("udp", {"reverse": "same"})
        self.on_the_way, self.answers, self.ignored = deque(), [], []
        self.timelines, servers = [], []
        for way, topics in zip(scenario.directions, (TOPICS, BACK), strict=True):
            self.timelines.append(timeline := Timeline(way))
            control = Control(scenario, lambda: True, is_reverse=topics is BACK)
            control.steer(EncoderStage(build_link(way), MemoryBus(), time.monotonic_ns, timeline))
            member = SimpleNamespace(connection=self, ignore=self._ignore, topics=topics)
            servers.append(ControlServer(control, member))
        self._handlers = {
            TOPICS.control: servers[0].hear,
            BACK.control: servers[1].hear,
            BACK.control_answer: servers[0].hear_answer,
        }

    def publish(self, topic, payload):
        if topic == TOPICS.control_answer:
            self.answers.append(json.loads(payload))
        else:
            self.on_the_way.append(Message(topic, payload))

    def _ignore(self, topic, reason):
        self.ignored.append(reason)

    def ask(self, *requests):
        for request in requests:
            self._handlers[TOPICS.control](Message(TOPICS.control, json.dumps(request).encode()))
        return self

    def deliver(self):
        while self.on_the_way:
            message = self.on_the_way.popleft()
            self._handlers[message.topic](message)
        return self

    @property
    def losses(self):
        return [timeline.at(None, 0)[0].path.loss for timeline in self.timelines]


@pytest.mark.parametrize("key", ["link.loss_burst", "reverse.link.loss_burst"])
async def test_a_clash_in_either_direction_changes_neither(key):
    link = Link().ask({key: 2}, BOTH).deliver()
    assert link.losses == [0, 0]
    assert [answer["ok"] for answer in link.answers] == [True, False]
    assert f"{key}: At least one" in link.answers[1]["error"]
    assert len(link.ignored) == 1


async def test_later_requests_wait_for_the_way_back():
    later = {"link.loss": 0.1}, BOTH | {"link.loss": 0.2}, {"reverse.link.loss": 0.3, "id": 7}
    link = Link().ask(BOTH, *later).deliver()
    assert link.losses == [0.2, 0.3]
    assert link.answers[0]["set"] == BOTH
    assert link.answers[3].keys() == {"ok", "set", "link_time_s", "id"}
    assert link.answers[3]["id"] == 7


async def test_a_refusal_needs_no_word_from_the_way_back():
    link = Link().ask(BOTH | {"link.loss": 2})
    assert not (link.on_the_way or link.answers[0]["ok"])


async def test_silence_is_reported_and_a_late_answer_counts_for_no_other_request(monkeypatch):
    monkeypatch.setattr(control_server, "_PATIENCE_S", 0.01)
    link = Link().ask(BOTH, {"link.loss": 0.1})
    time.sleep(0.02)  # Both requests are then past their time.
    await asyncio.wait_for(until(lambda: link.answers), PATIENCE_S)
    assert "may yet make its part" in link.answers[0]["error"]
    assert "earlier requests took too long" in link.answers[1]["error"]
    link.ask({"link.loss": 0.5, "reverse.link.loss": 2}).deliver()
    assert (link.losses, link.answers[2]["ok"]) == ([0, 0.9], False)


async def test_strangers_on_the_way_backs_topics_change_nothing():
    link = Link()
    link.publish(BACK.control, b'{"link.loss": 1, "id": "a"}')
    link.publish(BACK.control_answer, b"[]")
    assert (link.deliver().losses, len(link.ignored)) == ([0, 0], 2)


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
