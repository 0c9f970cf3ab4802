"""Numba's cache on disk, made to repair itself. Importing this imports Numba."""

import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps


class _Checksummed(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code unpickles well, and then crashes or computes something else."""

    def get_filename_base(self, fullname: str, abiflags: str) -> Any:
        return super().get_filename_base(fullname, f"{abiflags}.crc")  # Not Numba's own format.

    def reduce(self, compiled: Any) -> tuple[bytes, int]:
        data = dumps(super().reduce(compiled))
        return data, zlib.crc32(data)

    def rebuild(self, target_context: Any, stored: tuple[bytes, int]) -> Any:
        data, checksum = stored
        if zlib.crc32(data) != checksum:
            return None
        return super().rebuild(target_context, pickle.loads(data))


class KernelCache(FunctionCache):  # type: ignore[misc]
    """What cannot be loaded is a miss, so it is compiled and written over."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        # Numba's own would first import all that it can compile, and SciPy's linear algebra.
        # Compiled code needs only its allocator.
        rtsys.initialize(target_context)
        with suppress(Exception):  # Unpickling a damaged file can raise anything.
            return self._load_overload(signature, target_context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # The disk is full, or the folder is not ours.
            try:
                super().save_overload(signature, compiled)
            except Exception:  # Saving reads the index, which may be what is damaged.
                self.flush()
                super().save_overload(signature, compiled)
