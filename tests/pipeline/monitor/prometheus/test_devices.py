from pipeline.monitor.prometheus.snapshot import Snapshot
from pipeline.runtime.run import Run
from pipeline.scenario.loading import load_scenario
from stages.chain import Role
from stages.stats.fleet import DeviceTally
from tests.pipeline.monitor.prometheus.scraping import samples


def test_a_device_has_its_repair_and_recovered_frames():
    device = DeviceTally("a", 0)
    device.transmissions["repair"], device.frames["recovered"] = 4, 3
    summary = Run(load_scenario("fleet")).summary() | {"devices": {"a": device.summary()}}
    scraped = samples(Snapshot(summary, dict.fromkeys(Role)).exposition().decode())
    assert scraped["device_transmissions_repair_total", "a", "fleet"] == 4
    assert scraped["device_frames_recovered_total", "a", "fleet"] == 3
