"""What a command costs beside its work, now and at the release: start-up, memory and idling.

The two take turns, with cached bytecode and kernels. Times are processor times, with the embedded
broker's, and each figure is the least of its turns. Usage: python -m benchmarks.footprint
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks.runs import (
    NOISYLINK,
    RELEASE,
    ROOT,
    as_installed,
    cpu_s,
    peak_mb,
    started_run,
    unpack_release,
    verdict,
)

TURNS, SLOW_TURNS, IDLE_S = 7, 2, 10
COMMANDS = ["--help", "code info hamming-7-4", "check hybrid", "run hybrid"]
MOST_START_S, MOST_TEST_S, MOST_IDLE_SHARE = 2.5, 3, 0.02
USER_S_TEST = """
from urllib.parse import urlsplit
import noisylink
from paho.mqtt import publish

with noisylink.start("testbed", {"channel.p": 0}) as link:
    broker = urlsplit(link.broker)
    for delivered in (20, 40):
        publish.multiple([("sensors/a", b"21.5")] * 20, broker.hostname, broker.port)
        link.drain()
        assert link.summary()["messages"]["delivered"] == delivered
        link.set({"channel.p": 0.002})
"""


def with_broker(run):
    process = psutil.Process(run.pid)
    return [process, *process.children()]


def ended(command, environment):
    """Its resource usage."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, cwd=ROOT, env=environment, **quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage


def command_cost(line, environment):
    usage = ended([*NOISYLINK, *line.split()], environment)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return {"ms": 1e3 * (usage.ru_utime + usage.ru_stime), "MB": usage.ru_maxrss * unit_bytes / 1e6}


def start_cost(environment):
    began = time.perf_counter()
    with started_run(environment, "demo") as run:
        wall_s, processes = time.perf_counter() - began, with_broker(run)
        spent_s, size_mb = sum(map(cpu_s, processes)), sum(map(peak_mb, processes))
    return {"ms": 1e3 * spent_s, "ms by the wall clock": 1e3 * wall_s, "MB": size_mb}


def first_cost(environment):
    with tempfile.TemporaryDirectory() as no_kernels:
        return command_cost("run", environment | {"NUMBA_CACHE_DIR": no_kernels})


@contextmanager
def started_on_a_terminal(environment, scenario):
    """There a run also draws its live table."""
    screen, terminal = os.openpty()
    streams = {"stdin": subprocess.DEVNULL, "stdout": terminal, "stderr": terminal}
    command, environment = [*NOISYLINK, "run", scenario], environment | {"TERM": "xterm"}

    def read_on():
        with suppress(OSError):
            while os.read(screen, 2**16):
                pass

    with subprocess.Popen(command, cwd=ROOT, env=environment, **streams) as run:
        os.close(terminal)
        try:
            shown = b""
            while b"efficiency" not in shown:
                shown += os.read(screen, 2**16)
            threading.Thread(target=read_on, daemon=True).start()
            yield run
        finally:
            run.terminate()


def idle_cost(start, environment):
    with start(environment, "testbed") as run:
        processes = with_broker(run)
        time.sleep(2)
        before_s = sum(map(cpu_s, processes))
        time.sleep(IDLE_S)
        spent_s, size_mb = sum(map(cpu_s, processes)) - before_s, sum(map(peak_mb, processes))
    return {"ms a second": 1e3 * spent_s / IDLE_S, "MB": size_mb}


def report(what, cost, environments, turns):
    """Returns our figures. A first turn that fills the caches is never the least."""
    costs = [[cost(environment) for environment in environments] for _ in range(turns)]
    ours, released = (
        {unit: min(turn[unit] for turn in side) for unit in side[0]}
        for side in zip(*costs, strict=True)
    )
    for unit in ours:
        now, then = round(ours[unit]), round(released[unit])
        print(f"| {what} | {now:,} | {then:,} | {unit} | {verdict(now <= then)} |", flush=True)
    return ours


def test_s(environment):
    """From the interpreter's start to its end."""
    began = time.perf_counter()
    ended([sys.executable, "-c", USER_S_TEST], environment)
    return time.perf_counter() - began


def main(folder):
    if not (release := unpack_release(folder)):
        sys.exit(f"git finds no commit {RELEASE} here. Try `git fetch --unshallow`.")
    ours = as_installed(folder)
    both = ours, ours | release
    print(f"| What | Now | At {RELEASE} | Unit | No worse |\n|---|--:|--:|---|---|")
    for line in COMMANDS:
        report(f"`{line}`", partial(command_cost, line), both, TURNS)
    start = report("Start to first frame, with the embedded broker", start_cost, both, TURNS)
    report("The first `run`, which compiles", first_cost, both, SLOW_TURNS)
    idle = [
        report(f"An idle service {place}", partial(idle_cost, started), both, SLOW_TURNS)
        for place, started in [("that logs", started_run), ("on a terminal", started_on_a_terminal)]
    ]
    print()
    for what, figure, most in [
        ("Seconds to the first frame", start["ms by the wall clock"] / 1e3, MOST_START_S),
        ("Seconds for a user's test", min(test_s(ours) for _ in range(TURNS)), MOST_TEST_S),
        ("Share of a core when idle", max(it["ms a second"] for it in idle) / 1e3, MOST_IDLE_SHARE),
    ]:
        print(f"{what}: {figure:.3g} (under {most}, {verdict(figure < most)})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
