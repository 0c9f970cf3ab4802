import numpy as np
import pytest

from stages.stats.latency import Latencies
from stages.transport.clock import LinkClock


def test_percentiles_are_within_one_percent():
    values = np.random.default_rng(1).lognormal(16, 3, 20_000).astype(np.int64)
    latencies = Latencies()
    for part in np.array_split(values, 7):
        latencies.add(part)
    for percent in (1, 50, 99):
        exact = np.percentile(values, percent, method="inverted_cdf") / 1e9
        assert latencies.percentile_s(percent) == pytest.approx(exact, rel=0.01)
    assert latencies.summary()["max"] == values.max() / 1e9


def test_a_clock_follows_the_quickest_reading_and_is_never_ahead():
    wall = 7_000_000_000  # when link time was 0
    clock = LinkClock(lambda: wall)
    for sent, trip in [(0, 900), (1000, 200), (2000, 5000)]:
        wall = 7_000_000_000 + sent + trip
        clock.follow(sent)
    assert clock.now() == 7000 - 200


def test_a_batch_gives_what_its_latencies_give_one_by_one():
    rng = np.random.default_rng(1)
    edges = np.expm1(np.arange(4000) * np.log(1.01)).astype(np.int64)
    latencies_ns = rng.permutation(np.concatenate([edges, edges + 1, edges, np.arange(500)]))
    together, singly = Latencies(), Latencies()
    together.add(latencies_ns)
    for latency_ns in latencies_ns.tolist():
        singly.add_one(latency_ns)
    percents = np.linspace(0, 100, 501)
    assert list(map(together.percentile_s, percents)) == list(map(singly.percentile_s, percents))
    assert together.count == len(latencies_ns)
