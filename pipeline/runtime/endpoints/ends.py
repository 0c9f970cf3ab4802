"""A link's source, sink and radio, opened for the stages that run in this process."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Collection
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import replace
from typing import NoReturn, TypeVar, cast

from pipeline.logs import SampledLog
from pipeline.mqtt.address import BrokerAddress
from pipeline.runtime.endpoints.delivery import Delivery, OnReceipt
from pipeline.runtime.endpoints.external import open_radio
from pipeline.runtime.endpoints.file import open_reader, open_writer
from pipeline.runtime.endpoints.interface import Endpoint, MessageSink, Setting
from pipeline.runtime.endpoints.live import (
    open_message_sink,
    open_message_source,
)
from pipeline.scenario.endpoints import (
    DiscardSink,
    FileSink,
    FileSource,
    RandomSource,
    Replies,
    ReplySink,
)
from pipeline.scenario.model import Scenario
from stages.base.stage import first_to_end
from stages.chain import Role
from stages.io.endpoints import ByteWriter, Radio
from stages.io.intake import Intake, Naming
from stages.io.outputs import MessageOutput, Output, StreamOutput
from stages.settings import PathParams
from stages.source import Arrivals, RandomSupply, StreamSupply, Supply

_End = TypeVar("_End", bound=Endpoint)


class Ends:
    def __init__(self, scenario: Scenario, roles: Collection[Role], on_receipt: OnReceipt) -> None:
        self.frames_expected: int | None = None
        self.intake: Intake | None = None
        self._overflows = SampledLog("overflow")
        if Role.SOURCE in roles and scenario.source.is_live:
            devices = scenario.devices
            self.intake = Intake(
                scenario.source.queue_size,
                time.monotonic_ns,
                lambda why, **whose: self._overflows.warn(**whose, reason=why),
                Naming(devices.device_of, devices.max) if devices else None,
            )
        self.feeder: Endpoint | None = None
        """The end that fills the intake."""
        self.radio: Radio | None = None
        self.supply: Callable[[int], Supply | None] = lambda seed: None
        self.output: Callable[[], Output | None] = lambda: None
        self.wait_for_broker = scenario.source.is_live and len(roles) == 1
        """A service's stage on its own may start before its brokers do, as at boot."""
        self._scenario, self._roles, self._on_receipt = scenario, roles, on_receipt
        self._endpoints: list[Endpoint] = []

    async def open_files(self, stack: AsyncExitStack) -> None:
        """First, so that a bad path costs no broker. An output appears if the stack ends well."""
        source, sink, bits = self._scenario.source, self._scenario.sink, self._scenario.frame.bits
        if Role.SOURCE in self._roles and isinstance(source, RandomSource):
            self.frames_expected = source.frames
            self.supply = lambda seed: RandomSupply(
                source.frames, bits, seed, _arrivals(source, seed)
            )
        if Role.SOURCE in self._roles and isinstance(source, FileSource):
            reader = await stack.enter_async_context(open_reader(source.path))
            self.frames_expected = None if reader.size is None else -(-8 * reader.size // bits)
            self.supply = lambda seed: StreamSupply(reader, bits)
        if Role.SINK in self._roles and isinstance(sink, FileSink):
            opened = _kept_when_stopped(sink.path) if source.is_live else open_writer(sink.path)
            writer = await stack.enter_async_context(opened)
            self.output = lambda: StreamOutput(writer)

    async def open_live(
        self,
        stack: AsyncExitStack,
        broker: BrokerAddress | None,
        paths: Callable[[str | None], list[PathParams]],
        back: "Ends | None" = None,
    ) -> None:
        """`broker` is the link's own, for the ends that name none.

        `back` is the way back, whose shared ends are opened here too.
        """
        scenario, roles = self._scenario, self._roles
        setting = Setting(
            scenario, broker, self.wait_for_broker, hosts_both_ends=len(roles) > 1, paths=paths
        )
        if Role.SINK in roles and not isinstance(scenario.sink, FileSink | DiscardSink | ReplySink):
            replies = back.intake if back and isinstance(back._scenario.source, Replies) else None
            sink = await self._open(stack, open_message_sink(replace(setting, intake=replies)))
            await self._deliver_to(stack, sink)
            if back and replies:
                back.feeder = sink
        if Role.CHANNEL in roles and scenario.channel.is_external:
            self.radio = await self._open(stack, open_radio(setting))
        if self.intake:
            stack.callback(self._overflows.flush)
        if self.intake and not isinstance(scenario.source, Replies):
            source = self.feeder = await self._open(
                stack, open_message_source(replace(setting, intake=self.intake))
            )
            if back and isinstance(back._scenario.sink, ReplySink):
                await back._deliver_to(stack, cast(MessageSink, source))

    def stop_taking(self) -> None:
        if self.intake and self.feeder:
            self.intake.limit = 0
            self.feeder.stop_taking()

    def fault(self) -> str | None:
        return next(filter(None, (endpoint.fault() for endpoint in self._endpoints)), None)

    def interrupt(self) -> None:
        for endpoint in self._endpoints:
            endpoint.interrupt()

    async def failed(self) -> None:
        """Never returns, but raises what ends an endpoint."""
        await first_to_end(_for_ever(), *(endpoint.failed() for endpoint in self._endpoints))

    async def _open(
        self, stack: AsyncExitStack, opening: AbstractAsyncContextManager[_End]
    ) -> _End:
        endpoint = await stack.enter_async_context(opening)
        self._endpoints.append(endpoint)
        return endpoint

    async def _deliver_to(self, stack: AsyncExitStack, sink: MessageSink) -> None:
        delivery = Delivery(self._on_receipt)
        await stack.enter_async_context(delivery.to(sink))
        self.output = lambda: MessageOutput(delivery)
        self._endpoints.append(delivery)


def _arrivals(source: RandomSource, seed: int) -> Arrivals | None:
    is_periodic = source.arrivals == "periodic"
    return Arrivals(source.rate, seed, is_periodic=is_periodic) if source.rate else None


async def _for_ever() -> NoReturn:
    while True:
        await asyncio.Event().wait()


@asynccontextmanager
async def _kept_when_stopped(path: str) -> AsyncIterator[ByteWriter]:
    """A live source never ends, so what has arrived by the time it is stopped is the whole."""
    stop: asyncio.CancelledError | None = None
    async with open_writer(path) as writer:
        try:
            yield writer
        except asyncio.CancelledError as cancelled:
            stop = cancelled
    if stop:
        raise stop
