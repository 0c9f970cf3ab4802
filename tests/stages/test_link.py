"""The five stages together, against formulas that are written out here."""

import math
import random
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coding.codes import cyclic, hamming, parity, repetition, uncoded
from coding.interleaver import Interleaver
from coding.noise.script import Script
from stages.settings import Arq, ArqProtocol, PathParams
from stages.stats.theory import Kind, link_theory
from stages.transport.bus import MemoryBus
from stages.transport.envelope import Hop
from tests.stages.links import make_link, run_link

CODES = [uncoded(), hamming(3), hamming(4), parity(8), repetition(3, 3), cyclic(7, 0b1011)]


def assert_binomial(count, trials, chance):
    assert abs(count - trials * chance) <= 4.5 * math.sqrt(trials * chance * (1 - chance))


def differing_bits(one, other):
    return (int.from_bytes(one) ^ int.from_bytes(other)).bit_count()


@settings(max_examples=60)
@given(
    code=st.sampled_from(CODES),
    crc=st.sampled_from([None, "CRC-16/KERMIT", "CRC-8/SMBUS"]),
    payload_bits=st.integers(1, 70),
    data=st.binary(max_size=60),
    read_size=st.integers(1, 9),
    p=st.sampled_from([0, 0.05]),
)
def test_output_differs_in_just_the_bits_counted(code, crc, payload_bits, data, read_size, p):
    link = make_link(code, crc=crc, p=p, payload_bits=payload_bits, path=PathParams(1e6, 0, loss=p))
    result = run_link(link, data, read_size=read_size)
    assert len(result.output) == len(data)
    assert differing_bits(result.output, data) == result.summary["bits"]["output_wrong"]
    assert p or result.output == data
    assert result.summary["frames"]["offered"] == math.ceil(8 * len(data) / payload_bits)


def test_a_last_frame_is_as_short_as_its_data_allows():
    summary = run_link(make_link(hamming(3), crc="CRC-8/SMBUS", header_bits=10), bytes(33)).summary
    assert summary["words"]["sent"] == 66 + 4
    assert summary["bits"]["sent"] == 70 * 7 + 2 * 10
    assert summary["link_seconds"] == pytest.approx(510e-6 + 0.01)
    assert summary["efficiency"] == pytest.approx(33 * 8 / 10510)


def test_each_outcome_by_hand():
    # Transmission 3 flips the codeword 1000111 onto its second word.
    flips = {1: [2], 2: [0, 1], 3: [7, 11, 12, 13]}
    link = make_link(hamming(3), payload_bits=8, noise=lambda seed: Script(flips, [4]))
    result = run_link(link, bytes(5), events=True)
    counts = {"corrected": 1, "detected": 0, "undetected": 2, "miscorrected": 1}
    assert result.summary["words"] == {"sent": 8, "clean": 5, **counts}
    others = {"sent": 5, "clean": 1, "lost": 1, "repeats": 0, "repair": 0}
    assert result.summary["transmissions"] == counts | others
    frames = {"offered": 5, "delivered": 4, "wrong": 2, "dropped": 1, "recovered": 0}
    assert result.summary["frames"] == frames
    assert result.events[0] == {
        "event": "corrected",
        "frame": 1,
        "attempt": 1,
        "transmission": 1,
        "link_time_s": 0.010028,
        "flipped": [2],
        "syndrome": {"0": "101"},
    }
    assert [event.get("miscorrected") for event in result.events[1:3]] == [True, None]
    assert [event["event"] for event in result.events[3:]] == ["lost", "drop"]


def test_hamming_word_counts_agree_with_the_exact_probabilities():
    p, q = 0.05, 0.95
    is_codeword = 7 * p**3 * q**4 + 7 * p**4 * q**3 + p**7
    words = run_link(make_link(hamming(3), p=p), frames=20_000).summary["words"]
    assert_binomial(words["clean"], words["sent"], q**7)
    assert_binomial(words["corrected"], words["sent"], 7 * p * q**6)
    assert_binomial(words["undetected"], words["sent"], 1 - q**7 - 7 * p * q**6)
    assert_binomial(words["undetected"] - words["miscorrected"], words["sent"], is_codeword)

    words = run_link(make_link(hamming(3), correct=0, p=p), frames=20_000).summary["words"]
    assert_binomial(words["undetected"], words["sent"], is_codeword)
    assert_binomial(words["detected"], words["sent"], 1 - q**7 - is_codeword)


@pytest.mark.parametrize("code", CODES, ids=str)
@pytest.mark.parametrize("crc", [None, "CRC-3/GSM"])
def test_transmissions_agree_with_theory(code, crc):
    link = make_link(code, crc=crc, p=0.03, payload_bits=18, path=PathParams(1e6, 0, loss=0.1))
    counts = run_link(link, frames=50_000).summary["transmissions"]
    chances = link_theory(link, 0.03).transmissions
    for outcome in ("clean", "corrected", "detected", "undetected", "miscorrected", "lost"):
        assert_binomial(counts[outcome], counts["sent"], getattr(chances, outcome))


@pytest.mark.parametrize("a", [0, 1, 2.2])
@pytest.mark.parametrize("protocol", [None, *ArqProtocol])
def test_efficiency_agrees_with_the_formulas(protocol, a):
    p, frames = 0.001, 3000 if protocol == "stop-and-wait" or not a else 8000
    arq = protocol and Arq(protocol)
    link = make_link(crc="CRC-32", p=p, path=PathParams(1e6, round(a * 288_000)), arq=arq)
    accepted = (1 - p) ** 288
    slots = {
        "stop-and-wait": 1 + 2 * a,
        "go-back-n": accepted + (1 - accepted) * (1 + math.ceil(2 * a)),
    }.get(protocol, 1)
    expected = 256 / 288 * accepted / slots
    # A frame's failures are geometric, and each costs at most this many slots.
    cost = 1 + math.ceil(2 * a) if protocol == "go-back-n" else slots
    relative_error = math.sqrt((1 - accepted) / frames) * cost / slots / math.sqrt(accepted)
    measured = run_link(link, frames=frames).summary["efficiency"]
    assert measured == pytest.approx(expected, rel=4 * relative_error)
    prediction = link_theory(link, p).efficiency
    assert prediction.value == pytest.approx(expected, rel=1e-6)
    assert prediction.kind is not Kind.BOUND


@pytest.mark.parametrize(
    ("arq", "path"),
    [
        (Arq(ArqProtocol.SELECTIVE_REPEAT, window=20), PathParams(1e6, 2_000_000)),
        (Arq(ArqProtocol.GO_BACK_N), PathParams(1e6, 2_000_000, feedback_loss=0.2)),
        (Arq(ArqProtocol.SELECTIVE_REPEAT, timeout_ns=10**6), PathParams(1e6, 2_000_000)),
    ],
)
def test_theory_is_only_a_bound_where_the_formulas_do_not_hold(arq, path):
    link = make_link(crc="CRC-16/KERMIT", p=0.001, path=path, arq=arq)
    prediction = link_theory(link, 0.001).efficiency
    assert prediction.kind is Kind.BOUND
    assert run_link(link, frames=2000).summary["efficiency"] < prediction.value


@pytest.mark.parametrize("protocol", [None, *ArqProtocol])
def test_jitter_delays_within_its_range_and_never_reorders(protocol):
    path = PathParams(1e6, 1_000_000, loss=0.05, jitter_ns=2_000_000)
    settings = {"crc": "CRC-32", "p": 0.0005, "path": path, "arq": protocol and Arq(protocol)}
    result = run_link(make_link(**settings), frames=1500)
    records = np.array(result.bus.records(Hop.RECEIVED))
    delays_ns = records["arrival_ns"] - records["end_ns"]
    assert 1_000_000 <= delays_ns.min() < 2_000_000 < 2_950_000 < delays_ns.max() <= 3_000_000
    assert (np.diff(records["arrival_ns"]) >= 0).all()
    counts = result.summary["transmissions"]
    if protocol in ("stop-and-wait", "selective-repeat"):  # No timer fires too soon.
        assert counts["repeats"] == counts["detected"] + counts["lost"]
    if protocol == "stop-and-wait":
        expected = link_theory(make_link(**settings), 0.0005).efficiency.value
        assert result.summary["efficiency"] == pytest.approx(expected, rel=0.05)
    assert run_link(make_link(**settings, batch_frames=3), frames=1500).summary == result.summary


@pytest.mark.parametrize("interleaved", [False, True])
def test_interleaving_turns_a_burst_into_errors_that_are_corrected(interleaved):
    code, burst = hamming(3), Script({0: list(range(10, 18))}, [])
    interleaver = Interleaver(code) if interleaved else None
    link = make_link(code, payload_bits=32, noise=lambda seed: burst, interleaver=interleaver)
    result = run_link(link, b"burst", events=True)
    assert (result.output == b"burst") == interleaved
    assert result.events[0]["flipped"] == list(range(10, 18))
    assert len(result.events[0]["syndrome"]) == (8 if interleaved else 2)


def test_an_envelope_carries_a_round_trip_of_frames():
    link = make_link(crc="CRC-32", p=0.001, arq=Arq(ArqProtocol.SELECTIVE_REPEAT))
    result = run_link(link, frames=20_000)
    sizes = [len(envelope.records) for envelope in result.bus.envelopes[Hop.CODED]]
    assert np.median(sizes) == math.ceil(20_000 / 288)


class UnreliableBus(MemoryBus):
    def __init__(self):
        super().__init__()
        self.random = random.Random(3)

    def copies(self):
        return self.random.choices([0, 1, 2], [1, 40, 8])[0]

    def send(self, hop, envelope):
        for _ in range(self.copies()):
            super().send(hop, envelope)

    def confirm(self, hop, confirmation):
        for _ in range(self.copies()):
            super().confirm(hop, confirmation)


def test_a_bus_that_loses_and_repeats_changes_nothing():
    arq = Arq(ArqProtocol.SELECTIVE_REPEAT)
    link = make_link(crc="CRC-32", p=0.001, arq=arq, batch_frames=30)
    calm, rough = run_link(link, frames=400), run_link(link, frames=400, bus=UnreliableBus())
    assert (rough.summary, rough.output) == (calm.summary, calm.output)


@pytest.mark.parametrize("arq", [None, Arq(ArqProtocol.GO_BACK_N)])
def test_the_real_clock_takes_link_time_and_gives_the_same_result(arq):
    settings = {
        "crc": "CRC-32",
        "p": 0.0002,
        "arq": arq,
        "path": PathParams(2e5, 5_000_000, 0.02, 0.02),
    }
    fast = run_link(make_link(**settings), frames=200)
    started = time.monotonic()
    real = run_link(make_link(**settings, real_time=True), frames=200)
    assert time.monotonic() - started >= fast.summary["link_seconds"] - 0.01
    assert (real.summary, real.output) == (fast.summary, fast.output)
