"""Calls that may block for ever, such as a read from a pipe."""

import asyncio
import queue
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

Result = TypeVar("Result")


class BlockingCalls:
    """Runs calls in order on a daemon thread. Python would wait for an executor's at exit."""

    def __init__(self) -> None:
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None]
        self._calls = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._outcomes: deque[Future[Any]] = deque()  # from the oldest that may be unfinished

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._calls.put(None)
        if all(outcome.done() for outcome in self._outcomes):
            self._thread.join()

    def run(self, call: Callable[[], Result]) -> asyncio.Future[Result]:
        outcome: Future[Result] = Future()
        while self._outcomes and self._outcomes[0].done():
            self._outcomes.popleft()
        self._outcomes.append(outcome)
        self._calls.put((call, outcome))
        return asyncio.wrap_future(outcome)

    def _work(self) -> None:
        for call, outcome in iter(self._calls.get, None):
            if outcome.set_running_or_notify_cancel():
                try:
                    outcome.set_result(call())
                except Exception as error:
                    outcome.set_exception(error)
