"""Prints the machine, the versions, and each speed beside its peer's, as Markdown."""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
from ctypes.util import find_library
from importlib import import_module, metadata
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import HEADER


class Group(NamedTuple):
    module: str
    python_peers: list[str]
    debian_peers: list[str]


GROUPS = {
    "codes": Group(
        "codes", ["bchlib"], ["libliquid-dev", "libfec-dev", "libisal-dev", "libvolk2-dev"]
    ),
    "soft": Group("soft", ["ldpc"], ["libvolk2-dev"]),
    "memory": Group("memory_link", ["komm"], []),
    "mqtt": Group("mqtt_link", ["komm"], ["mosquitto"]),
    "live": Group("live_path", ["paho-mqtt"], ["mosquitto"]),
    "sockets": Group("sockets", [], ["mosquitto", "socat"]),
}
OUR_PACKAGES = ["noisylink", "numpy", "numba", "aiomqtt", "amqtt"]


def is_installed(package):
    """By what a Debian package provides, which other systems have too."""
    if library := re.fullmatch(r"lib(\D+)\d*-dev", package):
        return bool(find_library(library[1]))
    return bool(shutil.which(package) or shutil.which(package, path="/usr/sbin"))


def debian_version(package):
    if not shutil.which("dpkg-query"):
        return "of unknown version"
    query = ["dpkg-query", "--show", "--showformat=${Version}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout or "of unknown version"


def processor():
    facts = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", facts.read_text()) if facts.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def versions(groups):
    """Of all that these groups run. Exits, and says what to install, if a peer is missing."""
    debian = sorted({peer for group in groups for peer in GROUPS[group].debian_peers})
    if missing := [package for package in debian if not is_installed(package)]:
        sys.exit(
            "The benchmark's peers are not all here. On Debian or Ubuntu: "
            f"sudo apt-get install {' '.join(missing)}"
        )
    python = OUR_PACKAGES + sorted(
        {peer for group in groups for peer in GROUPS[group].python_peers}
    )
    try:
        found = [f"{package} {metadata.version(package)}" for package in python]
    except metadata.PackageNotFoundError as error:
        sys.exit(f"{error.name} is not installed. `make bench` sets up an environment with it.")
    return found + [f"{package} {debian_version(package)}" for package in debian]


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
    groups = parser.parse_args().groups or list(GROUPS)
    if unknown := [group for group in groups if group not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}. The groups are {', '.join(GROUPS)}.")
    software = ", ".join([f"Python {platform.python_version()}", *versions(groups)])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # NumPy reads it when it is imported, below.

    print(f"{processor()}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}.")
    print(f"{software}.\n\n{HEADER}", flush=True)
    for group in groups:
        for row in import_module(f"benchmarks.{GROUPS[group].module}").rows():
            print(row, flush=True)


if __name__ == "__main__":
    main()
