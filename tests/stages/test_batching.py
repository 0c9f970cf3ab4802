import time
import tracemalloc

from stages.io.batching import Batch, Flow
from stages.io.intake import Intake
from stages.transport.clock import LinkClock


def test_an_idle_device_keeps_nothing_of_its_last_message():
    intake = Intake(1, time.monotonic_ns, print)
    flow = Flow(intake, intake.queues[0], 8 * 2**16, LinkClock(time.monotonic_ns))
    tracemalloc.start()
    try:
        intake.put(bytes(2**20), {})
        flow.fill(Batch(100, 2**16), 100)
        held, most = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (flow.offered, flow.has_frames) == (16, False)
    assert held < 2**18 < 2**20 < most
