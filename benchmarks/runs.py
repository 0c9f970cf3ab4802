"""Starting `noisylink run` as a user would, now or as it was released, and what it uses."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parent.parent
NOISYLINK = [sys.executable, "-m", "pipeline"]
RELEASE = "87fba11"


def as_installed(folder):
    """An environment with cached bytecode, as pip leaves it, and as yet no cached kernel."""
    environment = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONDONTWRITEBYTECODE"}}
    return environment | {
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
    }


def unpack_release(folder):
    """Returns the variables with which Python runs the released commit, or None without it."""
    archive = folder / "release.tar"
    command = ["git", "-C", ROOT, "archive", "--output", archive, RELEASE]
    if not shutil.which("git") or subprocess.run(command, capture_output=True).returncode:
        return None
    subprocess.run(["tar", "-xf", archive, "-C", folder], check=True)
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}  # not the working directory


@contextmanager
def started_run(environment, *arguments, stdin=subprocess.DEVNULL):
    """A `noisylink run` that has logged `started`, which it does as its first frame leaves."""
    command = [*NOISYLINK, "run", *map(str, arguments), "--log-format", "json"]
    streams = {"stdin": stdin, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=ROOT, env=environment, **streams) as run:
        reader = threading.Thread(target=run.stderr.read)
        try:
            log = []
            while not log or log[-1]["event"] != "started":
                line = run.stderr.readline()
                assert line, log
                log.append(json.loads(line))
            reader.start()
            yield run
        finally:
            run.terminate()
            if reader.is_alive():
                reader.join()


def cpu_s(process):
    """psutil counts in ticks of 10 ms, and a turn of lone messages takes only a few."""
    if sys.platform == "linux":
        return time.clock_gettime(~process.pid << 3 | 2)  # as clock_getcpuclockid(3) gives it
    return sum(process.cpu_times()[:2])


def peak_mb(process):
    """Linux keeps the peak. Elsewhere it is the present size, and the caller samples it."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def verdict(is_met):
    return "met" if is_met else "**missed**"
