"""A link on which nothing gets through, with unlimited retries."""

import pytest

from pipeline.errors import InputError
from pipeline.runtime.client import RemoteLink
from pipeline.scenario.changing import InForce
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.warnings import scenario_warnings
from tests.pipeline.mqtt.inbox import Inbox
from tests.pipeline.runtime.endpoints.links import running, until

UNLIMITED = {"arq.max_retries": "unlimited"}
CAUSES = ["link.loss", "link.feedback_loss", "channel.p"]


@pytest.mark.parametrize(
    ("key", "protocol", "from_the_start"),
    [
        ("link.loss", "selective-repeat", True),
        ("link.loss", "selective-repeat", False),
        ("link.loss", "go-back-n", False),
        ("link.loss", "stop-and-wait", True),
        ("link.feedback_loss", "selective-repeat", False),
        ("channel.p", "go-back-n", True),
    ],
)
async def test_a_service_delivers_everything_after_it(mosquitto, key, protocol, from_the_start):
    keys = UNLIMITED | {"broker": mosquitto.url, "arq.protocol": protocol, "link.delay": "1 ms"}
    sent = [b"reading %d" % number for number in range(5)]
    async with running(**keys, **({key: 1} if from_the_start else {})) as run:
        link = RemoteLink("testbed", run.address)
        async with link.connected():
            inbox = await Inbox.of(link.connection, "received/#")
            if not from_the_start:
                await link.change({key: 1})
            for payload in sent:
                link.connection.publish("sensors/a", payload, qos=1)
            # Past the 33 attempts that each would have by default, as `watch` sees it.
            await until(lambda: link.summary and link.summary["transmissions"]["sent"] > 5 * 33)
            if key != "link.feedback_loss":
                assert link.summary["messages"]["delivered"] == 0
            await link.change({key: 0})
            assert await inbox.payloads(5) == sent
            await until(lambda: run.summary()["messages"]["delivered"] == 5)
    assert run.summary()["frames"]["dropped"] == 0


@pytest.mark.parametrize("key", CAUSES)
@pytest.mark.parametrize(("name", "clock"), [("arq", "fast"), ("arq", "real"), ("testbed", "fast")])
def test_it_is_refused_where_the_run_could_never_end(name, clock, key):
    scenario = load_scenario(name, UNLIMITED | {"clock": clock})
    with pytest.raises(InputError, match=f"would never end, as {key} is 1"):
        InForce(scenario).checked({key: 1}, None, [], 0)


@pytest.mark.parametrize("key", CAUSES)
def test_a_service_that_starts_in_one_says_so(key):
    (warning,) = scenario_warnings(load_scenario("testbed", UNLIMITED | {key: 1}))
    assert warning.startswith(f"The link starts in an outage, as {key} is 1")
