"""The whole link in memory, beside a chain of komm's encoder, channel and decoder."""

import math

import komm
import numpy as np

import pipeline
from benchmarks.timing import Row, medians, rate_of

P, FRAME_BITS = 0.01, 256
FEC = {"seed": 1, "code": "hamming-7-4", "channel": {"p": P}, "frame": {"payload_bytes": 32}}
HYBRID = FEC | {"mode": "hybrid", "frame": {"payload_bytes": 32, "crc": "CRC-16/KERMIT"}}
STOP_AND_WAIT = HYBRID | {"arq": {"protocol": "stop-and-wait"}}
WORD_WRONG = 1 - (1 - P) ** 7 - 7 * P * (1 - P) ** 6


def check_words(wrong, words):
    assert abs(wrong - words * WORD_WRONG) < 5 * math.sqrt(words * WORD_WRONG)


def link_rate(scenario, frames, broker="memory"):
    """Makes a measurement in frames a second, from the first frame to the last."""

    def measure():
        summary = pipeline.run(scenario, {"source.frames": frames}, broker=broker)
        assert summary["frames"]["delivered"] == frames
        check_words(summary["words"]["undetected"], summary["words"]["sent"])
        return frames / summary["wall_seconds"]

    return measure


def komm_rate(frames_per_call, calls):
    code, rng = komm.HammingCode(3), np.random.default_rng(1)
    decoder, channel = komm.SyndromeTableDecoder(code), komm.BinarySymmetricChannel(P, rng=rng)

    def chain(frames):
        sent = rng.integers(0, 2, frames * FRAME_BITS)
        wrong = decoder.decode(channel.transmit(code.encode(sent))) != sent
        return wrong, np.count_nonzero(wrong)

    wrong_words = chain(4000)[0].reshape(-1, 4).any(axis=1)
    check_words(wrong_words.sum(), len(wrong_words))
    return rate_of(lambda: [chain(frames_per_call) for _ in range(calls)], frames_per_call * calls)


def rows():
    # komm is at its fastest with some hundreds of frames a call, which stay in the cache.
    rates = medians(link_rate(FEC, 600_000), komm_rate(200, 100))
    yield Row("Link in memory, FEC", "komm, 200 frames a call", "frames/s", *rates, 35)
    for name, scenario, frames, target in [
        ("selective repeat", HYBRID, 50_000, 30),
        ("stop-and-wait", STOP_AND_WAIT, 6000, 2),
    ]:
        rates = medians(link_rate(scenario, frames), komm_rate(1, 3000))
        yield Row(f"Link in memory, {name}", "komm, a frame a call", "frames/s", *rates, target)
