"""Other processors and the kernels' cache. Numba picks its target once, so each is a process."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from llvmlite import binding

import coding
from coding.packet_code import tiles

SCRIPT = """
import numpy as np
from coding.packet_code import PacketCode, tiles
from tests.coding.packet_code.test_cauchy import plain_encode, random_rows, recovered

choose, chosen, is_right = tiles.look_up_for, set(), True
tiles.look_up_for = lambda features: chosen.add(choose(features).__name__) or choose(features)
for k, n, width in [(1, 2, 1), (5, 8, 32), (16, 20, 200), (250, 255, 77)]:
    code, data = PacketCode(k, n), random_rows(np.random.default_rng(k), k, width)
    lost = range(min(k, n - k))
    is_right &= np.array_equal(code.encode(data), plain_encode(k, n, data))
    is_right &= np.array_equal(recovered(code, data, lost, lost), data)
print("right" if is_right else "wrong", *chosen or ["nothing compiled"])
"""


@pytest.fixture
def run(tmp_path):
    """Runs a copy of the package for a generic processor with those features, on one cache."""
    package = Path(coding.__file__).parent
    shutil.copytree(package, tmp_path / "coding", ignore=shutil.ignore_patterns("__pycache__"))

    def run(features, **settings):
        settings |= {
            "NUMBA_CPU_NAME": "generic",
            "NUMBA_CPU_FEATURES": features,
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "PYTHONPATH": os.pathsep.join(map(str, [tmp_path, Path(__file__).parents[3]])),
        }
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings, text=True)

    return run


def test_each_processor_compiles_its_own_kernels_and_gets_the_same_bytes(run):
    host = binding.get_host_cpu_features()
    assert run("") == "right _by_masks\n"
    for feature in filter(host.get, ["ssse3", "avx2"]):
        assert run(f"+{feature}") == f"right _by_{feature}\n"
    assert run("") == "right nothing compiled\n"


def test_the_interpreter_gets_the_same_bytes(run):
    assert run("", NUMBA_DISABLE_JIT="1") == "right nothing compiled\n"


def test_a_change_to_the_intrinsic_leaves_no_stale_kernel(run, tmp_path):
    assert run("") == "right _by_masks\n"
    source = tmp_path / "coding" / "packet_code" / "tiles.py"
    source.write_text(source.read_text("utf-8").replace("(1, 2, 4, 8)", "(1, 2, 4)"), "utf-8")
    assert run("") == "wrong _by_masks\n"


@pytest.mark.parametrize(
    ("features", "look_up"),
    [
        ("+avx,+avx2,+ssse3", tiles._by_avx2),
        ("+avx,-avx2,+ssse3", tiles._by_ssse3),
        ("+avx2,-avx,+ssse3", tiles._by_ssse3),
        ("-avx2,+sse3,-ssse3", tiles._by_masks),
        ("+neon,+crc", tiles._by_masks),
    ],
)
def test_only_instructions_that_the_target_has_are_used(features, look_up):
    assert tiles.look_up_for(features) is look_up
