import numpy as np
import pytest

from coding.noise.model import OnAir
from coding.noise.script import Script


@pytest.mark.parametrize("batch", [1, 2, 3, 6])
def test_it_damages_just_what_is_listed_in_any_batches(batch):
    script = Script({4: [11, 12, 10**30], 0: [3, 3], 2: [0, 1], 9: [0]}, lose={5, 1, 70})
    bits = np.full(batch, 12)
    damages = [script.damage(OnAir(first, bits, bits, bits, 2)) for first in range(0, 6, batch)]
    flips = np.unpackbits(np.concatenate([damage.flips for damage in damages]), axis=1)
    assert np.argwhere(flips).tolist() == [[0, 3], [2, 0], [2, 1], [4, 11]]
    assert np.flatnonzero(np.concatenate([damage.lost for damage in damages])).tolist() == [1, 5]


@pytest.mark.parametrize(("flips", "lose"), [({-1: [0]}, []), ({0: [-1]}, []), ({}, [-1])])
def test_negative_numbers_are_refused(flips, lose):
    with pytest.raises(ValueError, match="count from 0"):
        Script(flips, lose)
