"""Where the link's data comes from and where it goes. `pipeline` provides both ends."""

from typing import Protocol


class ByteReader(Protocol):
    async def read(self, size: int) -> bytes:
        """At most `size` bytes, as soon as there are any. Empty at the end of the stream."""


class ByteWriter(Protocol):
    async def write(self, data: bytes) -> None:
        """Returns when the data is taken, so a slow writer slows the link."""
