"""The keys of each type of channel. Their noise models are in `coding.noise`."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field, PlainSerializer

from coding.noise.bsc import Bsc
from coding.noise.erasure import Erasure
from coding.noise.model import LinkFacts, Noise
from coding.noise.script import Script
from pipeline.scenario.channels.bpsk import AwgnChannel, RayleighChannel
from pipeline.scenario.channels.gilbert_elliott import GilbertElliottChannel
from pipeline.scenario.channels.interface import Channel as Channel
from pipeline.scenario.channels.trace import TraceChannel
from pipeline.scenario.parsing.fields import Probability, reads, whole
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.parsing.problems import blaming
from pipeline.scenario.parsing.quantities import (
    duration_ns,
    duration_text,
    whole_number,
    whole_numbers,
)
from pipeline.scenario.parsing.section import Registry, repeated
from pipeline.scenario.parsing.tree import pairs_of
from pipeline.scenario.topic_fields import OwnBroker, TopicOrAuto

_LAST_NUMBER = 2**63 - 1


class BscChannel(Channel):
    changeable: ClassVar[tuple[str, ...]] = ("p",)
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["ber", "probability", "error_rate", "crossover"], "p"
    ) | {"loss": "link.loss", "delay": "link.delay"}

    type: Literal["bsc"] = "bsc"
    p: Probability = 0.01
    """The crossover probability: that a bit is flipped."""

    def noise(self, seed: int, link: LinkFacts) -> Noise:
        return Bsc(self.p, seed)

    def bsc_p(self, link: LinkFacts) -> float:
        return self.p


class ErasureChannel(Channel):
    changeable: ClassVar[tuple[str, ...]] = ("p",)
    can_erase: ClassVar[bool] = True

    type: Literal["erasure"] = "erasure"
    p: Probability = 0.01
    """The probability that a bit is erased."""

    def noise(self, seed: int, link: LinkFacts) -> Noise:
        return Erasure(self.p, seed)


def _flips(typed: object) -> dict[int, tuple[int, ...]]:
    if not isinstance(typed, Mapping):
        raise ValueError(
            f"Expected transmissions with their bits, as in {{0: [3], 2: [0, 1]}}, "
            f"not {shown(typed)}."
        )
    flips: dict[int, tuple[int, ...]] = {}
    keys: dict[int, object] = {}
    for key, bits in pairs_of(typed):
        with blaming(str(key), at=key):
            number = whole_number(key, 0, _LAST_NUMBER)
            flips[number] = whole_numbers(bits, _LAST_NUMBER)
        if number in keys:
            raise repeated(str(number), keys[number], key)
        keys[number] = key
    return flips


_Numbers = Annotated[tuple[int, ...], reads(lambda typed: whole_numbers(typed, _LAST_NUMBER))]


class ScriptChannel(Channel):
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["lose_feedback", "acks", "lost_acks"], "lose_acks"
    )

    type: Literal["script"] = "script"
    flips: Annotated[dict[int, tuple[int, ...]], reads(_flips)] = Field(default_factory=dict)
    """Transmissions with their bits, from 0, as in {0: [3], 2: [0, 1]}."""
    lose: _Numbers = ()
    """The transmissions that are lost, from 0."""
    lose_acks: _Numbers = ()
    """The transmissions whose ACK or NAK is lost."""

    def noise(self, seed: int, link: LinkFacts) -> Noise:
        return Script(self.flips, self.lose)

    def warnings(self, frame_bits: int) -> list[str]:
        for number, bits in self.flips.items():
            if bits and bits[-1] >= frame_bits:
                return [
                    f"channel.flips names bit {bits[-1]} of transmission {number}, but a frame's "
                    f"bits are 0 to {frame_bits - 1}. Bits past its end are not flipped."
                ]
        return []


def _timeout(typed: object) -> int:
    if timeout := duration_ns(typed):
        return timeout
    raise ValueError("Expected a time above 0, such as 1 s.")


class ExternalChannel(Channel):
    is_external: ClassVar[bool] = True

    type: Literal["external"] = "external"
    tx_topic: TopicOrAuto = None
    """Frames for the radio to send."""
    rx_topic: TopicOrAuto = None
    """What the radio heard."""
    timeout: Annotated[int, reads(_timeout), PlainSerializer(duration_text)] = 1_000_000_000
    """A frame that is not heard back in this time is lost."""
    in_flight: Annotated[int, whole(1, 1000, "frame")] = 1
    """How many frames may be with the radio at once."""
    broker: OwnBroker = None
    """The radio's broker: a URL, or a mapping with a login. Default: the link's broker."""

    def noise(self, seed: int, link: LinkFacts) -> Noise:
        """Noiseless, for the warm-up. In the run itself, the radio takes its place."""
        return Bsc(0.0, seed)

    def topics(self, root: str) -> tuple[str, str]:
        """To the radio and from it, for the link whose topics start with `root`."""
        return self.tx_topic or f"{root}/radio/tx", self.rx_topic or f"{root}/radio/rx"


CHANNELS: Registry[Channel] = Registry(
    BscChannel,
    GilbertElliottChannel,
    ErasureChannel,
    AwgnChannel,
    RayleighChannel,
    TraceChannel,
    ScriptChannel,
    ExternalChannel,
    usual=("bsc", "awgn"),
    plugins=("noisylink.channels", Channel),
)
