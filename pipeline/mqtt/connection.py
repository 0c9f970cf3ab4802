"""A connection to a broker that outlives the broker's restarts."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn, Self

from pipeline.errors import RunError
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.dialer import Dialer
from pipeline.mqtt.message import Message, Receipt
from pipeline.mqtt.outbox import Outbox
from pipeline.mqtt.session import Session
from pipeline.mqtt.subscriptions import Handler, Subscriptions
from pipeline.mqtt.topics import check_filter, check_topic
from pipeline.mqtt.waiters import Waiters

if TYPE_CHECKING:
    from ssl import SSLContext

    from pipeline.mqtt.client import Client

__all__ = ["BrokerAddress", "Connection", "Message"]

_LAST_FLUSH_S = 1.0
_SUBSCRIBE_TRIES = 5


class Connection:
    """Use with `async with`, and run `failed()` beside the work to learn of a fatal fault.

    `will` is a topic and a payload, which the broker retains if we vanish without leaving. What we
    last retained on that topic is published again after each reconnection.
    `patience_s` is how long the broker may stay away; None is for ever.
    With `wait_for_broker`, a broker that is not there at the start is waited for.
    With `persistent`, the broker keeps messages above QoS 0 for us while we are cut off.
    """

    def __init__(
        self,
        address: BrokerAddress,
        *,
        role: str,
        will: tuple[str, bytes] | None = None,
        patience_s: float | None = 30,
        wait_for_broker: bool = False,
        persistent: bool = False,
        mqtt_5: bool = False,
    ) -> None:
        if will:
            check_topic(will[0])
        self.address, self.mqtt_5 = address, mqtt_5
        self.client: Client | None = None
        self.subscriptions = Subscriptions(self._fail)
        self._dialer = Dialer(
            address,
            role,
            self._new_client,
            self._restore,
            will=will,
            patience_s=patience_s,
            persistent=persistent,
        )
        self._outbox = Outbox(
            address.max_qos,
            lambda qos, why: self._dialer.log.warning("QoS lowered", qos=qos, reason=why),
        )
        self._will, self._wait_for_broker = will, wait_for_broker
        self._tls: SSLContext | None = None
        self._qos_by_filter: dict[str, int] = {}
        self._status: Message | None = None
        self._failure: Exception | None = None
        self._has_failed = asyncio.Event()
        self._waiters = Waiters()

    async def __aenter__(self) -> Self:
        if self.address.uses_tls:
            from pipeline.mqtt.tls import tls_context

            self._tls = tls_context(self.address)
        self.client = await self._dialer.dial(wait_for_broker=self._wait_for_broker)
        self._keeper = asyncio.create_task(self._stay_connected())
        return self

    async def __aexit__(self, *_: object) -> None:
        self.subscriptions.clear()
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LAST_FLUSH_S):
                    await self._waiters.until(lambda: self._flushed() or not self.connected)
        finally:
            self._keeper.cancel()
            client, self.client = self.client, None
            if client:
                await client.close()
            await asyncio.wait([self._keeper])
            await self._dialer.end_session()

    @property
    def connected(self) -> bool:
        return self.client is not None and not self.client.ended

    @property
    def retains(self) -> bool:
        """False if the broker turned out to refuse a retained will."""
        return self._dialer.retains

    @property
    def max_qos(self) -> int:
        """Caps publishing and subscribing. It falls if the broker turns out to allow less."""
        return self._outbox.max_qos

    async def subscribe(
        self, filter: str, handler: Handler, qos: int = 0, *, replay: bool = True
    ) -> None:
        """Returns once the broker has agreed. `handler` must not block.

        Where two filters overlap, a broker may deliver a message once for each.
        In MQTT 5, retained messages come only with `replay`, and never after a reconnection.
        """
        check_filter(filter)
        # A retained message can arrive before this coroutine has seen the broker's answer.
        self.subscriptions.add(filter, handler)
        qos = max(qos, self._qos_by_filter.get(filter, 0))
        for _ in range(_SUBSCRIBE_TRIES):
            await self.until_connected()
            with contextlib.suppress(ConnectionError):
                assert self.client
                await self._listen(self.client, filter, qos, replay)
                self._qos_by_filter[filter] = qos
                return
        raise RunError(
            f"The broker at {self.address} hangs up on a subscription to {filter}, or does not "
            "answer it. Check its access rules, and its limits on QoS and on a topic's depth."
        )

    def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        """Send in order, without blocking. While the broker is away, QoS 0 is dropped."""
        check_topic(topic)
        message = Message(topic, payload, qos, retain and self.retains)
        if retain and self._will and topic == self._will[0]:
            self._status = Message(topic, payload, 0, message.retained)
        if qos:
            self.send(message)
        elif self.client and not self.client.ended:
            if self._outbox.is_empty:
                self.client.send(message)
            else:  # It must not overtake those.
                self.send(message)

    def send(self, message: Message, receipt: Receipt = lambda refusal: None) -> None:
        """Keep a message until the broker has taken or refused it, whatever its QoS.

        Nothing limits what is kept: a caller that could outrun the broker awaits `until_sent()`.
        """
        self._outbox.add(message, receipt)
        if self.client:
            self._outbox.send(self.client)

    async def until_sent(self) -> None:
        if self._failure or not self._outbox.has_sent_all:
            await self._until_or_failure(lambda: self._outbox.has_sent_all)

    async def flush(self) -> None:
        """Wait until all that was published is written, and has any receipt that is due."""
        if self.client:
            self.client.hurry_receipts()
        await self._until_or_failure(self._flushed)

    async def round_trip(self) -> None:
        """Wait for the answer to a ping, or for the connection to break."""
        if client := self.client:
            answered = asyncio.Event()
            client.ping(answered.set)
            await self._until_or_failure(lambda: answered.is_set() or client.ended)

    async def until_connected(self) -> None:
        if self._failure or not self.connected:
            await self._until_or_failure(lambda: self.connected)

    async def failed(self) -> NoReturn:
        """Raises RunError when the broker has stayed away too long, or what a handler raised."""
        await self._has_failed.wait()
        assert self._failure
        raise self._failure

    def _new_client(self, session: Session, will: Message | None) -> "Client":
        from pipeline.mqtt.client import Client  # aiomqtt is slow to import.

        callbacks = self.subscriptions.dispatch, self._on_progress
        return Client(self.address, self._tls, session, will, *callbacks, mqtt_5=self.mqtt_5)

    async def _restore(self, client: "Client") -> None:
        self._outbox.lower_qos(client.max_qos, "it allows no more")
        for topic_filter, qos in list(self._qos_by_filter.items()):
            await self._listen(client, topic_filter, qos, replay=False)

    async def _listen(self, client: "Client", topic_filter: str, qos: int, replay: bool) -> None:
        for asked in range(min(qos, self.max_qos), -1, -1):
            if (granted := await client.listen(topic_filter, asked, replay=replay)) is not None:
                if granted < asked:
                    self._outbox.lower_qos(granted, "it granted no more")
                elif asked < qos:
                    self._outbox.lower_qos(asked, "it does not answer a subscription at more")
                return
        raise ConnectionError("it does not answer a subscription")

    async def _stay_connected(self) -> None:
        try:
            while self.client:
                await self.client.until_ended()
                self.client = None
                may_be_refusal = self._outbox.hung_up()
                self._waiters.wake()
                self.client = await self._dialer.redial(
                    may_be_refusal=may_be_refusal, on_away=self._outbox.acquit
                )
                # A broker that restarted has forgotten it, and one that did not has sent our will.
                if self._status:
                    self.client.send(self._status)
                self._on_progress()
                await self._dialer.look_into_hang_up()
        except Exception as error:
            self._fail(error)

    def _flushed(self) -> bool:
        return self._outbox.is_empty and (self.client is None or self.client.has_written_all)

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        self._has_failed.set()
        self._on_progress()

    def _on_progress(self) -> None:
        if self.client:
            self._outbox.send(self.client)
        self._waiters.wake()

    async def _until_or_failure(self, condition: Callable[[], bool]) -> None:
        await self._waiters.until(lambda: self._failure is not None or condition())
        if self._failure:
            raise self._failure
