"""Opens the endpoints that carry messages, whatever their type."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import NoReturn, Protocol

from pipeline.mqtt.address import BrokerAddress
from pipeline.scenario import Scenario
from stages.endpoints import Label, MessageWriter, Radio

Put = Callable[[bytes, Label], None]


class Endpoint(Protocol):
    async def failed(self) -> NoReturn:
        """Never returns, but raises RunError if the endpoint cannot go on."""


class MessageSink(Endpoint, MessageWriter, Protocol): ...


class RadioEndpoint(Endpoint, Radio, Protocol): ...


def open_message_source(
    scenario: Scenario, link_broker: BrokerAddress | None, put: Put
) -> AbstractAsyncContextManager[Endpoint]:
    raise NotImplementedError


def open_message_sink(
    scenario: Scenario, link_broker: BrokerAddress | None
) -> AbstractAsyncContextManager[MessageSink]:
    raise NotImplementedError


def open_radio(
    scenario: Scenario, link_broker: BrokerAddress | None
) -> AbstractAsyncContextManager[RadioEndpoint]:
    raise NotImplementedError
