"""A pseudo-terminal, which other programs open as they would a serial port. Not on Windows."""

import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from pipeline.errors import RunError
from pipeline.files import cause_of
from pipeline.logs import log

_LOOK_S = 0.1  # for whether to give up
_LOOK_FOR_PROGRAM_S = 0.01


class VirtualPort:
    """Our side of it, with as much of pyserial's interface as a serial end uses."""

    def __init__(self) -> None:
        self._ours, theirs = os.openpty()
        self.port = os.ttyname(theirs)
        tty.setraw(theirs)
        os.close(theirs)
        os.set_blocking(self._ours, False)
        self._may_hold_unread = self._is_cancelled = False
        self._looking = threading.Lock()  # Discarding opens the port, as a program would.

    @property
    def in_waiting(self) -> int:
        select.select([self._ours], [], [], 0)  # Linux counts a fresh write only after a poll.
        return int(struct.unpack("i", fcntl.ioctl(self._ours, termios.FIONREAD, bytes(4)))[0])

    def read(self, size: int) -> bytes:
        if not size or not select.select([self._ours], [], [], _LOOK_S)[0]:
            return b""
        with suppress(OSError):  # No program has it open.
            if data := os.read(self._ours, size):
                return data
        with self._looking:
            self._discard_unread()
        time.sleep(_LOOK_FOR_PROGRAM_S)
        return b""

    def write(self, data: bytes) -> int:
        """It stops short if no program has the port open: a line would not keep bytes for one."""
        written, poller = 0, select.poll()
        poller.register(self._ours, select.POLLOUT)
        while written < len(data) and not self._is_cancelled:
            with self._looking:
                if any(events & select.POLLHUP for _, events in poller.poll(1000 * _LOOK_S)):
                    self._discard_unread()
                    break
            self._may_hold_unread = True
            with suppress(BlockingIOError):
                written += os.write(self._ours, data[written:])
        return written

    def cancel_read(self) -> None:
        """A read ends soon by itself."""

    def cancel_write(self) -> None:
        self._is_cancelled = True

    def close(self) -> None:
        if self._ours >= 0:
            ours, self._ours = self._ours, -1
            os.close(ours)

    def _discard_unread(self) -> None:
        """What the last program left would otherwise go to the next."""
        if self._may_hold_unread:
            self._may_hold_unread = False
            with suppress(OSError, termios.error), ExitStack() as stack:
                theirs = os.open(self.port, os.O_RDWR | os.O_NOCTTY)
                stack.callback(os.close, theirs)
                termios.tcflush(theirs, termios.TCIFLUSH)


@contextmanager
def virtual_port(symlink: str | None) -> Iterator[VirtualPort]:
    with closing(VirtualPort()) as device, ExitStack() as stack:
        if symlink:
            try:
                _link(Path(symlink), device.port, stack)
            except OSError as error:
                is_taken = isinstance(error, FileExistsError | BlockingIOError)
                cause = "a file or a port in use has that name" if is_taken else cause_of(error)
                raise RunError(f"Cannot make the symlink {symlink}: {cause}.") from None
        log.info("virtual port", port=symlink or device.port)
        yield device


def _link(symlink: Path, port: str, stack: ExitStack) -> None:
    """A lock file beside the symlink says that it is a link's, and whether that link lives."""
    lock_file = symlink.parent / f".{symlink.name}.lock"
    was_a_links = lock_file.exists()
    lock = os.open(lock_file, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    stack.callback(os.close, lock)
    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    stack.callback(lock_file.unlink, missing_ok=True)
    if was_a_links and _target(symlink).rstrip("0123456789") == port.rstrip("0123456789"):
        symlink.unlink()
    symlink.symlink_to(port)
    stack.callback(_unlink, symlink, port)


def _unlink(symlink: Path, port: str) -> None:
    with suppress(OSError):
        if _target(symlink) == port:
            symlink.unlink()


def _target(symlink: Path) -> str:
    return os.readlink(symlink) if symlink.is_symlink() else ""
