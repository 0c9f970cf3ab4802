import asyncio
import gc
import logging
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import noisylink
from pipeline.runtime.run import Run
from stages.sink import SinkStage
from tests.start.peers import MQTT, PATIENCE_S, STUCK, UDP, fates, publisher, two_way


def test_a_change_is_in_the_next_summary_of_each_direction(server):
    with noisylink.start(two_way(server), broker="memory") as link:
        link.set({"link.delay": "7 ms", "reverse.channel.p": "1%"})
        summary = link.summary()
    assert [each["set"] for each in summary["changes"]] == [{"link.delay": "7 ms"}]
    assert summary["current"]["link"]["delay"] == "7 ms"
    assert summary["reverse"]["current"]["channel"]["p"] == 0.01


def test_bad_input_changes_nothing(server):
    with noisylink.start(two_way(server), broker="memory") as link:
        for call, cause in [
            (lambda: link.set({"link.loss": 1, "reverse.channel.p": 2}), "probability"),
            (lambda: link.set({"code": "none"}), "cannot be changed"),
            (lambda: link.set({}), "changes nothing"),
            (lambda: link.set("channel.p=0"), "takes a mapping"),
            (lambda: link.set({"channel.p": 0}, device="a"), "no fleet"),
            (lambda: link.drain("5 s"), "number of seconds"),
        ]:
            with pytest.raises(noisylink.InputError, match=cause):
                call()
        link.drain()
        assert link.summary()["changes"] == []
    with pytest.raises(noisylink.RunError, match="has ended"):
        link.drain()


def test_the_seed_is_1_unless_something_gives_one():
    for overrides, seed, expected in [({}, None, 1), ({"seed": 5}, None, 5), ({"seed": 5}, 0, 0)]:
        with noisylink.start(UDP, overrides, seed=seed, broker="memory") as link:
            assert link.summary()["seed"] == expected


def test_only_a_source_may_have_port_0():
    with noisylink.start(UDP, broker="memory") as link:
        assert link.address[0] == "127.0.0.1" and link.address[1] > 0
    with pytest.raises(noisylink.InputError, match="from 1 to 65535"):
        noisylink.start(UDP, {"sink.to": 0})


def test_the_summary_has_every_device():
    with noisylink.start("fleet", {"channel.p": 0}) as link, publisher(link.broker) as publish:
        for number in range(120):
            publish(1, topic=f"sensors/{number}/t")
        link.drain(PATIENCE_S)
        assert [fates(each) for each in link.summary()["devices"].values()] == [(1, 0, 0)] * 120


def test_a_message_left_waiting_makes_it_incomplete(client):
    with noisylink.start(STUCK, broker="memory") as link:
        client.sendto(b"hi", link.address)
        with pytest.raises(TimeoutError):
            link.drain(0.2)
    assert (link.summary()["complete"], link.summary()["messages"]["interrupted"]) == (False, 1)


def test_a_failing_test_leaves_nothing_behind_and_nothing_changed(leftovers):
    def settings():
        handlers = [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)]
        return handlers, [*logging.root.handlers], logging.root.level, gc.get_freeze_count()

    gc.unfreeze()  # Earlier commands froze objects, whose count falls as they are freed.
    before = settings()
    with pytest.raises(ZeroDivisionError), noisylink.start(MQTT):
        assert leftovers() and settings() == before
        raise ZeroDivisionError
    assert not leftovers()


def test_a_failure_to_start_is_raised_on_entry(server, leftovers):
    taken = {"source.listen": server.getsockname()[1]}
    with pytest.raises(noisylink.RunError, match="Cannot listen"), noisylink.start(UDP, taken):
        pytest.fail("It was entered.")
    assert not leftovers()


@pytest.fixture
def broken_sink(monkeypatch):
    async def fail(sink, now_ns):
        if sink.link.live:
            raise noisylink.RunError("The disk is full.")
        await deliver(sink, now_ns)

    deliver = SinkStage._deliver
    monkeypatch.setattr(SinkStage, "_deliver", fail)


def test_a_failure_is_raised_by_each_call_and_on_leaving(broken_sink, client):
    raised = []
    with pytest.raises(noisylink.RunError, match="disk"), noisylink.start(UDP) as link:
        client.sendto(b"hi", link.address)
        for call in (link.drain, link.summary, lambda: link.set({"channel.p": 0})):
            with pytest.raises(noisylink.RunError) as failure:
                call()
            raised.append(str(failure.value))
    assert raised == ["The disk is full."] * 3
    assert not link.summary()["complete"]


def test_a_failure_does_not_hide_the_test_s_own(broken_sink, client):
    with pytest.raises(KeyError) as own, noisylink.start(UDP, broker="memory") as link:
        client.sendto(b"hi", link.address)
        with pytest.raises(noisylink.RunError):
            link.drain()
        raise KeyError
    assert "The disk is full." in own.value.__notes__[0]


@pytest.fixture(params=["_load_kernels", "_connect"])
def interrupt_start(request, monkeypatch):
    """Takes what to do once start-up has reached that step, where it then stays."""

    def arrange(interrupt):
        async def stay(*arguments):
            await step(*arguments)
            interrupt()
            await asyncio.Future()

        step = getattr(Run, request.param)
        monkeypatch.setattr(Run, request.param, stay)

    return arrange


def test_ctrl_c_during_start_up_leaves_nothing(interrupt_start, leftovers, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's & ignores it.
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    main = threading.get_ident()
    interrupt_start(lambda: signal.pthread_kill(main, signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), noisylink.start(MQTT):
        pytest.fail("It was entered.")
    assert not leftovers()


async def test_a_cancellation_during_start_up_leaves_nothing(interrupt_start, request):
    async def enter():
        async with noisylink.start(MQTT):
            pytest.fail("It was entered.")

    leftovers, entering = request.getfixturevalue("leftovers"), asyncio.create_task(enter())
    interrupt_start(lambda: entering.get_loop().call_soon_threadsafe(entering.cancel))
    await asyncio.wait([entering])
    assert entering.cancelled() and not leftovers()


async def test_the_caller_s_loop_runs_during_a_drain_and_may_be_blocked(client, server):
    async with noisylink.start(STUCK | {"sink": {"to": server.getsockname()[1]}}) as link:
        client.sendto(b"held", link.address)
        draining = asyncio.create_task(link.drain(PATIENCE_S))
        assert fates(link.summary())[0] == 0
        await link.set({"link.loss": 0})
        await draining
        client.sendto(b"next", link.address)
        assert [server.recv(9), server.recv(9)] == [b"held", b"next"]


async def test_a_forgotten_await_is_an_error():
    with pytest.raises(RuntimeError, match=r"await link\.set"):
        async with noisylink.start(UDP, broker="memory") as link:
            link.drain()
            with pytest.raises(RuntimeError, match=r"await link\.drain"):
                link.summary()
            link.set({"channel.p": 0.1})


def test_several_run_at_once(client):
    def carry(count):
        with noisylink.start(UDP) as link:
            all_started.wait(PATIENCE_S)
            for _ in range(count):
                client.sendto(b"hi", link.address)
            link.drain(PATIENCE_S)
        return fates(link.summary())[0]

    all_started = threading.Barrier(3)
    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(carry, [1, 2, 3])) == [1, 2, 3]


def test_one_name_on_one_broker_is_refused_and_the_first_link_goes_on(mosquitto, client):
    launch = noisylink.start(UDP, broker=mosquitto.url)
    with launch as first, noisylink.start(UDP, {"name": "other"}, broker=mosquitto.url):
        with pytest.raises(noisylink.RunError, match="another name"), launch:
            pytest.fail("It was entered.")
        client.sendto(b"hi", first.address)
        first.drain(PATIENCE_S)
    with launch as next_one:
        assert (fates(first.summary()), fates(next_one.summary())) == ((1, 0, 0), (0, 0, 0))


def test_a_change_that_clashes_with_the_schedule_is_refused():
    keys = {"link": {"loss": 0.1, "loss_burst": 4}, "schedule": [{"set": {"link.loss": 0.75}}]}
    with noisylink.start(UDP | keys, broker="memory") as link:
        with pytest.raises(noisylink.InputError, match=r"in force.*3 or more, not 2"):
            link.set({"link.loss_burst": 2, "link.delay": "300 ms"})
        assert link.summary()["current"]["link"]["loss"] == 0.75


def test_a_change_must_fit_the_devices_that_it_is_for():
    keys = {"link": {"loss": 0.1, "loss_burst": 2}, "devices": {"id": "address"}}
    with noisylink.start(UDP | keys, broker="memory") as link:
        link.set({"link": {"loss_burst": 20}}, device="a")
        link.set({"link.loss": 0.9}, device="a")
        with pytest.raises(noisylink.InputError, match=r"for 'b'.*9 or more, not 2"):
            link.set({"link.loss": 0.9}, device="b")
        changes = [each["set"] for each in link.summary()["changes"]]
    assert changes == [{"link.loss_burst": 20}, {"link.loss": 0.9}]


def test_a_drain_that_waits_for_the_duty_cycle_says_so(client):
    with noisylink.start(
        UDP, {"link.duty_cycle": 1e-4, "link.bit_rate": 10_000}, broker="memory"
    ) as link:
        for _ in range(2):
            client.sendto(b"x" * 30, link.address)
        with pytest.raises(TimeoutError, match=r"duty_cycle lets it transmit for 0\.01%"):
            link.drain(1)


def test_a_forgotten_with_is_named():
    with pytest.raises(AttributeError, match=r"no drain yet.*`with noisylink\.start"):
        noisylink.start("testbed").drain()
