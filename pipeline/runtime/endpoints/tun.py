"""A network device whose IP packets are the messages. Linux only."""

import asyncio
import ctypes
import errno
import os
import struct
import sys
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from ipaddress import ip_interface
from pathlib import Path
from typing import NoReturn

from pipeline.errors import InputError, RunError
from pipeline.mqtt.message import Receipt
from pipeline.runtime.endpoints.interface import MessageSink, Put, Setting
from pipeline.scenario.ports import TunDevice
from stages.transport.notes import Label

# From linux/if_tun.h, linux/sched.h and linux/if_addr.h.
_TUNSETIFF = 0x400454CA
_FLAGS = 0x0001 | 0x1000 | 0x8000  # IFF_TUN, IFF_NO_PI, and IFF_TUN_EXCL: never another's device
_CLONE_NEWNET = 0x40000000
_IFA_F_NODAD = 0x02

_LARGEST_PACKET = 2**16
_READS_AT_ONCE = 1000
_PRIVILEGE = "it takes root, or the capability CAP_NET_ADMIN, and for netns CAP_SYS_ADMIN too"
_CAUSES = {
    errno.EPERM: _PRIVILEGE,
    errno.EACCES: _PRIVILEGE,
    errno.EBUSY: "a device of that name is there already",
    **dict.fromkeys(
        (errno.ENOENT, errno.ENODEV),
        "there is no /dev/net/tun. Load the tun module, or give a container that device",
    ),
}


@asynccontextmanager
async def open_device(keys: TunDevice, setting: Setting) -> AsyncIterator[MessageSink]:
    if sys.platform != "linux":
        raise InputError("A tun end needs Linux. Here, use tcp or udp ends.")
    scenario = setting.scenario
    assert isinstance(scenario.source, TunDevice) and isinstance(scenario.sink, TunDevice)
    if setting.hosts_both_ends and _namespace(scenario.source).samefile(_namespace(scenario.sink)):
        raise InputError(
            "Both devices are in one network namespace, so packets would not take the link. Make "
            "another with `ip netns add far`, and set sink.netns=far."
        )
    # A thread stays in the namespace that it enters, so this one is used for nothing else.
    with ThreadPoolExecutor(1) as thread:
        descriptor = thread.submit(_create, keys).result()
    with closing(_Device(keys.name, descriptor, setting.put)) as device:
        yield device


def _namespace(keys: TunDevice) -> Path:
    path = Path("/run/netns", keys.netns or "/proc/self/ns/net")
    if not os.path.exists(path):
        raise InputError(
            f"There is no network namespace {keys.netns}. As root, make it with "
            f"`ip netns add {keys.netns}`. To run the link, {_PRIVILEGE}."
        )
    return path


def _create(keys: TunDevice) -> int:
    """The device lasts as long as the descriptor, so it goes even at kill -9."""
    import fcntl

    from pyroute2 import NetlinkError  # slow to import

    descriptor = None
    try:
        if keys.netns:
            _enter(_namespace(keys))
        descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(descriptor, _TUNSETIFF, struct.pack("16sH22x", keys.name.encode(), _FLAGS))
        _configure(keys)
    except (OSError, NetlinkError) as error:
        if descriptor is not None:
            os.close(descriptor)
        number = error.args[0]
        cause = _CAUSES.get(number) or os.strerror(number).lower()
        raise RunError(f"Cannot make the TUN device {keys.name}: {cause}.") from None
    return descriptor


def _enter(namespace: Path) -> None:
    """Python has `os.setns` only from 3.12 on."""
    with namespace.open() as file:
        if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "setns")


def _configure(keys: TunDevice) -> None:
    from pyroute2 import IPRoute

    with suppress(OSError):  # Without a link-local address, the kernel sends nothing of its own.
        Path("/proc/sys/net/ipv6/conf", keys.name, "addr_gen_mode").write_text("1")
    address = ip_interface(keys.address)
    with IPRoute() as netlink:
        (index,) = netlink.link_lookup(ifname=keys.name)
        netlink.link("set", index=index, mtu=keys.mtu, state="up")
        length = address.network.prefixlen
        netlink.addr(
            "add", index=index, address=str(address.ip), prefixlen=length, flags=_IFA_F_NODAD
        )


class _Device(MessageSink):
    def __init__(self, name: str, descriptor: int, put: Put) -> None:
        self._name, self._descriptor, self._put = name, descriptor, put
        self._is_gone = asyncio.Event()
        asyncio.get_running_loop().add_reader(descriptor, self._read)

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        try:
            os.write(self._descriptor, payload)
        except OSError as error:
            is_no_packet = error.errno == errno.EINVAL
            receipt("it is no longer an IP packet" if is_no_packet else f"{self._name} is down")
        else:
            receipt(None)

    async def catch_up(self) -> None:
        self._read()  # The kernel queues 500 packets, which is fewer than this reads.

    async def failed(self) -> NoReturn:
        await self._is_gone.wait()
        raise RunError(f"The TUN device {self._name} was deleted.")

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._descriptor)
        os.close(self._descriptor)

    def _read(self) -> None:
        try:
            for _ in range(_READS_AT_ONCE):
                self._put(os.read(self._descriptor, _LARGEST_PACKET), {})
        except BlockingIOError:
            pass
        except OSError:
            asyncio.get_running_loop().remove_reader(self._descriptor)
            self._is_gone.set()
