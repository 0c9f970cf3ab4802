"""TCP and UDP through a clean link with no rate limit to speak of, beside socat as a bare relay.

The links are the bundled `tcp` and `udp`, whose frames, ARQ and delay of 10 ms stay as they are.
"""

import random
import socket
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil

from benchmarks.bare_client import own_mosquitto
from benchmarks.runs import as_installed, started_run
from benchmarks.timing import OwnRate, Row, medians
from tests.brokers import free_port

HOST = "127.0.0.1"
TURN_S, TURNS = 1.5, 5
CLEAN = ["channel.p=0", "link.bit_rate=1 Gbit/s"]
TCP_TARGET = OwnRate(100)
BLOCK = random.Random(1).randbytes(1_000_003)  # A prime, so that a lost frame shifts the rest.
DATAGRAM_BYTES, IN_FLIGHT, SOCKET_BYTES = 64, 2000, 2**22
SOCAT_BYTES = 2**18  # of each read. With its default of 8192 it is slower.


class TcpLoad:
    """One connection a turn, which is written to without pause. Each byte is checked."""

    def __init__(self):
        self._server = socket.create_server((HOST, 0))
        self._server.settimeout(30)
        self.near, self.far = free_port(), self._server.getsockname()[1]

    def close(self):
        self._server.close()

    def rate(self):
        """In Mbit/s, from the connection to the arrival of its last byte."""
        began = time.perf_counter()
        with ThreadPoolExecutor(1) as writer:
            written = writer.submit(self._write, began + TURN_S)
            arrived = self._read()
        assert arrived == written.result()
        return 8 * arrived / (time.perf_counter() - began) / 1e6

    def _write(self, deadline):
        written = 0
        with socket.create_connection((HOST, self.near), timeout=30) as client:
            while time.perf_counter() < deadline:
                client.sendall(BLOCK)
                written += len(BLOCK)
        return written

    def _read(self):
        arrived, block = 0, bytearray(len(BLOCK))
        with self._server.accept()[0] as connection:
            while size := connection.recv_into(block, len(block), socket.MSG_WAITALL):
                assert block == BLOCK
                arrived += size
        return arrived


class UdpLoad:
    """Numbered datagrams, a fixed number of them on their way. Their order is checked."""

    def __init__(self):
        self._client, self._server = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
        self._server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BYTES)
        self._server.bind((HOST, 0))
        self._server.settimeout(5)
        self.near, self.far = free_port(), self._server.getsockname()[1]
        self._sent = 0

    def close(self):
        self._client.close()
        self._server.close()

    def rate(self):
        """The latest arrival moves the window, so a full socket's losses leave no hole."""
        began, arrived, passed = time.perf_counter(), 0, self._sent
        with suppress(TimeoutError):
            while (is_sending := time.perf_counter() < began + TURN_S) or passed < self._sent:
                if is_sending and self._sent - passed < IN_FLIGHT:
                    self._client.sendto(self._sent.to_bytes(DATAGRAM_BYTES), (HOST, self.near))
                    self._sent += 1
                else:
                    number = int.from_bytes(self._server.recv(2 * DATAGRAM_BYTES))
                    assert passed <= number < self._sent
                    arrived, passed, ended = arrived + 1, number + 1, time.perf_counter()
        return arrived / (ended - began)


@contextmanager
def through_link(load, environment, scenario, broker, *settings):
    settings = [*CLEAN, f"source.listen={load.near}", f"sink.to={HOST}:{load.far}", *settings]
    flags = [f"--set={setting}" for setting in settings]
    with closing(load), started_run(environment, scenario, "--broker", broker, *flags):
        yield load


@contextmanager
def through_socat(load, listen, option, send):
    near = f"{listen}:{load.near},bind={HOST},{option}"
    command = ["socat", "-u", f"-b{SOCAT_BYTES}", near, f"{send}:{HOST}:{load.far}"]
    with closing(load), subprocess.Popen(command) as socat:
        try:
            sockets_of = psutil.Process(socat.pid).net_connections
            while not any(each.laddr.port == load.near for each in sockets_of()):
                assert socat.poll() is None
                time.sleep(0.01)
            yield load
        finally:
            socat.terminate()


def tcp_row(place, environment, broker):
    with (
        through_link(TcpLoad(), environment, "tcp", broker) as link,
        through_socat(TcpLoad(), "TCP-LISTEN", "fork", "TCP") as socat,
    ):
        rates = medians(link.rate, socat.rate, TURNS)
    return Row(f"TCP through a clean link {place}", "socat", "Mbit/s", *rates, TCP_TARGET)


def udp_row(place, environment, broker):
    queue = f"source.queue={2 * IN_FLIGHT}"
    with (
        through_link(UdpLoad(), environment, "udp", broker, queue) as link,
        through_socat(UdpLoad(), "UDP-RECV", f"rcvbuf={SOCKET_BYTES}", "UDP-SENDTO") as socat,
    ):
        rates = medians(link.rate, socat.rate, TURNS)
    return Row(f"UDP through a clean link {place}", "socat", "datagrams/s", *rates, None)


def rows():
    with tempfile.TemporaryDirectory() as folder, own_mosquitto() as mosquitto:
        environment = as_installed(Path(folder))
        for row in (tcp_row, udp_row):
            yield row("in memory", environment, "memory")
            yield row("over Mosquitto", environment, mosquitto.url)
