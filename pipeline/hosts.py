"""Hosts and ports, as people type them."""

import re
from ipaddress import ip_address
from typing import NamedTuple

from pipeline.errors import InputError

LOOPBACK = "127.0.0.1"

_HOST_PORT = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+(?:%\w+)?)\]|([\w.-]*)):)?([0-9]{1,5})")


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def as_target(self) -> "HostPort":
        """Where a client on this machine finds what listens here."""
        return self._replace(host={"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host))


def listening_place(typed: str) -> HostPort:
    """With no host, it is loopback. Port 0 is any free one."""
    if place := parse_host_port(typed):
        return place
    raise InputError(f"Cannot listen on {typed!r}: give HOST:PORT, such as {LOOPBACK}:1883.")


def parse_host_port(text: str) -> HostPort | None:
    found = _HOST_PORT.fullmatch(text.strip())
    if not found or int(found[3]) >= 2**16:
        return None
    return HostPort(found[1] or found[2] or LOOPBACK, int(found[3]))


def canonical_host(host: str) -> str:
    """One spelling for the names of this machine. It asks no name server.

    >>> {canonical_host(host) for host in ("LocalHost", "::1", "0.0.0.0")}
    {'127.0.0.1'}
    """
    name = host.lower().rstrip(".")
    try:
        address = ip_address(name)
    except ValueError:
        return LOOPBACK if name == "localhost" else name
    return LOOPBACK if address.is_unspecified or str(address) == "::1" else str(address)
