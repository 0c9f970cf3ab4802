"""Runs the commands of docs/programs.md, on ports, paths and namespaces of its own."""

import re
import signal

import pytest

from tests.brokers import find_program, free_port
from tests.manual.terminals import section_blocks
from tests.namespaces import namespaces
from tests.processes import ROOT
from tests.two_way.conftest import PACKAGES

PORTS = ("1883", "1884", "1885", "5683", "8000", "8080", "15683")


@pytest.fixture
def steps(tmp_path):
    """A section's commands. Bundled scenarios are copied with the same changes."""
    ours = {port: str(free_port()) for port in PORTS}
    ours |= {"/tmp/tty": f"{tmp_path}/tty", "examples/": f"{ROOT}/examples/"}

    def of(heading, *programs, **names):
        def changed(text):
            changes = ours | names
            pattern = "|".join(rf"\b{each}\b" if each.isalnum() else each for each in changes)
            return re.sub(pattern, lambda found: changes[found[0]], text)

        for program in programs:
            find_program(program, PACKAGES)
        for name in ("tcp", "udp", "serial", "tun"):
            bundled = (ROOT / "configs" / "scenarios" / f"{name}.yaml").read_text()
            (tmp_path / name).write_text(changed(bundled))
        for scenario in section_blocks("programs.md", heading, "yaml"):
            (tmp_path / scenario.split()[1]).write_text(changed(scenario))
        text = changed("".join(section_blocks("programs.md", heading, "sh")))
        return text.replace("noisylink run ", "noisylink run ./").splitlines()

    return of


def started(terminal, line):
    link = terminal(line)
    link.shows("started")
    return link


def stopped(link):
    link.process.send_signal(signal.SIGINT)
    return link.ends(130)


def test_http_over_tcp(terminal, steps, tmp_path):
    make, serve, run, fetch, compare, run_bare, fetch_again, count = steps("HTTP over TCP")
    terminal(make).ends()
    terminal(serve).shows("Serving")
    link = started(terminal, run)
    terminal(fetch).ends()
    terminal(compare).ends()
    assert re.search(r"(?s)\nreverse +transmissions.*\nretransmissions +\d\d", stopped(link))

    link = started(terminal, run_bare)
    terminal(fetch_again).ends()
    assert 60 < len(terminal(count).ends(1).splitlines()) < 100
    original, copy = (int.from_bytes((tmp_path / n).read_bytes()) for n in ("original", "copy"))
    wrong_bits = re.findall(r"payload bits .* (\d+) wrong", stopped(link))
    assert wrong_bits == ["0", str((original ^ copy).bit_count())]


def test_a_devices_own_mqtt_connection(terminal, steps):
    broker, run, publish, subscribe = steps("A device's own MQTT connection")
    terminal(broker).shows("running")
    started(terminal, run)
    terminal(publish).ends()
    assert terminal(subscribe).ends() == "dry\n"


def test_coap_over_udp(terminal, steps):
    serve, run, ask = steps("CoAP over UDP", "coap-client-notls")
    terminal(serve)
    started(terminal, run)
    assert re.search(r"</time>.*</async>", terminal(ask).ends().replace("\n", ""))


def test_modbus_over_serial_ports(terminal, steps):
    run, serve, poll = steps("Modbus over serial ports", "mbpoll")
    started(terminal, run)
    terminal(serve).shows("Serving")
    # A busy machine may need more than mbpoll's one second.
    assert re.findall(r"\]: \t(\d)", terminal(f"{poll} -o 10").ends()) == list("0123456789")


def test_any_ip_program(terminal, steps):
    with namespaces() as (near, far):  # It makes and deletes them, as the first and last lines do.
        lines = steps("Any IP program", "ping", "iperf3", near=near, far=far)
        made, (run, ping, serve, send), deleted = lines[:2], lines[2:-2], lines[-2:]
        for line in deleted + made:
            terminal(line).ends()
        # A busy machine carries too few packets to be sure of a loss. This seed damages one of
        # TCP's first window, and none of the pings.
        link = started(terminal, f"{run} --seed 155")
        assert float(re.search(r"mdev = ([\d.]+)", terminal(ping).ends())[1]) >= 20
        terminal(serve).shows("listening")
        assert int(re.search(r"(\d+) +sender", terminal(send).ends())[1]) > 0
        stopped(link)


def test_directions_that_differ(terminal, steps):
    run, change = steps("Directions that differ")
    link = started(terminal, run)
    assert "link.delay = 50 ms, reverse.channel.p = 0.01" in terminal(change).ends()
    link.shows(r"changed set=\{reverse")
