"""What the UDP and TCP ends share."""

import asyncio
import socket
import sys
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from pipeline.errors import InputError, RunError
from pipeline.hosts import HostPort
from pipeline.logs import log
from pipeline.runtime.endpoints.interface import Setting

_OWN_FILES = 256


async def resolve(place: HostPort) -> tuple[socket.AddressFamily, Any]:
    """IPv4 where a name has both kinds, as that is what most devices speak."""
    try:
        found = await asyncio.get_running_loop().getaddrinfo(*place, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise RunError(f"Cannot find the host of the address {place}.") from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return family, address


async def resolve_target(to: HostPort, setting: Setting) -> tuple[socket.AddressFamily, Any]:
    """Refuses a loop. Only this host knows its own addresses, and its broadcast ones."""
    family, address = await resolve(to)
    source = setting.scenario.source
    listen = getattr(source, "listen", None) if source.type == setting.scenario.sink.type else None
    if setting.hosts_both_ends and listen and listen.port == to.port:
        listens_on = ip_address((await resolve(listen))[1][0])
        with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as trial:
            trial.bind((address[0], 0))
            target = ip_address(address[0])
            if not target.is_multicast and (listens_on.is_unspecified or listens_on == target):
                raise InputError(
                    f"The sink would feed its own source, as {to} reaches this host. "
                    "Use another port."
                )
    return family, address


def bound_address(listener: Any, asked: HostPort) -> HostPort:
    address = HostPort(*listener.getsockname()[:2])
    if not asked.port:
        log.info("listening", address=str(address))
    return address


def allow_sockets(clients: int) -> None:
    """Each needs one at each end, so the usual soft limit of 1024 open files is too few."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        files = 2 * clients + _OWN_FILES
        wanted = files if hard == resource.RLIM_INFINITY else min(hard, files)
        if 0 <= soft < wanted:
            with suppress(ValueError):  # macOS has a limit below the hard one.
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
