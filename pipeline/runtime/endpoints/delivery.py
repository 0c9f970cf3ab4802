"""Hands the link's messages to the sink's end, and reports what became of each.

It outlives the sink stage, so a message that has crossed the link is safe when the link restarts.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import NoReturn, TypeAlias

from pipeline.logs import SampledLog
from pipeline.runtime.endpoints import json_field
from pipeline.runtime.endpoints.interface import Endpoint, MessageSink
from stages.transport.notes import Label

OnReceipt: TypeAlias = Callable[[bool, str | None], None]
"""Is told for each message whether the end took it, and in a fleet its device."""

_LAST_MESSAGES_S = 1.0


class Delivery(Endpoint):
    def __init__(self, on_receipt: OnReceipt) -> None:
        self._on_receipt = on_receipt
        self._queue: deque[tuple[bytes | None, Label]] = deque()
        self._has_work, self._is_drained = asyncio.Event(), asyncio.Event()
        self._is_drained.set()
        self._refusals = SampledLog("message refused")

    @asynccontextmanager
    async def to(self, sink: MessageSink) -> AsyncIterator[None]:
        self._sending = asyncio.create_task(self._keep_sending(sink))
        try:
            yield
        finally:
            try:
                with suppress(TimeoutError):
                    async with asyncio.timeout(0 if self._sending.done() else _LAST_MESSAGES_S):
                        await self.drain()
            finally:
                self._sending.cancel()
                await asyncio.gather(self._sending, return_exceptions=True)
                self._refusals.flush()

    def write(self, payload: bytes, label: Label) -> None:
        self._add(payload, label)

    def miss(self, label: Label) -> None:
        self._add(None, label)

    async def drain(self) -> None:
        await self._is_drained.wait()

    async def failed(self) -> NoReturn:
        while True:
            await asyncio.shield(self._sending)

    def _add(self, payload: bytes | None, label: Label) -> None:
        if not self._queue:
            self._is_drained.clear()
            self._has_work.set()
        self._queue.append((payload, label))

    async def _keep_sending(self, sink: MessageSink) -> NoReturn:
        while True:
            await self._has_work.wait()
            while self._queue:
                payload, label = self._queue.popleft()
                if payload is None:
                    sink.miss(label)
                else:
                    message = json_field.put_back(payload, label)
                    receipt = partial(self._receipt, len(message), label)
                    await sink.send(message, label, receipt)
            self._has_work.clear()
            self._is_drained.set()

    def _receipt(self, size: int, label: Label, refusal: str | None) -> None:
        if refusal:
            named = {key: label[key][:200] for key in ("device", "topic") if label.get(key)}
            self._refusals.warn(**named, bytes=size, reason=refusal)
        self._on_receipt(refusal is None, label.get("device"))
