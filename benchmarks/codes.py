"""Encoding and decoding alone, beside libraries written in C.

Both sides get the same messages and the same error rate, in batches of about an envelope. Ours is
called as the link calls it, on rows of frames, and its time includes making the zeroed outputs.
Rates count the payload, and not the padding that fills a frame's last word.
"""

import numpy as np

from benchmarks import packet_code, peers, viterbi
from benchmarks.timing import Row, medians, rate_of
from coding import WordStatus, bch, extend, golay, hamming, reed_solomon, shorten
from coding.arrays import bytes_for

BATCHES = 24  # Too many flips for the processor to learn from one turn to the next.
TURNS = 15


class Ours(peers.Peer):
    def __init__(self, code, shape):
        frames, frame_bytes = shape
        self.code, self.decoder = code, code.decoder()
        self.words = -(-8 * frame_bytes // code.dimension)
        self.sizes = np.full(frames, 8 * frame_bytes)
        self.message_bytes = bytes_for(self.words * code.dimension)

    def padded(self, messages):
        return np.pad(messages, ((0, 0), (0, self.message_bytes - messages.shape[1])))

    def encode(self, messages):
        coded = np.zeros((len(messages), bytes_for(self.words * self.code.length)), np.uint8)
        self.code.encode_frames(messages, self.sizes, coded)
        return coded

    def decode(self, received, shape):
        messages = np.zeros((len(received), self.message_bytes), np.uint8)
        self.statuses = np.zeros((len(received), self.words), np.uint8)
        self.decoder.decode_frames(received, None, self.sizes, messages, self.statuses)
        return messages


def words_of(rows, bits):
    """The whole words in each row, as a row of bits for each word."""
    unpacked = np.unpackbits(rows, axis=-1)
    return unpacked[..., : unpacked.shape[-1] // bits * bits].reshape(-1, bits)


def check(side, code, radius, sent, flips, decoded):
    """Every word with few enough errors came out right, and ours gave it the right status."""
    errors = words_of(flips, code.length).reshape(
        -1, code.length // code.symbol_bits, code.symbol_bits
    )
    errors = errors.any(axis=2).sum(axis=1)
    wrong = np.array(list(decoded), np.uint8) ^ sent
    wrong = words_of(wrong.ravel() if flips.ndim == 1 else wrong, code.dimension).any(axis=1)
    correctable = errors <= radius
    assert errors[correctable].any()
    assert not wrong[correctable].any()
    if isinstance(side, Ours):
        expected = np.where(errors, WordStatus.CORRECTED, WordStatus.VALID)
        assert (side.statuses.ravel() == expected)[correctable].all()


def decoding_rate(side, code, radius, batches, p, megabits):
    """Checks the side on noisy batches, and makes a measurement of it."""
    rng, noisy, shape = np.random.default_rng(2), [], batches[0].shape
    for sent in batches:
        coded = side.encode(sent)
        flips = np.packbits(rng.random(8 * coded.size) < p).reshape(coded.shape)
        noisy.append(coded ^ flips)
        check(side, code, radius, sent, flips, side.decode(side.prepared(coded ^ flips), shape))

    def measure():
        fresh = [side.prepared(batch.copy()) for batch in noisy]  # Some peers correct in place.
        return rate_of(lambda: drain(side.decode(batch, shape) for batch in fresh), megabits)()

    return measure


def encoding_rate(side, batches, megabits):
    return rate_of(lambda: drain(map(side.encode, batches)), megabits)


def drain(results):
    for _ in results:
        pass


def compare(name, code, peer, shape, p, radius, decoding_target, encoding_target=None):
    """`shape` is the frames in a batch and the bytes in a frame."""
    ours = Ours(code, shape)
    batches = np.random.default_rng(1).integers(0, 256, (BATCHES, *shape), np.uint8)
    megabits = 8 * batches.size / 1e6
    sides = [(ours, list(map(ours.padded, batches))), (peer, batches)]
    rates = medians(
        *(decoding_rate(side, code, radius, sent, p, megabits) for side, sent in sides), turns=TURNS
    )
    yield Row(f"Decode {name}, p = {p}", peer.name, "Mbit/s", *rates, decoding_target)
    if encoding_target:
        rates = medians(*(encoding_rate(side, sent, megabits) for side, sent in sides), turns=TURNS)
        yield Row(f"Encode {name}", peer.name, "Mbit/s", *rates, encoding_target)


def rows():
    for name, code, scheme, radius in [
        ("Hamming (7,4)", hamming(3), "h74", 1),
        ("SECDED (72,64)", extend(shorten(hamming(7), 56)), "secded7264", 1),
        ("Golay (24,12)", golay(extended=True), "g2412", 3),
    ]:
        yield from compare(name, code, peers.Liquid(scheme), (1500, 32), 0.01, radius, 4, 3)
    yield from compare("BCH (248,216)", bch(248, 216), peers.Bchlib(), (1500, 27), 0.001, 4, 3)
    code, peer = reed_solomon(255, 223), peers.LibfecReedSolomon()
    yield from compare("RS (255,223)", code, peer, (200, 223), 0.001, 16, 4)
    yield from viterbi.rows()
    yield from packet_code.rows()
