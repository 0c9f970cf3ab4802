"""A link at the command of a program. All of this runs on the link's own event loop."""

import asyncio
import math
from collections.abc import Coroutine, Mapping
from numbers import Real
from typing import Any

from pipeline.errors import InputError, RunError
from pipeline.runtime.event_loop import until
from pipeline.runtime.job import Job
from pipeline.runtime.run import Run
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.scheduling import flattened
from stages.base.stage import first_to_end

_CHANGE_S = 10  # A hop that has lost an envelope sends it again within 4 s.


class Driver:
    run: Run
    """There once `until_ready` has returned."""

    def __init__(self, job: Job) -> None:
        self.failure: Exception | None = None
        self._job, self._is_live = job, job.scenario.source.is_live
        self._has_opened = self._is_ready = False

    async def host(self) -> None:
        """Runs the link until cancelled. It outlasts the link, to answer for it."""
        self._running = asyncio.create_task(self._run_job())
        try:
            await asyncio.Future[None]()
        except asyncio.CancelledError:
            if self._is_ready and self._is_live:
                self.run.stop()
            else:
                self._running.cancel()
            await asyncio.wait([self._running])

    async def until_ready(self) -> None:
        await self._while_running(self._get_ready())

    async def set(self, changes: Mapping[str, Any], device: str | None) -> None:
        if not isinstance(changes, Mapping):
            raise InputError(
                f'set takes a mapping, as in {{"channel.p": 0.02}}, not {shown(changes)}.'
            )
        dotted = {}
        for key, _, value in flattened(changes):
            if key in dotted:
                raise InputError(f"{shown(key)} is given twice.")
            dotted[key] = value
        try:
            async with asyncio.timeout(_CHANGE_S):
                is_made = await self._while_running(self._change(dotted, device))
        except TimeoutError:
            raise self._late(
                f"The change is made, but has not reached the sink in {_CHANGE_S} s."
            ) from None
        if not is_made:
            raise RunError("The link has ended, so it cannot be changed.")

    async def drain(self, timeout: float | None) -> None:
        if timeout is not None and not (isinstance(timeout, Real) and 0 < timeout <= math.inf):
            raise InputError(
                f"timeout is a number of seconds above 0, or None, not {shown(timeout)}."
            )
        try:
            async with asyncio.timeout(timeout):
                has_drained = await self._while_running(self._drain())
        except TimeoutError:
            raise self._late(f"The link has not drained in {timeout:g} s.") from None
        if self._is_live and not has_drained:
            raise RunError("The link was stopped before it had drained.")

    async def summary(self) -> dict[str, Any]:
        await self._raise_failure()
        return dict(self.run.summary(most_devices=None))

    async def _run_job(self) -> None:
        try:
            with self._job.opened() as self.run:
                self._has_opened = True
                await self.run.run()
        except Exception as error:
            self.failure = error

    async def _get_ready(self) -> None:
        await until(lambda: self._has_opened)
        await self.run.started.wait()
        for way in self.run.ways:
            await way.backlog.until_ready()
        self._is_ready = True

    async def _change(self, changes: Mapping[str, Any], device: str | None) -> None:
        controls = [way.control for way in self.run.ways]
        glob = None if device is None else controls[0].checked_glob(device)
        parts = zip(controls, controls[0].parts(changes), strict=False)
        checked = [(control, control.checked(own, glob)) for control, own in parts]
        for control, values in checked:  # All of it, or none.
            if values:
                control.apply(values, glob)
        for way in self.run.ways:
            await way.show_changes()

    async def _drain(self) -> None:
        if not self._is_live:
            await asyncio.Future[None]()  # Only its end settles it.
        for way in self.run.ways:
            await way.backlog.catch_up()
            await way.backlog.settle()
        if len(self.run.ways) > 1:  # A TCP end acknowledges what came back.
            await self.run.ways[0].backlog.settle()

    async def _while_running(self, work: Coroutine[Any, Any, None]) -> bool:
        """Returns False if the link ended first, and raises its failure."""

        async def end() -> None:
            await asyncio.wait([self._running])

        if self._running.done():
            work.close()
        else:
            await first_to_end(work, end())
        await self._raise_failure()
        return not self._running.done()

    async def _raise_failure(self) -> None:
        if self._has_opened and self.run.is_over:  # As it closes, it writes off what was waiting.
            await asyncio.wait([self._running])
        if self.failure:
            raise self.failure

    def _late(self, what: str) -> TimeoutError:
        said = [what]
        if not self._is_live:
            frames, expected = self.run.summary()["frames"]["offered"], self.run.frames_expected
            total = "" if expected is None else f" of {expected:,}"
            said.append(f"It is at frame {frames:,}{total} of its source.")
        return TimeoutError(" ".join([*said, self.run.holdup()]).rstrip())
