"""Viterbi decoding of the K = 7 code of rate 1/2, beside VOLK's SIMD kernel.

Ours is called from Python as the link calls it, and gives a status for each frame. VOLK only adds,
compares and selects, so a compiled loop drives it over the frames and traces each back, as
GNU Radio does. It has its buffers ready, and making its symbols, a byte for each bit, is not timed.
"""

from ctypes import CDLL, POINTER, Structure, c_char_p, c_size_t, c_uint, c_void_p
from ctypes.util import find_library

import numba
import numpy as np

from benchmarks.peers import aligned, declared
from benchmarks.timing import Row, medians, rate_of
from coding import convolutional
from coding.likelihoods import quantised

BITS, TAIL, STATES = 2048, 6, 64
BATCHES, FRAMES = 24, 20
P, EBN0_DB = 0.01, 4.5
AMPLITUDE = 48  # Of VOLK's symbols. At full scale it is slower.
TURNS, TARGET = 15, 1.2
CODE = convolutional(7, [0o133, 0o171]).for_frames(BITS)


class Implementations(Structure):
    _fields_ = (
        ("names", POINTER(c_char_p)),
        ("dependencies", c_void_p),
        ("alignments", c_void_p),
        ("count", c_size_t),
    )


_volk = CDLL(find_library("volk"))
implementations = declared(_volk.volk_8u_x4_conv_k7_r2_8u_get_func_desc, gives=Implementations)
advance = declared(
    _volk.volk_8u_x4_conv_k7_r2_8u_manual,
    *(c_void_p, c_void_p, c_void_p, c_void_p, c_uint, c_uint, c_void_p, c_void_p),
    gives=None,
)


@numba.njit
def volk_frames(name, branches, metrics, decisions, symbols, messages):
    u = np.uint64
    old, new = metrics[0], metrics[1]
    for frame in range(len(symbols)):
        old[:], old[0], decisions[:] = 63, 0, 0
        advance(
            new.ctypes, old.ctypes, symbols[frame].ctypes, decisions.ctypes, BITS, TAIL,
            branches.ctypes, name.ctypes,
        )  # fmt: skip
        state = u(0)
        for byte in range(BITS // 8 - 1, -1, -1):
            bits = u(0)
            for bit in range(8):
                oldest = decisions[u(8 * byte + 7 - bit + TAIL)] >> state & u(1)
                state = state >> u(1) | oldest << u(TAIL - 1)
                bits |= oldest << u(bit)
            messages[frame, u(byte)] = bits


def volk_decoder(name):
    """By one of VOLK's implementations, from symbols that are 0 for a sure 0 and 255 for a 1."""
    branches = aligned(255 * CODE.trellis.outputs[:STATES:2].T)
    metrics = aligned(np.zeros((2, STATES), np.uint8))
    decisions = aligned(np.zeros(8 * (BITS + TAIL), np.uint8)).view(np.uint64)
    text, messages = np.frombuffer(name + b"\0", np.uint8), np.empty((FRAMES, BITS // 8), np.uint8)

    def decode(symbols):
        volk_frames(text, branches, metrics, decisions, symbols, messages)
        return messages

    return decode


def as_symbols(levels):
    return np.clip(np.rint(127.5 - AMPLITUDE * levels), 0, 255).astype(np.uint8)


def our_decoder(decode_into):
    sizes = np.full(FRAMES, BITS)

    def decode(received):
        messages = np.zeros((FRAMES, BITS // 8), np.uint8)
        decode_into(received, sizes, messages, np.zeros((FRAMES, 1), np.uint8))
        return messages

    return decode


def is_right(decode, batches, sent):
    """The code has no radius over a whole frame, but at this noise under 1 in 100 fails."""
    wrong = [(decode(batch) != each).any(axis=1) for batch, each in zip(batches, sent, strict=True)]
    return np.mean(wrong) <= 0.01


def rate(decode, batches):
    return rate_of(lambda: [*map(decode, batches)], BATCHES * FRAMES * BITS / 1e6)


def row(work, sent, decode_into, received, symbols):
    """Beside the quickest of VOLK's implementations that decodes these frames."""
    ours, found = our_decoder(decode_into), implementations()
    assert is_right(ours, received, sent)
    peers = {name.decode(): volk_decoder(name) for name in found.names[: found.count]}
    rates = {
        name: rate(peer, symbols) for name, peer in peers.items() if is_right(peer, symbols, sent)
    }
    best = max(rates, key=lambda name: max(rates[name]() for _ in range(3)))
    both = medians(rate(ours, received), rates[best], turns=TURNS)
    return Row(f"Decode Viterbi, K = 7, {work}", f"VOLK, {best}", "Mbit/s", *both, TARGET)


def rows():
    rng, decoder = np.random.default_rng(1), CODE.decoder()
    sent = rng.integers(0, 256, (BATCHES, FRAMES, BITS // 8), np.uint8)
    coded = CODE.encode(np.unpackbits(sent, axis=2))

    def hard(received, *others):
        decoder.decode_frames(received, None, *others)

    bits = coded ^ (rng.random(coded.shape) < P)
    yield row(f"hard, p = {P}", sent, hard, np.packbits(bits, axis=2), as_symbols(1 - 2.0 * bits))

    variance = CODE.length / (2 * BITS * 10 ** (EBN0_DB / 10))
    levels = rng.normal(1 - 2.0 * coded, variance**0.5)
    padding = (0, 0), (0, 0), (0, -CODE.length % 8)
    likelihoods = np.pad(quantised(2 / variance * levels), padding)
    work = f"soft, Eb/N0 = {EBN0_DB} dB"
    yield row(work, sent, decoder.decode_likelihoods, likelihoods, as_symbols(levels))
