"""When each encoded frame goes on air."""

from stages.codec import FrameCodec
from stages.conditions import LinkAt
from stages.settings import Link
from stages.transmitters.arq import ArqTransmitter
from stages.transmitters.fec import FecTransmitter
from stages.transmitters.interface import Transmitter
from stages.transmitters.packet_fec import PacketTransmitter


def transmitter_for(link: Link, link_at: LinkAt, codec: FrameCodec) -> Transmitter:
    """`link` is as at the start."""
    if link.arq:
        return ArqTransmitter(link, link.arq, link_at, codec)
    if link.packet_fec:
        return PacketTransmitter(link, link.packet_fec, link_at, codec)
    return FecTransmitter(link_at)
