"""Loading a link's kernels before it starts, so that no broker or clock waits for one."""

import time
from dataclasses import replace
from functools import partial

from coding.compiling import on_first_compilation
from coding.noise.erasure import Erasure
from coding.noise.script import Script
from pipeline.logs import log
from pipeline.scenario.building import build_link
from pipeline.scenario.fleet import channel_variants
from pipeline.scenario.model import Scenario
from stages.chain import warm_up


async def load_kernels(scenario: Scenario) -> None:
    """Carry a frame that is sure to meet what the run can meet, with no need of a trace's file."""
    link = build_link(scenario)
    # A change may bring loss, either way.
    if link.real_time or scenario.schedule or link.path.lost_feedback:
        link = replace(link, path=replace(link.path, loss=1e-30, feedback_loss=1e-30))
    note = "This takes some seconds, and is kept for later runs."
    with on_first_compilation(partial(log.info, "compiling", note=note)):
        for way in {each.channel.type: each for each in channel_variants(scenario)}.values():
            noise = partial(Erasure, 1.0) if way.channel.can_erase else build_link(way).noise
            await warm_up(replace(link, noise=noise), time.monotonic_ns)
        if link.packet_fec:  # Only a gap is recovered.
            await warm_up(replace(link, noise=lambda _: Script({}, lose=[0])), time.monotonic_ns)
