"""Runs a coroutine from ordinary code, on a loop that the MQTT client can use."""

import asyncio
import sys
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
Other = TypeVar("Other")


def run_to_end(work: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`, but it also works where a loop already runs, as in a notebook."""
    if not _inside_a_loop():
        with asyncio.Runner(loop_factory=_new_loop) as runner:
            return runner.run(work)
    thread = LoopThread(work)
    try:
        thread.start()
        return result_of(thread.outcome)
    finally:
        thread.cancel()
        thread.join()


async def until(condition: Callable[[], object], every_s: float = 0.002) -> None:
    """Polls, so that the path of each message pays nothing for a rare waiter."""
    while not condition():
        await asyncio.sleep(every_s)


def _new_loop() -> asyncio.AbstractEventLoop:
    # paho-mqtt needs add_reader, which Windows' default loop lacks.
    return asyncio.SelectorEventLoop() if sys.platform == "win32" else asyncio.new_event_loop()


def _inside_a_loop() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


class LoopThread(Generic[Result]):
    """Runs `work` on a loop and a thread of its own, which end with it."""

    def __init__(self, work: Coroutine[Any, Any, Result]) -> None:
        self.outcome: Future[Result] = Future()
        self.outcome.set_running_or_notify_cancel()
        self._loop = _new_loop()
        self._task = self._loop.create_task(work)
        self._thread = threading.Thread(target=self._run, name="noisylink", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def submit(self, work: Coroutine[Any, Any, Other]) -> Future[Other]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def cancel(self) -> None:
        with suppress(RuntimeError):  # The loop has just closed by itself.
            self._loop.call_soon_threadsafe(self._task.cancel)

    def join(self) -> None:
        if self._thread.is_alive():
            _wait_for(self.outcome)
            self._thread.join()

    def _run(self) -> None:
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop):
                result = self._loop.run_until_complete(self._task)
        except BaseException as error:
            self.outcome.set_exception(error)
        else:
            self.outcome.set_result(result)


def result_of(call: Future[Result]) -> Result:
    """Ctrl-C calls it off."""
    try:
        _wait_for(call)
    finally:
        call.cancel()
    return call.result()


def _wait_for(future: Future[Any]) -> None:
    while not future.done():  # In short waits, because Windows cannot interrupt a long one.
        wait([future], timeout=0.2)
