"""Five processes, of which one is paused, cut off or killed."""

import json
import signal
import time

import psutil

from stages.chain import Role
from tests.faults.test_broker import ROOT, feed_until_it_flows
from tests.processes import wait_for


def test_a_pause_and_a_cut_connection_change_nothing(start_mosquitto, transfer, bystander, proxy):
    broker = start_mosquitto("max_queued_messages 10")
    watcher, cable = bystander(broker, f"{ROOT}/received"), proxy(broker)
    stages = transfer.stages(broker.url, channel=cable.url)
    feed_until_it_flows(transfer, watcher)
    cable.cut()
    stages[Role.CHANNEL].wait_for("broker is back")

    feed_until_it_flows(transfer, watcher)
    processes = [psutil.Process(each.process.pid) for each in (broker, *stages.values())]
    stages[Role.DECODER].process.send_signal(signal.SIGSTOP)
    before = sum(process.memory_info().rss for process in processes)
    transfer.feed()
    time.sleep(4)
    assert sum(process.memory_info().rss for process in processes) - before < 20_000_000
    stages[Role.DECODER].process.send_signal(signal.SIGCONT)

    transfer.end_input()
    assert [stage.status() for stage in stages.values()] == [0] * 5
    transfer.assert_undisturbed()


def test_a_killed_stage_ends_a_finite_run_and_is_named(mosquitto, transfer, bystander):
    watcher = bystander(mosquitto, f"{ROOT}/delivered")
    stages = transfer.stages(mosquitto.url)
    feed_until_it_flows(transfer, watcher)
    stages.pop(Role.CHANNEL).process.kill()
    for stage in stages.values():
        assert stage.status() == 1
        assert "The channel stage is gone" in stage.log
    assert not transfer.copy.exists()


def test_a_service_resumes_when_a_killed_stage_returns(mosquitto, start, bystander):
    def stage(role):
        return start("stage", role, "testbed", "--broker", mosquitto.url, "--set", "link.delay=1 s")

    def stats():
        heard = device.payloads("noisylink/testbed/stats")
        return json.loads(heard[-1]) if heard else {}

    def send(payload):
        labelled = len(device.payloads("noisylink/testbed/delivered"))
        device.publish("sensors/a", payload, qos=1)
        wait_for(lambda: len(device.payloads("noisylink/testbed/delivered")) > labelled)

    def all_run(restarts):
        statuses = [device.payloads(f"noisylink/testbed/status/{role}") for role in Role]
        latest = [json.loads(each[-1]) for each in statuses if each]
        return [(it["state"], it.get("round")) for it in latest] == [("running", restarts + 1)] * 5

    device = bystander(mosquitto, "received/#", "noisylink/testbed/#")
    stages = {role: stage(role) for role in Role}
    wait_for(lambda: all_run(0), "the stages")
    send(b"before")
    wait_for(lambda: device.payloads("received/sensors/a"))

    # With the channel gone, this one gets no further than the encoder.
    stages[Role.CHANNEL].process.kill()
    coded = len(device.payloads("noisylink/testbed/coded"))
    device.publish("sensors/a", b"in flight", qos=1)
    wait_for(lambda: len(device.payloads("noisylink/testbed/coded")) > coded)
    stage(Role.CHANNEL)
    wait_for(lambda: all_run(1), "the new channel")
    send(b"after")
    wait_for(lambda: stats()["messages"]["delivered"] == 2)
    counts = {name: count for name, count in stats()["messages"].items() if count}
    assert counts == {"offered": 2, "delivered": 2, "interrupted": 1}
    assert stats()["transport"]["restarts"] == 1

    for restarts, role in enumerate([Role.SOURCE, Role.SINK], start=2):
        stages[role].process.kill()
        stage(role)
        wait_for(lambda: all_run(restarts), f"the new {role}")  # noqa: B023
    send(b"last")
    wait_for(lambda: len(device.payloads("received/sensors/a")) == 3)
    assert device.payloads("received/sensors/a") == [b"before", b"after", b"last"]
    wait_for(lambda: stats()["messages"]["delivered"] == 1)
    assert stats()["messages"]["interrupted"] == stats()["messages"]["waiting"] == 0
