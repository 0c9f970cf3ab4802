"""What `noisylink.start` gives: a link on a thread of its own, and the caller's hold on it."""

import asyncio
import inspect
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, TypeVar

from pipeline.errors import RunError
from pipeline.hosts import HostPort
from pipeline.runtime.driver import Driver
from pipeline.runtime.event_loop import LoopThread, result_of
from pipeline.runtime.job import Job

Result = TypeVar("Result")


class _Handle:
    def __init__(self, job: Job) -> None:
        self._driver = Driver(job)
        self._thread = LoopThread(self._driver.host())
        self._is_open = True

    @property
    def broker(self) -> str:
        """The URL of the link's broker, or "memory"."""
        return self._driver.run.broker

    @property
    def address(self) -> HostPort | None:
        """The host and port of a udp or tcp source."""
        feeder = self._driver.run.ways[0].ends.feeder
        return feeder.address.as_target() if feeder and feeder.address else None

    def summary(self) -> dict[str, Any]:
        """As of now, with every device. After the block, the final one."""
        if self._is_open:
            return result_of(self._call(self._driver.summary))
        return dict(self._driver.run.summary(most_devices=None))

    def _call(
        self, method: Callable[..., Coroutine[Any, Any, Result]], *arguments: object
    ) -> Future[Result]:
        if not self._is_open:
            raise RunError("The link has ended with its `with` block.")
        return self._thread.submit(method(*arguments))

    def _start(self) -> Future[None]:
        self._thread.start()
        return self._call(self._driver.until_ready)

    def _stop(self) -> None:
        self._is_open = False
        self._thread.cancel()

    def _report(self, own: BaseException | None) -> None:
        _raise_or_note(self._driver.failure, own)


class SyncLink(_Handle):
    def set(self, changes: Mapping[str, Any], device: str | None = None) -> None:
        """Change keys as `noisylink set` does. They are in force on return."""
        result_of(self._call(self._driver.set, changes, device))

    def drain(self, timeout: float | None = 5) -> None:
        """Wait until all that was sent to the link is settled, or raise TimeoutError."""
        result_of(self._call(self._driver.drain, timeout))


class AsyncLink(_Handle):
    """A call that is never awaited is an error at the next `summary`, or at the block's end."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._loop = asyncio.get_running_loop()
        self._unstarted: dict[Coroutine[Any, Any, None], str] = {}

    def set(
        self, changes: Mapping[str, Any], device: str | None = None
    ) -> Coroutine[Any, Any, None]:
        """Change keys as `noisylink set` does. They are in force once this is awaited."""
        return self._awaitable(self._driver.set, changes, device)

    def drain(self, timeout: float | None = 5) -> Coroutine[Any, Any, None]:
        """Wait until all that was sent to the link is settled, or raise TimeoutError."""
        return self._awaitable(self._driver.drain, timeout)

    def summary(self) -> dict[str, Any]:
        _raise_or_note(self._forgotten_await(), None)
        return super().summary()

    def _awaitable(
        self, method: Callable[..., Coroutine[Any, Any, None]], *arguments: object
    ) -> Coroutine[Any, Any, None]:
        async def call() -> None:
            self._unstarted.pop(made, None)
            await asyncio.wrap_future(self._call(method, *arguments))

        made = call()
        self._unstarted[made] = method.__name__
        return made

    def _forgotten_await(self) -> RuntimeError | None:
        scheduled = {task.get_coro() for task in asyncio.all_tasks(self._loop)}
        error = None
        for call, name in list(self._unstarted.items()):
            if call not in scheduled and inspect.getcoroutinestate(call) == inspect.CORO_CREATED:
                call.close()
                error = error or RuntimeError(
                    f"link.{name}() did nothing: under `async with`, write `await link.{name}()`."
                )
        return error

    def _report(self, own: BaseException | None) -> None:
        forgotten = self._forgotten_await()
        super()._report(own)
        _raise_or_note(forgotten, own)


class Launch:
    """Starts a link on entry, and on exit stops it and waits until nothing is left of it."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._links: list[_Handle] = []

    if not TYPE_CHECKING:  # A type checker must still see the mistake.

        def __getattr__(self, name: str) -> None:
            raise AttributeError(
                f"The link has no {name} yet. Start it by `with noisylink.start(...) as link:`."
            )

    def __enter__(self) -> SyncLink:
        self._links.append(link := SyncLink(self._job))
        try:
            result_of(link._start())
        except BaseException as error:
            self.__exit__(None, error, None)
            raise
        return link

    def __exit__(self, _kind: object, own: BaseException | None, _traceback: object) -> None:
        link = self._links.pop()
        link._stop()
        link._thread.join()
        link._report(own)

    async def __aenter__(self) -> AsyncLink:
        self._links.append(link := AsyncLink(self._job))
        try:
            await asyncio.wrap_future(link._start())
        except BaseException as error:
            await self.__aexit__(None, error, None)
            raise
        return link

    async def __aexit__(self, _kind: object, own: BaseException | None, _traceback: object) -> None:
        link = self._links.pop()
        link._stop()
        try:
            await asyncio.wrap_future(link._thread.outcome)
        finally:  # It blocks only if this wait is cancelled too.
            link._thread.join()
        link._report(own)


def _raise_or_note(error: Exception | None, own: BaseException | None) -> None:
    """The caller's own exception goes on, with ours as a note."""
    if error and own is None:
        raise error
    if error and own is not None and own is not error:
        own.add_note(f"Also, from noisylink: {error}")
