"""What viewers can learn of a fleet's devices."""

import asyncio
import json
from contextlib import closing

import pytest

from pipeline.monitor.prometheus.snapshot import Snapshot
from pipeline.monitor.terminal.device_watch import DeviceWatch
from pipeline.monitor.terminal.live_table import live_table
from pipeline.monitor.terminal.summary import readable_summary
from pipeline.monitor.web.feed import Feed
from pipeline.mqtt.connection import BrokerAddress
from pipeline.runtime.client import Condition, RemoteLink
from pipeline.runtime.device_client import DeviceView, found_in
from pipeline.runtime.device_query import Query
from pipeline.runtime.run import Run
from pipeline.runtime.summary import new_changes
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.stats.fleet import DeviceTally
from tests.brokers import free_port
from tests.faults.meddling import Bystander
from tests.pipeline.monitor.datagrams import one_datagram_and_three_replies
from tests.pipeline.monitor.fleets import HOSTILE, IDS, KEYS, populate
from tests.pipeline.monitor.prometheus.scraping import samples
from tests.pipeline.monitor.terminal.test_watching import until
from tests.processes import wait_for

UNPRINTABLE = ["a\nb", "\x1b[2J"]
OUTAGE = {"link_time_s": 2.0, "set": {"link.loss": 1}, "device": "far-\n*", "scheduled": True}


def fleet_summary(ids):
    devices = {device: DeviceTally(device, 0).summary() for device in ids}
    return Run(load_scenario("fleet")).summary() | {"devices": devices, "device_count": 500}


async def test_queries_reach_every_device_in_five_processes_and_bad_ones_count_once(
    start, mosquitto
):
    for role in Role:
        start("stage", role, "fleet", *KEYS, "--broker", mosquitto.url)
    await asyncio.to_thread(populate, mosquitto)
    link = RemoteLink("fleet", BrokerAddress.parse(mosquitto.url))
    async with link.connected():
        await until(lambda: link.summary)
        assert "last-b" not in link.summary["devices"]
        view = await link.devices(Query(filter="LAST", device="last-b"))
        assert (view.limit, view.found.device_count) == (None, len(IDS))
        assert list(view.found.devices) == ["Last-a", "last-b"]
        assert view.found.chosen.counts["messages"]["delivered"] == 3
        assert [each["frame"] for each in view.recent["transmissions"]] == [0, 1, 2]
        assert (await link.change({"link.delay": "7 ms"}, view.found.glob)).devices == 2

        view = await link.devices(Query(filter="*", device="far-2"))
        assert (view.found.matching, len(view.found.devices)) == (len(IDS), 100)
        assert view.found.chosen.link["delay"] == "1 ms"
        assert {each["outcome"] for each in view.recent["transmissions"]} == {"lost"}
        assert (await link.devices(Query(device="nobody"))).found.chosen is None

        bad = [b"\xff", b"[]", b'{"filter": 1}', b"[" * 9000, b'{"device": "%s"}' % (b"x" * 201)]
        for payload in bad:
            link.connection.publish(link.topics.devices, payload)
        await until(lambda: link.summary["transport"]["ignored"] == len(bad))
        for number in range(200):
            link.connection.publish(link.topics.devices, b'{"filter": "%d"}' % number)
        await until(lambda: link.summary["transport"]["ignored"] > len(bad))
        assert link.condition() is Condition.RUNNING


async def test_each_direction_answers_for_itself(start, mosquitto):
    near, far = free_port(), free_port()
    keys = [f"source.listen={near}", f"sink.to={far}", "channel.p=0", "devices.id=address"]
    start("run", "udp", "--broker", mosquitto.url, *(f"--set={k}" for k in keys)).wait_for(
        "started"
    )
    with one_datagram_and_three_replies(near, far):
        link = RemoteLink("udp", BrokerAddress.parse(mosquitto.url))
        async with link.connected():
            await until(lambda: link.summary and link.summary["reverse"]["frames"]["offered"] == 3)
            views = [await link.devices(Query(device="127.0.0.1"), way) for way in (0, 1)]
    assert [view.found.chosen.counts["frames"]["delivered"] for view in views] == [1, 3]
    assert [len(view.recent["transmissions"]) for view in views] == [1, 3]


def test_watch_finds_a_device_unless_it_may_not_publish(start, start_mosquitto, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic readwrite #\nuser viewer\ntopic read #\n")
    broker = start_mosquitto(f"acl_file {rules}")
    start("run", "fleet", *KEYS, "--broker", broker.url)
    populate(broker)
    watcher = start("watch", "fleet", "--broker", broker.url, "--device", "T-B")
    reader = broker.url.replace("//", "//viewer@")
    viewer = start("watch", "fleet", "--broker", reader, "--device", "near")

    (frames,) = watcher.wait_for("frames")
    assert (frames["device"], len(frames["recent"])) == ("last-b", 3)
    with closing(Bystander(broker, "none")) as operator:
        operator.publish("noisylink/fleet/control", json.dumps({"link.loss": 0, "device": "f*"}))
        assert [each["device"] for each in watcher.wait_for("changed")] == ["f*"]
    wait_for(lambda: "you may not publish" in viewer.log, "the reason")
    assert viewer.wait_for("devices")[0]["matching"] == 100 - IDS.index("near-0")


@pytest.mark.parametrize("device", [*HOSTILE[:4], *UNPRINTABLE])
def test_an_id_stays_text_on_a_terminal(drawn, device):
    summary, text = fleet_summary([device]), device.replace("\n", r"\n").replace("\x1b", r"\x1b")
    assert any(line.startswith(text[:10]) for line in drawn(live_table(summary, None)))
    watch = DeviceWatch(None, device)
    watch.views = {"": DeviceView(found_in(summary, Query(filter=device, device=device)))}
    assert f"device {text}" in [line for part in watch.drawn(20) for line in drawn(part)]


def test_a_summary_says_how_many_devices_it_shows_and_claims_no_theory_for_them(drawn):
    lines = drawn(readable_summary(fleet_summary(IDS) | {"changes": [OUTAGE], "theory": None}))
    assert "10 of 500 devices, worst first" in lines
    assert "clean 0 - -" in lines
    assert r"changes from 2.00 s for far-\n* (scheduled): link.loss = 1" in lines
    assert not any("current settings" in line for line in lines)


def test_device_labels_are_capped_and_leave_the_other_series_alone():
    ids = [*UNPRINTABLE, *IDS]
    summary = fleet_summary(ids)
    plain = {key: value for key, value in summary.items() if not key.startswith("device")}
    fleet, link = (
        samples(Snapshot(each, dict.fromkeys(Role)).exposition().decode())
        for each in (summary, plain)
    )
    assert {key: it for key, it in fleet.items() if not key[0].startswith("device")} == link
    assert fleet["devices", "fleet"] == 500
    assert {key[1] for key in fleet if key[0] == "device_messages_total"} == set(ids[:100])


def test_each_change_is_new_once_also_when_a_restart_repeats_it():
    summary = fleet_summary([])
    once, twice = (summary | {"changes": [OUTAGE] * count} for count in (1, 2))
    assert new_changes(once, once) == []
    assert new_changes(once, twice) == new_changes(once, once | {"seed": -1}) == [OUTAGE]
    feed = Feed("fleet")
    for each in (once, twice, dict(twice)):
        feed.show(Condition.RUNNING, {}, each, [None])
    assert [point["scheduled"] for point in feed.state["history"]] == [0, 1, 0]


@pytest.mark.parametrize("height", [24, 30, 50])
@pytest.mark.parametrize("ways", [1, 2])
def test_a_fleets_live_table_fits_the_terminal_below_the_heading_of_watch(
    drawn, monkeypatch, ways, height
):
    monkeypatch.setenv("LINES", str(height))
    latency_s = {"p50": 0.01, "p99": 0.03, "max": 0.05}
    summary = fleet_summary(IDS) | {"changes": [OUTAGE], "transport": {"ignored": 3, "restarts": 0}}
    summary |= {"message_latency_s": latency_s, "message_wall_latency_s": latency_s}
    lines = drawn(live_table(summary | {"reverse": summary} if ways == 2 else summary, None))
    assert len(lines) <= height - 3
    assert sum(line.startswith("far-1 ") for line in lines) == ways
    assert any("undetected" in line for line in lines)
    assert height < 50 or any("measured" in line for line in lines)
