"""What a run costs beside its work: start-up time, memory as the input grows, and CPU when idle.

The embedded broker would take minutes over a gigabyte, so by default it gets the smaller inputs,
and the in-memory bus gets them all.
Usage: python -m benchmarks.footprint [MEGABYTES...] [--embedded-up-to MEGABYTES]
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import psutil

ROOT = Path(__file__).parent.parent
NOISYLINK = [sys.executable, "-m", "pipeline"]
MOST_START_S, MOST_MB, MOST_IDLE_SHARE = 2.5, 350, 0.02
MOST_TEST_S = 3
MOST_GROWTH, MOST_SLOWING = 1.1, 1.25  # What counts as flat, and as linear.
STARTS, IDLE_S, SAMPLE_EVERY_S = 5, 10, 0.05
BULK_LINK = ["code=secded-72-64", "frame.payload_bytes=1024", "channel.p=1e-5"]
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


def as_installed(folder):
    """An environment with cached bytecode, as pip leaves it, and as yet no cached kernel."""
    environment = {key: os.environ[key] for key in os.environ.keys() - {"PYTHONDONTWRITEBYTECODE"}}
    return environment | {
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "NUMBA_CACHE_DIR": str(folder / "kernels"),
    }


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


def with_broker(run):
    process = psutil.Process(run.pid)
    return [process, *process.children()]


def cpu_s(process):
    return sum(process.cpu_times()[:2])


def peak_mb(process):
    """Linux keeps the peak. Elsewhere it is the present size, and the caller samples it."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return process.memory_info().rss / 1e6


def verdict(is_met):
    return "met" if is_met else "**missed**"


def start_s(environment):
    began = time.perf_counter()
    with started_run(environment, "demo"):
        return time.perf_counter() - began


def command_s(environment, *command):
    began = time.perf_counter()
    subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


def report_start(environment, folder):
    start_s(environment)
    first_s = start_s(environment | {"NUMBA_CACHE_DIR": str(folder / "no-kernels")})
    warm_s = median(start_s(environment) for _ in range(STARTS))
    print(f"Start to first frame: {warm_s:.2f} s", end=" ")
    print(f"(under {MOST_START_S} s, {verdict(warm_s < MOST_START_S)}); {first_s:.1f} s compiling")
    for arguments in (["--help"], ["code", "info", "hamming-7-4"]):
        seconds = median(command_s(environment, *NOISYLINK, *arguments) for _ in range(STARTS))
        print(f"noisylink {' '.join(arguments)}: {seconds:.2f} s")


def report_test(environment):
    """From the interpreter's start to its end. The first run fills the caches."""
    runs_s = [command_s(environment, sys.executable, "-c", USER_S_TEST) for _ in range(1 + STARTS)]
    seconds = median(runs_s[1:])
    print(f"A test that starts, sends, drains, sets and sends again: {seconds:.2f} s", end=" ")
    print(f"(under {MOST_TEST_S} s, {verdict(seconds < MOST_TEST_S)})")


def feed(pipe, megabytes):
    block = random.Random(1).randbytes(10**6)
    with open(pipe, "wb") as stream:
        for _ in range(megabytes):
            stream.write(block)


def carry(environment, folder, broker, megabytes):
    """From pipe to pipe. Returns wall and CPU seconds, and the run's and the broker's peaks."""
    summary_path, peaks_mb = folder / "summary.json", [0, 0]
    flags = ["--input", "-", "--output", "-", "--summary", summary_path, "--broker", broker]
    flags += [word for setting in BULK_LINK for word in ("--set", setting)]
    reading, writing = os.pipe()
    threading.Thread(target=feed, args=(writing, megabytes), daemon=True).start()
    with started_run(environment, "fec", *flags, stdin=reading) as run:
        os.close(reading)
        processes = with_broker(run)
        before_s = after_s = sum(map(cpu_s, processes))
        while run.poll() is None:
            with suppress(psutil.Error):
                for number, process in enumerate(processes):
                    peaks_mb[number] = max(peaks_mb[number], peak_mb(process))
                after_s = sum(map(cpu_s, processes))
            time.sleep(SAMPLE_EVERY_S)
        assert run.returncode == 0
    summary = json.loads(summary_path.read_text())
    assert summary["complete"]
    assert summary["frames"]["offered"] == -(-megabytes * 10**6 // 1024)
    return summary["wall_seconds"], after_s - before_s, *peaks_mb


def report_growth(environment, folder, broker, sizes_mb):
    print(f"\n--broker {broker}\n")
    print(
        "| Input, MB | Seconds | CPU, s | MB/s | Run, MB | Broker, MB | Both, MB |\n"
        + "|--:" * 7
        + "|"
    )
    totals_mb, rates = [], []
    for megabytes in sizes_mb:
        seconds, spent_s, run_mb, broker_mb = carry(environment, folder, broker, megabytes)
        totals_mb.append(run_mb + broker_mb)
        rates.append(megabytes / seconds)
        memory = f"{run_mb:.0f} | {broker_mb:.0f} | {totals_mb[-1]:.0f}"
        print(f"| {megabytes:,} | {seconds:.2f} | {spent_s:.2f} | {rates[-1]:.1f} | {memory} |")
    print(f"\nUnder {MOST_MB} MB: {verdict(max(totals_mb) < MOST_MB)}")
    if len(sizes_mb) > 1:
        growth, slowing = totals_mb[-1] / totals_mb[0], max(rates[:-1]) / rates[-1]
        print(f"Flat: {growth:.2f} times the smallest's memory, {verdict(growth < MOST_GROWTH)}")
        print(
            f"Linear: {slowing:.2f} times the best time per MB, {verdict(slowing < MOST_SLOWING)}"
        )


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


def report_idle(place, started):
    with started as run:
        processes = with_broker(run)
        time.sleep(1)
        before_s = [cpu_s(process) for process in processes]
        time.sleep(IDLE_S)
        ours, brokers = (
            (cpu_s(process) - spent_s) / IDLE_S
            for process, spent_s in zip(processes, before_s, strict=True)
        )
    shares = f"{ours:.1%} of a core, and {brokers:.1%} for its embedded broker"
    is_met = ours + brokers < MOST_IDLE_SHARE
    print(f"Idle {place}: {shares} (together under {MOST_IDLE_SHARE:.0%}, {verdict(is_met)})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=int, nargs="*", default=[10, 100, 1000])
    parser.add_argument("--embedded-up-to", type=int, default=100, metavar="MEGABYTES")
    options = parser.parse_args()
    sizes_mb = sorted(options.megabytes)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        environment = as_installed(folder)
        report_start(environment, folder)
        report_test(environment)
        carry(environment, folder, "memory", 1)  # Compiling would add to the peak.
        report_growth(environment, folder, "memory", sizes_mb)
        if smaller_mb := [size for size in sizes_mb if size <= options.embedded_up_to]:
            report_growth(environment, folder, "embedded", smaller_mb)
        print()
        report_idle("with a JSON log", started_run(environment, "testbed"))
        report_idle("on a terminal", started_on_a_terminal(environment, "testbed"))
