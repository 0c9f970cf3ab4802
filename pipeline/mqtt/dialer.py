"""Gets a connection its clients: the first, and another after each outage."""

import asyncio
import contextlib
import math
import time
from collections.abc import Awaitable, Callable
from typing import TYPE_CHECKING

from pipeline.errors import RunError
from pipeline.logs import log
from pipeline.mqtt.address import BrokerAddress
from pipeline.mqtt.hang_ups import HangUps
from pipeline.mqtt.message import Message
from pipeline.mqtt.session import Session

if TYPE_CHECKING:
    from pipeline.mqtt.client import Client

_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 2.0
_END_SESSION_S = 2.0
_STABLE_S = 1.0  # A connection that ends sooner does not end an outage.


class Dialer:
    def __init__(
        self,
        address: BrokerAddress,
        role: str,
        new_client: Callable[[Session, Message | None], "Client"],
        restore: Callable[["Client"], Awaitable[None]],
        *,
        will: tuple[str, bytes] | None,
        patience_s: float | None,
        persistent: bool,
    ) -> None:
        """`restore` gives a new client what the last one had."""
        self.retains = True
        self.log = log.bind(broker=str(address), role=role)
        self._address, self._role, self._will = address, role, will
        self._new_client, self._restore = new_client, restore
        self._session = (
            Session(role, address.client_id_prefix, persistent=True)
            if persistent and address.max_qos
            else None
        )
        self._patience_s = math.inf if patience_s is None else patience_s
        self._hang_ups = HangUps(address, self._open)
        self._redialed_at = self._deadline = -math.inf
        self._pause_s = _FIRST_PAUSE_S
        self._is_explained = False

    async def dial(self, *, wait_for_broker: bool) -> "Client":
        from pipeline.mqtt.errors import AbsentError, HungUpError

        told = None
        while True:
            try:
                client = await self._connect()
            except ConnectionError as error:
                if isinstance(error, HungUpError) and self._will and self.retains:
                    self.retains = False
                    continue
                if not (isinstance(error, AbsentError) and wait_for_broker):
                    cause = f"Cannot connect to the broker at {self._address}: {error}."
                    raise RunError(cause) from None
                if str(error) != told:
                    self.log.warning("waiting for the broker", cause=str(error))
                self.retains, told = True, str(error)
                await self._pause()
            else:
                if not self.retains:
                    self.log.info("broker retains nothing")
                return client

    async def redial(self, *, may_be_refusal: bool, on_away: Callable[[], None]) -> "Client":
        """`may_be_refusal` says that one message may be to blame for the hang-up."""
        lost_at = time.monotonic()
        if is_new_outage := may_be_refusal or lost_at - self._redialed_at > _STABLE_S:
            self._deadline, self._pause_s = lost_at + self._patience_s, _FIRST_PAUSE_S
        if is_told := is_new_outage and not may_be_refusal:
            self.log.warning("broker lost")
        client, was_away, cause = None, False, "it closed the connection"
        while client is None:
            if (left_s := self._deadline - time.monotonic()) <= 0:
                raise RunError(
                    f"Lost the broker at {self._address}, and it did not come back "
                    f"within {self._patience_s:g} s: {cause}."
                )
            await self._pause(left_s)
            try:
                client = await self._connect()
            except ConnectionError as error:
                if may_be_refusal and not is_told:
                    self.log.warning("broker lost")
                if self._patience_s == math.inf and (str(error) != cause or not was_away):
                    self.log.warning("cannot reconnect", cause=str(error))
                was_away, is_told, cause = True, True, str(error)
                on_away()
        self._redialed_at, self._is_explained = time.monotonic(), was_away or may_be_refusal
        if is_told:
            self.log.info("broker is back")
        if self._session:
            self._warn_of_gap(self._redialed_at - lost_at, has_resumed=client.has_resumed)
        return client

    async def look_into_hang_up(self) -> None:
        """Call it once the new client is at work. Raises RunError if going on is of no use."""
        await self._hang_ups.note(is_explained=self._is_explained)

    async def end_session(self) -> None:
        """In MQTT 3.1.1, only a clean connection under the same id does that."""
        if self._session:
            self._session.persistent = False
            with contextlib.suppress(ConnectionError, TimeoutError):
                async with asyncio.timeout(_END_SESSION_S):
                    await (await self._open(self._session)).close()

    async def _pause(self, longest_s: float = math.inf) -> None:
        await asyncio.sleep(min(self._pause_s, longest_s))
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    async def _open(self, session: Session | None = None, will: Message | None = None) -> "Client":
        session = session or Session(self._role, self._address.client_id_prefix)
        client = self._new_client(session, will)
        await client.open()
        return client

    async def _connect(self) -> "Client":
        will = Message(*self._will, retained=self.retains) if self._will else None
        client = await self._open(self._session, will)
        try:
            await self._restore(client)
        except BaseException:
            client.abort()
            raise
        return client

    def _warn_of_gap(self, seconds: float, *, has_resumed: bool) -> None:
        which = "at QoS 0, or past the broker's queue," if has_resumed else "at any QoS"
        self.log.warning(
            f"Any message published meanwhile {which} was missed, and is in no count.",
            session="kept" if has_resumed else "forgotten by the broker",
            away_s=round(seconds, 3),
        )
