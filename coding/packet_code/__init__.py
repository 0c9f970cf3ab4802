"""An erasure code across frames."""

from coding.packet_code.cauchy import PacketCode

__all__ = ["PacketCode"]
