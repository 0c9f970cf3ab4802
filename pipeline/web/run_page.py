"""The live page of a link that runs in this process: `noisylink run --web`."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass

from pipeline.errors import InputError
from pipeline.logs import log
from pipeline.mqtt.address import BrokerAddress
from pipeline.remote import Condition, RemoteLink
from pipeline.running import Run
from pipeline.scenario import Scenario
from pipeline.web.feed import Feed
from pipeline.web.server import web_server


@dataclass(frozen=True)
class RunPage:
    url: str
    feed: Feed
    scenario: Scenario

    @asynccontextmanager
    async def following(self, address: BrokerAddress) -> AsyncIterator[None]:
        link = RemoteLink(self.scenario.name, address, self.scenario.topic_prefix)
        async with link.connected(), self.feed.following(link):
            yield

    def show_ending(self, run: Run) -> None:
        """From the run itself, as an embedded broker may end before its last messages arrive."""
        summary = run.summary()
        condition = Condition.FINISHED if summary["complete"] else Condition.BROKEN
        self.feed.show(condition, run.states(), summary, run.recent())


@contextmanager
def run_page(scenario: Scenario, port: int) -> Iterator[RunPage]:
    if scenario.broker.url == "memory":
        raise InputError(
            "--web follows the link's MQTT topics, and the broker 'memory' has none. "
            "Use --broker embedded."
        )
    feed = Feed(scenario.name)
    with web_server(feed, port) as url:
        if scenario.source.type == "random":
            log.info("For a link that lasts, add --set clock=real --set source.frames=1000000000")
        yield RunPage(url, feed, scenario)
