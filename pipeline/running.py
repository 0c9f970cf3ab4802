"""One run of a scenario: its ends, its broker and its five stages."""

import asyncio
import json
import secrets
import time
from collections.abc import Callable
from contextlib import AsyncExitStack

from pipeline.endpoints.file import open_reader, open_writer
from pipeline.errors import InputError
from pipeline.logs import log
from pipeline.mqtt.bus import MqttBus
from pipeline.mqtt.connection import BrokerAddress, Connection
from pipeline.mqtt.embedded import embedded_broker
from pipeline.scenario import FileSink, FileSource, RandomSource, Scenario, build_link
from pipeline.summary import FORMAT, Summary, product_version, theory_summary
from stages.bus import MemoryBus
from stages.chain import Chain, Role, warm_up
from stages.envelope import Records
from stages.events import Events
from stages.settings import SECOND_NS
from stages.sink import Output, StreamOutput
from stages.source import RandomSupply, StreamSupply, Supply
from stages.stage import first_to_end
from stages.tally import Tally
from stages.theory import link_theory


class Run:
    def __init__(
        self,
        scenario: Scenario,
        *,
        on_events: Callable[[Events], None] | None = None,
        on_frames: Callable[[Records], None] | None = None,
        listen: str | None = None,
    ) -> None:
        if listen is not None and scenario.broker != "embedded":
            raise InputError("--listen is the embedded broker's address, and this run has none.")
        self.seed = secrets.randbelow(2**32) if scenario.seed is None else scenario.seed
        self.scenario = scenario.model_copy(update={"seed": self.seed})
        self.started = asyncio.Event()
        self.broker = "memory"
        self.frames_expected: int | None = None
        self._on_events = on_events
        self._listen = listen
        self._link = build_link(scenario)
        self._theory = theory_summary(link_theory(self._link, scenario.channel.bsc_p))
        self._tally = Tally(self._link.path.bit_rate, on_frames)
        self._started_ns: int | None = None
        self._ended_ns: int | None = None
        self._complete = False

    async def carry(self) -> None:
        """Run to the end. An output file appears only if that is reached."""
        async with AsyncExitStack() as stack:
            supply, output = await self._open_supply(stack), await self._open_output(stack)
            chain = Chain(
                self._link,
                self.seed,
                time.monotonic_ns,
                supply,
                self._tally,
                output,
                self._on_events,
            )
            await warm_up(self._link, time.monotonic_ns)
            try:
                if self.scenario.broker == "memory":
                    self._start()
                    await chain.run_on(MemoryBus())
                else:
                    await self._carry_over_mqtt(chain, stack)
            finally:
                self._ended_ns = time.monotonic_ns()
        self._complete = True

    def summary(self) -> Summary:
        now_ns = self._ended_ns or time.monotonic_ns()
        lag = self._tally.lag
        lag_ns = lag.worst_ns if self._ended_ns else lag.recent_ns(now_ns)
        counts = self._tally.summary()
        if not isinstance(self.scenario.sink, FileSink):
            counts["bits"]["output_wrong"] = None
        return {
            "format": FORMAT,
            "version": product_version(),
            "seed": self.seed,
            "scenario": self.scenario.resolved(),
            "complete": self._complete,
            **counts,
            "theory": self._theory,
            "wall_seconds": (now_ns - (self._started_ns or now_ns)) / SECOND_NS,
            "lag_s": lag_ns / SECOND_NS if self._link.real_time else None,
        }

    def _start(self) -> None:
        self._started_ns = time.monotonic_ns()
        self.started.set()

    async def _open_supply(self, stack: AsyncExitStack) -> Supply:
        source, payload_bits = self.scenario.source, self._link.payload_bits
        if isinstance(source, RandomSource):
            self.frames_expected = source.frames
            return RandomSupply(source.frames, payload_bits, self.seed)
        assert isinstance(source, FileSource)
        reader = await stack.enter_async_context(open_reader(source.path))
        if reader.size is not None:
            self.frames_expected = -(-8 * reader.size // payload_bits)
        return StreamSupply(reader, payload_bits)

    async def _open_output(self, stack: AsyncExitStack) -> Output | None:
        if not isinstance(self.scenario.sink, FileSink):
            return None
        return StreamOutput(await stack.enter_async_context(open_writer(self.scenario.sink.path)))

    async def _carry_over_mqtt(self, chain: Chain, stack: AsyncExitStack) -> None:
        if self.scenario.broker == "embedded":
            address = await stack.enter_async_context(embedded_broker(self._listen))
        else:
            address = BrokerAddress.parse(self.scenario.broker)
        self.broker = str(address)
        root = f"{self.scenario.topic_prefix}/{self.scenario.name}"
        run = secrets.randbits(64)
        connections, stages = {}, []
        for role in Role:
            connections[role] = await stack.enter_async_context(Connection(address, role=role))
            bus = MqttBus(connections[role], root, run, _ignore)
            stages.append(chain.stage(role, bus))
            await bus.subscribe()
        self._start()
        await first_to_end(
            *(stage.run() for stage in stages),
            *(connection.failed() for connection in connections.values()),
            self._publish_stats(connections[Role.SINK], f"{root}/stats"),
        )

    async def _publish_stats(self, connection: Connection, topic: str) -> None:
        while True:
            connection.publish(topic, json.dumps(self.summary()).encode())
            await asyncio.sleep(1)


def _ignore(topic: str, reason: str) -> None:
    log.warning("message ignored", topic=topic, reason=reason)
