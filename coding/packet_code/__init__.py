"""An erasure code across frames."""

from coding.packet_code.cauchy import MAX_FRAMES, PacketCode

__all__ = ["MAX_FRAMES", "PacketCode"]
