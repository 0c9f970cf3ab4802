import os
import subprocess
import sys

import numpy as np

from coding.arrays import bytes_for
from coding.word_map import WordMap
from tests.processes import ROOT


def check_products():
    rng = np.random.default_rng(1)
    for bits_in, bits_out, words in [(1, 0, 8), (7, 3, 5), (8, 8, 1), (4, 7, 8), (64, 72, 2)]:
        matrix = rng.integers(0, 2, (bits_in, bits_out), np.uint8)
        bits = rng.integers(0, 2, (3, words, bits_in), np.uint8)
        frames = np.packbits(bits.reshape(3, -1), axis=1)
        products = np.zeros((3, bytes_for(words * bits_out)), np.uint8)
        WordMap(matrix, dimension=1).apply(frames, np.full(3, words), products)
        expected = (bits @ matrix % 2).reshape(3, words * bits_out)
        assert np.array_equal(products, np.packbits(expected, axis=1))


def test_it_stays_within_its_arrays_also_if_the_products_have_no_bits():
    """The interpreter checks the indices that a compiled kernel does not."""
    command = [sys.executable, "-c", f"from {__name__} import check_products; check_products()"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)
