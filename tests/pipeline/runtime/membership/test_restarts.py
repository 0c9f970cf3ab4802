"""What the stages that stay keep of those that a restart replaced."""

import gc
from contextlib import AsyncExitStack

from pipeline.runtime.run import Run
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.channel import ChannelStage
from tests.pipeline.runtime.membership.test_joining import carrying, until


async def test_replaced_stages_do_not_pile_up_between_full_collections(mosquitto):
    def channels():
        return sum(type(each) is ChannelStage for each in gc.get_objects())

    scenario = load_scenario("testbed", {"broker": mosquitto.url})
    runs = {role: Run(scenario, stage=role) for role in Role if role is not Role.DECODER}
    async with AsyncExitStack() as stack:
        gc.collect()
        before = channels()
        gc.disable()
        stack.callback(gc.enable)
        for run in runs.values():
            await stack.enter_async_context(carrying(run))
        for _ in range(4):
            async with carrying(decoder := Run(scenario, stage=Role.DECODER)):
                await until(lambda: set(decoder.states().values()) == {"running"})
        assert channels() - before <= 2  # the present one, and the one that it replaced
