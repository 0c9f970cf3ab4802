"""Output files that are either complete or not there."""

import contextlib
import errno
import io
import itertools
import os
import secrets
import select
import stat
import sys
from typing import IO, Self, TextIO

from pipeline.errors import InputError, RunError

STANDARD_STREAM = "-"
# Behind these names there may be a regular file, but it is the shell's, perhaps opened with >>.
_DESCRIPTOR_NAMES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


class AtomicFile:
    """Written beside `path`, with no name or a temporary one, and moved there by `commit()`.

    Create it before the run, so that a bad path is found before any work is done.
    Standard output ("-"), devices and FIFOs are written in place, without a buffer.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = os.fspath(path)
        self._name = "standard output" if path == STANDARD_STREAM else path
        self._temporary: str | None = None
        self._is_nameless = False
        self._finished = False
        try:
            self._file = self._open(path)
        except (OSError, ValueError) as error:
            raise InputError(self._complaint(error)) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.commit()
        else:
            self.discard()

    @property
    def in_place(self) -> bool:
        """If so, a write may block for as long as the other end likes."""
        return self._temporary is None

    @property
    def is_open(self) -> bool:
        """False once it is committed or discarded, as it is after a write that failed."""
        return not self._finished

    def write(self, data: bytes) -> None:
        if self._finished:
            raise RunError(f"Cannot write {self._name}: it is closed.")
        rest = memoryview(data)
        try:
            while rest:
                written: int | None = self._file.write(rest)
                if written is None:  # Another program made our pipe non-blocking.
                    select.select([], [self._file], [])
                rest = rest[written:]
        except OSError as error:
            self.discard()
            raise RunError(self._complaint(error)) from None
        except KeyboardInterrupt:  # Nobody knows how much was written.
            self.discard()
            raise

    def commit(self) -> None:
        """Put the file in its place. Does nothing once it is committed or discarded."""
        if self._finished:
            return
        try:
            self._file.flush()
            if self._temporary:
                os.fsync(self._file.fileno())
                if self._is_nameless:
                    _give_name(self._file.fileno(), self._temporary)
                self._file.close()
                os.replace(self._temporary, self._target)
        except OSError as error:
            raise RunError(self._complaint(error)) from None
        finally:
            self.discard()

    def discard(self) -> None:
        """Leave the target as it was. Does nothing once it is committed or discarded."""
        if self._finished:
            return
        self._finished = True
        with contextlib.suppress(OSError):
            self._file.close()
        if self._temporary:
            with contextlib.suppress(OSError):
                os.unlink(self._temporary)

    def _open(self, path: str) -> IO[bytes]:
        if path == STANDARD_STREAM:
            return unbuffered(sys.stdout, "wb")
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            if not os.path.basename(path):
                raise
            mode = None
        if mode is not None:
            if not stat.S_ISREG(mode) or path.startswith(_DESCRIPTOR_NAMES):
                return open(path, "ab", buffering=0)
            if not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        return self._open_beside(os.path.realpath(path), mode)

    def _open_beside(self, target: str, mode: int | None) -> IO[bytes]:
        folder, name = os.path.split(target)
        self._target = target
        self._temporary = os.path.join(folder, f".{name[:40]}.{secrets.token_hex(4)}.part")
        permissions = 0o666 if mode is None else mode & 0o777
        nameless = _open_nameless(folder, permissions)
        self._is_nameless = nameless is not None
        file = open(  # noqa: SIM115
            self._temporary,
            "xb",
            opener=lambda path, flags: (
                os.open(path, flags, permissions) if nameless is None else nameless
            ),
        )
        if mode is not None:
            with contextlib.suppress(OSError):  # Not every file system has modes.
                # The umask took some away.
                os.chmod(self._temporary if nameless is None else nameless, permissions)
        return file

    def _complaint(self, error: Exception) -> str:
        if isinstance(error, BrokenPipeError):
            return f"Cannot write {self._name}: the program that was reading it closed the pipe."
        if isinstance(error, FileNotFoundError):
            return f"Cannot write {self._name}: there is no such folder."
        return f"Cannot write {self._name}: {cause_of(error)}."


def write_unused(stem: str, suffix: str, content: bytes, *, joint: str, flag: str) -> str:
    """Write a file that the user did not name, so never over one of theirs, and return its name.

    If the name is taken, `joint` and a number follow the stem. `flag` is the way to name the file.
    """
    path = stem + suffix
    for number in itertools.count(2):
        try:
            open(path, "x").close()
            break
        except FileExistsError:
            path = f"{stem}{joint}{number}{suffix}"
        except OSError as error:
            raise InputError(f"Cannot write {path}: {cause_of(error)}. Use {flag}.") from None
    try:
        with AtomicFile(path) as file:
            file.write(content)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(path)
        raise
    return path


def _open_nameless(folder: str, permissions: int) -> int | None:
    """A file that vanishes with the process, even at kill -9. None where there is no such thing."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):  # If the folder is at fault, the next attempt says so.
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, permissions)
    return None


def _give_name(descriptor: int, path: str) -> None:
    # Python follows the link only if it is given a folder's descriptor, which is then not used.
    os.link(f"/proc/self/fd/{descriptor}", path, src_dir_fd=descriptor)


def cause_of(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()


def unbuffered(stream: TextIO | None, mode: str) -> IO[bytes]:
    """A standard stream's bytes, as a file that can be closed without closing the stream.

    A thread that is stuck in the stream's own buffer would hold a lock that Python needs to exit.
    """
    if stream is None:
        raise OSError(errno.EBADF, "it is closed")
    try:
        return open(stream.fileno(), mode, buffering=0, closefd=False)
    except io.UnsupportedOperation:
        return _Borrowed(stream.buffer)  # type: ignore[return-value]


class _Borrowed(io.RawIOBase):
    """A standard stream that has been replaced by one in memory."""

    def __init__(self, buffer: IO[bytes]) -> None:
        self._buffer = buffer

    def read(self, size: int = -1) -> bytes:
        return self._buffer.read(size)

    def write(self, data: bytes) -> int:  # type: ignore[override]
        return self._buffer.write(data)
