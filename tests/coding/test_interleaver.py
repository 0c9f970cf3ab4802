import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coding import hamming
from coding.interleaver import Interleaver


@given(st.integers(0, 100), st.integers(1, 120))
def test_it_reads_by_column_what_was_written_by_row(size, depth):
    bits = np.random.default_rng(size).integers(0, 2, size, np.uint8)
    frame = np.packbits(np.pad(bits, (0, 104 - size)))[np.newaxis]
    interleaver, sizes = Interleaver(hamming(3), depth), np.array([size])
    width = -(-size // depth)
    order = sorted(range(size), key=lambda position: (position % width, position))

    sent = interleaver.interleave(frame, sizes)
    assert np.unpackbits(sent).tolist() == [*bits[order], *[0] * (104 - size)]
    assert np.array_equal(interleaver.deinterleave(sent, sizes), frame)
    likelihoods = np.pad(np.array([order], np.int8) - 50, ((0, 0), (0, 104 - size)))
    in_order = interleaver.deinterleave_likelihoods(likelihoods, sizes)
    assert in_order.tolist() == [[*range(-50, size - 50), *[0] * (104 - size)]]


def test_a_burst_as_long_as_the_frame_has_words_hits_each_once():
    for start in range(56 - 8 + 1):
        burst = np.packbits((np.arange(56) >= start) & (np.arange(56) < start + 8))[np.newaxis]
        spread = Interleaver(hamming(3)).deinterleave(burst, np.array([56]))
        assert np.unpackbits(spread).reshape(8, 7).sum(axis=1).tolist() == [1] * 8
