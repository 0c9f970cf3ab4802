"""An end for a service, whose source has none: `--duration` and `--messages`."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NoReturn, Self

from pipeline.errors import InputError
from pipeline.logs import log
from pipeline.runtime.direction import Direction
from pipeline.runtime.event_loop import until
from pipeline.scenario.endpoints import TcpSource
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.problems import blaming_flag
from pipeline.scenario.parsing.quantities import duration_ns, whole_number
from stages.base.stage import first_to_end
from stages.settings import SECOND_NS

_LOOK_S = 0.05
_REPLIES_S = 1.0  # Nothing tells whether a reply will come.
_FIRST_WARNING_S, _REMIND_S = 5.0, 30.0


@dataclass(frozen=True)
class Limit:
    """Whichever is reached first."""

    duration_s: float | None
    messages: int | None

    @classmethod
    def read(cls, duration: object, messages: object, scenario: Scenario) -> Self | None:
        if duration is None and messages is None:
            return None
        if not scenario.source.is_live:
            raise InputError(
                f"--duration and --messages are for a live source, and a {scenario.source.type} "
                "source ends by itself. For a shorter run, set source.frames or shorten the input."
            )
        if messages is not None and isinstance(scenario.source, TcpSource):
            raise InputError("A TCP stream has no messages to count. Use --duration.")
        with blaming_flag("--duration"):
            duration_s = None if duration is None else duration_ns(duration) / SECOND_NS
            if duration_s == 0:
                raise ValueError("Expected a time above 0, such as 30s.")
        with blaming_flag("--messages"):
            return cls(duration_s, None if messages is None else whole_number(messages, 1, 10**15))

    async def enforce(self, ways: Sequence[Direction], holdup: Callable[[], str]) -> None:
        """Returns when the limit is reached and the link has drained."""
        intake = ways[0].ends.intake
        assert intake
        for way in ways:
            await way.backlog.until_ready()
        with suppress(TimeoutError):
            async with asyncio.timeout(self.duration_s):
                await until(lambda: intake.is_closed, _LOOK_S)
        log.info("draining", taken=intake.taken, waiting=ways[0].backlog.waiting)
        await first_to_end(_drain(ways), _keep_warning(holdup))


async def _drain(ways: Sequence[Direction]) -> None:
    for way in ways:
        if way is not ways[0]:
            await asyncio.sleep(_REPLIES_S)
        way.ends.stop_taking()
        await way.backlog.settle()
    # TCP ends still acknowledge and reset.
    while unsettled := next((way for way in ways if way.backlog.waiting), None):
        await unsettled.backlog.settle()


async def _keep_warning(holdup: Callable[[], str]) -> NoReturn:
    await asyncio.sleep(_FIRST_WARNING_S)
    while True:
        log.warning(f"The link is still draining; Ctrl-C stops it. {holdup()}".rstrip())
        await asyncio.sleep(_REMIND_S)
