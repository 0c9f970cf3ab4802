import asyncio
import time

import pytest

from stages.base.relay import Relay
from stages.transport.bus import MemoryBus
from tests.stages.links import make_link


class FailsWhenDue(Relay):
    DUE_NS = 2_000_000

    def _react(self):
        if self.clock.now() >= self.DUE_NS:
            raise ZeroDivisionError
        return self.DUE_NS


async def test_an_error_in_a_timed_reaction_ends_the_stage():
    stage = FailsWhenDue(make_link(), MemoryBus(), time.monotonic_ns)
    running = asyncio.create_task(stage.run())
    await asyncio.sleep(0.01)  # Link time stands at 0 so far.
    stage.clock.follow(0)
    with pytest.raises(ZeroDivisionError):
        await asyncio.wait_for(running, 20)
