"""Coroutines that wait for a condition which plain callbacks bring about."""

import asyncio
from collections.abc import Callable


class Waiters:
    """Like `asyncio.Condition`, but with no lock, which a callback could not await."""

    def __init__(self) -> None:
        self._waiting: list[tuple[Callable[[], bool], asyncio.Future[None]]] = []

    async def until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            waiter = (condition, asyncio.get_running_loop().create_future())
            self._waiting.append(waiter)
            try:
                await waiter[1]
            finally:
                self._waiting.remove(waiter)

    def wake(self) -> None:
        """Call it after anything that may have made a condition true."""
        for condition, woken in self._waiting:
            if not woken.done() and condition():
                woken.set_result(None)
