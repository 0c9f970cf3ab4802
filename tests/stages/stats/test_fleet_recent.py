import asyncio
import time
from dataclasses import replace

import numpy as np
import pytest

from coding import hamming
from coding.noise.script import Script
from coding.outcomes import Outcome
from stages.chain import Chain
from stages.packet_fec.blocks import Fate
from stages.source import StreamSupply
from stages.stats.fleet_recent import LEASE_S, MOST_FOLLOWED, FleetRecent
from stages.stats.tally import Tally
from stages.transport.bus import MemoryBus
from tests.stages.links import Pipe, make_link


@pytest.fixture
def events():
    """Of one envelope, in which a has the even frames and b the odd ones. Frame 1 is damaged."""
    link, heard = make_link(hamming(3), payload_bits=8, noise=lambda seed: Script({1: [0]}, [])), []
    supply = StreamSupply(Pipe(bytes(4)), link.payload_bits)
    chain = Chain(link, 1, time.monotonic_ns, supply, Tally(link), on_events=heard.append)
    asyncio.run(chain.run_on(MemoryBus()))
    (events,) = heard
    envelope = replace(events.envelope, devices=np.array([0, 1, 0, 1], np.uint32))
    return replace(events, envelope=envelope, ids={0: "a", 1: "b"})


def frames(recent):
    return [each["frame"] for each in recent["transmissions"]]


def test_frames_of_two_devices_in_one_envelope_are_kept_apart(events):
    recent = FleetRecent()
    recent.take(events)
    assert frames(recent.of("a", 0)) == [0, 2]
    recent.take(events)
    assert frames(recent.of("a", 1)) == [0, 2, 0, 2]
    assert [each["outcome"] for each in recent.of("a", 1)["specimens"]] == ["clean"]
    assert (recent.sample(1)["device"], frames(recent.sample(1))) == ("b", [1, 3, 1, 3])


@pytest.mark.parametrize(("others", "at_s"), [(1, LEASE_S + 1), (MOST_FOLLOWED, 1)])
def test_only_a_followed_device_outlasts_the_backlog(events, others, at_s):
    recent = FleetRecent()
    recent.of("a", 0)
    recent.take(events)
    for _ in range(3000):
        recent.take(replace(events, ids={0: "c", 1: "d"}))
    assert (frames(recent.of("a", 0)), frames(recent.of("b", 0))) == ([0, 2], [])
    for other in range(others):
        recent.of(str(other), at_s)
    assert frames(recent.of("a", at_s)) == []


def test_a_frame_does_not_take_the_fate_of_another_devices(events):
    recent = FleetRecent()
    recent.take(replace(events, outcomes=np.full(4, Outcome.LOST, np.uint8)))
    for row, fate in ((2, None), (3, True)):  # a's row, then b's
        recent.take(replace(events, fates=[Fate(row, 1, is_recovered=True)]))
        assert recent.of("b", 0)["transmissions"][0].get("recovered") is fate
