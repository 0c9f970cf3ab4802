"""The code across frames, against its definition in plain arithmetic."""

import hashlib
import subprocess
import sys
from itertools import combinations

import numpy as np
import pytest

from coding.checks import CodeError
from coding.compiling import on_first_compilation
from coding.packet_code import PacketCode


def times(first, second):
    """By shifts and adds, modulo 1 + x^2 + x^3 + x^4 + x^8."""
    product = 0
    for bit in range(8):
        product ^= first * (second >> bit & 1)
        first = (first << 1) ^ 0x11D * (first >> 7)
    return product


TIMES = times(*np.indices((256, 256))).astype(np.uint8)
INVERSE = (TIMES == 1).argmax(axis=1)


def plain_encode(k, n, data):
    repair = np.zeros((-(-len(data) // k), n - k, data.shape[1]), np.uint8)
    for number, frame in enumerate(data):
        block, i = divmod(number, k)
        for j in range(n - k):
            repair[block, j] ^= TIMES[INVERSE[(k + j) ^ i], frame]
    return np.concatenate(repair)


def recovered(code, data, missing, which):
    missing, which = np.array(missing, np.int64), np.array(which, np.int64)
    received = data.copy()
    received[missing] ^= 0xA5
    code.recover(received, missing, code.encode(data)[which], which)
    return received


def random_rows(rng, rows, width):
    return rng.integers(0, 256, (rows, width), np.uint8)


def test_the_construction_never_changes():
    assert PacketCode(4, 6).encode(np.eye(4, dtype=np.uint8)).tolist() == [
        [0x47, 0xA7, 0x7A, 0xBA],
        [0xA7, 0x47, 0xBA, 0x7A],
    ]
    data = np.frombuffer(hashlib.shake_128(b"frames").digest(37 * 100), np.uint8).reshape(37, 100)
    assert hashlib.sha256(PacketCode(16, 20).encode(data)).hexdigest()[:16] == "4749a39fad88a05e"


@pytest.mark.parametrize("width", [3, 33])
@pytest.mark.parametrize("n", range(2, 10))
def test_every_pattern_of_erasures_is_recovered_in_whole_and_short_blocks(n, width):
    rng = np.random.default_rng(n)
    for k in range(1, n):
        for rows in range(1, k + 1):
            code, data = PacketCode(k, n), random_rows(rng, rows, width)
            for lost in range(min(rows, n - k) + 1):
                for missing in combinations(range(rows), lost):
                    for which in combinations(range(n - k), lost):
                        assert np.array_equal(recovered(code, data, missing, which), data)


def test_random_codes_and_widths_follow_the_definition_and_recover_in_any_order():
    rng = np.random.default_rng(1)
    for width in [*range(1, 131), 1023, 1024, 1025]:
        k, redundancy = rng.integers(1, 20, 2)
        code, data = PacketCode(k, k + redundancy), random_rows(rng, rng.integers(1, 4 * k), width)
        assert np.array_equal(code.encode(data), plain_encode(code.k, code.n, data))
        block = data[:k]
        lost = rng.integers(1, min(len(block), redundancy) + 1)
        missing, which = rng.permutation(len(block))[:lost], rng.permutation(redundancy)[:lost]
        assert np.array_equal(recovered(code, block, missing, which), block)


@pytest.mark.parametrize("width", [5, 70])
@pytest.mark.parametrize("k", [1, 2, 127, 128, 223, 254])
def test_the_longest_codes_survive_the_most_losses(k, width):
    rng = np.random.default_rng(k)
    code, data, lost = PacketCode(k, 255), random_rows(rng, k, width), min(k, 255 - k)
    assert np.array_equal(code.encode(data), plain_encode(k, 255, data))
    missing, which = rng.permutation(k)[:lost], np.arange(255 - k)[-lost:]
    assert np.array_equal(recovered(code, data, missing, which), data)


def test_no_frames_get_no_repair():
    assert PacketCode(2, 4).encode(np.zeros((0, 40), np.uint8)).shape == (0, 40)


def test_nothing_compiles_after_one_tiny_call_of_each_method():
    recovered(PacketCode(1, 2), np.ones((1, 1), np.uint8), [0], [0])
    code, data = PacketCode(5, 9), random_rows(np.random.default_rng(1), 5, 100)
    numbers, read_only = np.arange(4), np.frombuffer(data.tobytes(), np.uint8).reshape(data.shape)
    with on_first_compilation(lambda: pytest.fail("A kernel was compiled.")):
        code.recover(data, numbers[::2], code.encode(read_only)[1::2], numbers[1::2])
    assert np.array_equal(data, read_only)


def test_making_a_code_does_not_import_numba():
    script = "import sys, coding.packet_code as p; p.PacketCode(2, 3); exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("k", "n"), [(0, 3), (3, 3), (4, 3), (16, 256)])
def test_sizes_that_give_no_code_are_refused(k, n):
    with pytest.raises(CodeError, match="1 <= k < n <= 255"):
        PacketCode(k, n)


@pytest.mark.parametrize(
    ("rows", "missing", "repair_shape", "which"),
    [
        (5, [0], (1, 40), [0]),
        (3, [3], (1, 40), [0]),
        (4, [-1], (1, 40), [0]),
        (4, [0], (1, 40), [2]),
        (4, [0], (1, 40), [-1]),
        (4, [0], (1, 39), [0]),
        (4, [0, 1], (1, 40), [0, 1]),
        (4, [0, 1], (2, 40), [0]),
        (4, [1, 1], (2, 40), [0, 1]),
        (4, [0, 1], (2, 40), [1, 1]),
    ],
)
def test_arguments_that_do_not_fit_are_refused_with_nothing_written(
    rows, missing, repair_shape, which
):
    data, repair = np.zeros((rows, 40), np.uint8), np.ones(repair_shape, np.uint8)
    with pytest.raises(ValueError, match="cannot recover"):
        PacketCode(4, 6).recover(data, np.array(missing), repair, np.array(which))
    assert not data.any()


def test_a_block_that_cannot_be_filled_in_place_is_refused():
    data, first = np.zeros((4, 80), np.uint8)[:, :40], np.array([0])
    with pytest.raises(ValueError, match="in place"):
        PacketCode(4, 6).recover(data, first, np.ones((1, 40), np.uint8), first)
