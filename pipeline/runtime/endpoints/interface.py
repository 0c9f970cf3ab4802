"""What a live endpoint is given, and what it offers."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol

from pipeline.hosts import HostPort
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.connection import Connection
from pipeline.mqtt.message import Receipt
from pipeline.scenario.broker import Broker
from pipeline.scenario.model import Scenario
from stages.io.endpoints import Radio
from stages.io.intake import Intake
from stages.settings import SECOND_NS, PathParams
from stages.transport.notes import Label

MAX_CLIENTS = 1000

Put = Callable[[bytes, Label], None]


class Endpoint(Protocol):
    address: HostPort | None = None
    """Where it listens, if on a port."""

    async def failed(self) -> NoReturn:
        """Raises RunError if the endpoint cannot go on. By default, that never happens."""
        while True:
            await asyncio.Event().wait()

    def fault(self) -> str | None:
        """What keeps it from working for now."""
        return None

    def interrupt(self) -> None:
        """A stage has gone, and with it the messages that were on their way."""
        return

    async def catch_up(self) -> None:
        """A barrier: all that was sent to this end before the call has then reached the intake."""
        return

    def lag(self) -> str:
        """Why `catch_up` has not returned."""
        return "The source's end has not yet read all that was sent to it."

    def stop_taking(self) -> None:
        """The intake has closed. That is enough for an end that need not hold its senders back."""
        return


class OnBroker(Endpoint):
    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def fault(self) -> str | None:
        return (
            None
            if self.connection.connected
            else f"The broker at {self.connection.address} is away."
        )

    async def failed(self) -> NoReturn:
        await self.connection.failed()


class MessageSink(Endpoint, Protocol):
    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        """A slow sink slows the link. The receipt may come later."""

    def miss(self, label: Label) -> None:
        """The link has dropped this message."""
        return


class RadioEndpoint(Endpoint, Radio, Protocol): ...


@dataclass(frozen=True)
class Setting:
    """The link that an endpoint serves."""

    scenario: Scenario
    link_broker: BrokerAddress | None
    wait_for_broker: bool = False
    """Whether to wait for a broker that is not there at the start."""
    intake: Intake | None = None
    """Takes what the end hears. A sink has one only if its replies have a way back."""
    hosts_both_ends: bool = True
    paths: Callable[[str | None], list[PathParams]] = lambda device: []
    """Those now in force for a device: forward, and on any way back."""

    @property
    def max_clients(self) -> int:
        devices = self.scenario.devices
        return max(MAX_CLIENTS, devices.max) if devices else MAX_CLIENTS

    def device_at(self, client: tuple[Any, ...]) -> Label:
        """What names a UDP or TCP client's device in a label, if the link has devices."""
        devices = self.scenario.devices
        return {"device": devices.device_at(client)} if devices else {}

    @property
    def put(self) -> Put:
        assert self.intake
        return self.intake.put

    def connection(
        self,
        own_broker: Broker | None,
        role: str,
        *,
        will: tuple[str, bytes] | None = None,
        persistent: bool = False,
    ) -> Connection:
        """A service waits for ever for a broker that went away, and a finite run does not."""
        address = own_broker.address() if own_broker else self.link_broker
        assert address, "check_wiring refuses an endpoint that has no broker"
        patience_s = None if self.scenario.source.is_live else self.scenario.patience / SECOND_NS
        return Connection(
            address,
            role=role,
            will=will,
            patience_s=patience_s,
            wait_for_broker=self.wait_for_broker,
            persistent=persistent,
            mqtt_5=address.offers_mqtt_5,
        )
