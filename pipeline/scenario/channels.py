"""Channels. A new type is one class here and one line in `CHANNELS`."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import Field, PlainSerializer

from coding.noise.bsc import Bsc
from coding.noise.model import Noise
from coding.noise.script import Script
from pipeline.reading.fields import Probability, reads, whole
from pipeline.reading.names import shown
from pipeline.reading.problems import Problem
from pipeline.reading.quantities import duration_ns, duration_text, whole_number, whole_numbers
from pipeline.reading.section import Registry, Section, repeated
from pipeline.reading.tree import pairs_of
from pipeline.scenario.topic_fields import OwnBroker, TopicOrAuto

_LAST_NUMBER = 2**63 - 1


class Channel(Section):
    changeable: ClassVar[tuple[str, ...]] = ()
    """The keys that may change during a run."""
    is_external: ClassVar[bool] = False

    type: str

    @abstractmethod
    def noise(self, seed: int) -> Noise:
        """A fresh noise model."""

    @property
    def bsc_p(self) -> float | None:
        """The crossover probability, if the theory of the BSC holds."""
        return None

    def warnings(self, frame_bits: int) -> list[str]:
        """What this channel cannot do to frames of that many coded bits."""
        return []


class BscChannel(Channel):
    changeable: ClassVar[tuple[str, ...]] = ("p",)
    synonyms: ClassVar[Mapping[str, str]] = dict.fromkeys(
        ["ber", "probability", "error_rate", "crossover"], "p"
    ) | {"loss": "link.loss", "delay": "link.delay"}

    type: Literal["bsc"] = "bsc"
    p: Probability = 0.01

    def noise(self, seed: int) -> Noise:
        return Bsc(self.p, seed)

    @property
    def bsc_p(self) -> float:
        return self.p


def _flips(typed: object) -> dict[int, tuple[int, ...]]:
    if not isinstance(typed, Mapping):
        raise ValueError(
            f"Expected transmissions with their bits, as in {{0: [3], 2: [0, 1]}}, "
            f"not {shown(typed)}."
        )
    flips: dict[int, tuple[int, ...]] = {}
    keys: dict[int, object] = {}
    for key, bits in pairs_of(typed):
        try:
            number = whole_number(key, 0, _LAST_NUMBER)
            flips[number] = whole_numbers(bits, _LAST_NUMBER)
        except ValueError as error:
            raise Problem(str(error), str(key), at=key) from None
        if number in keys:
            raise repeated(str(number), keys[number], key)
        keys[number] = key
    return flips


class ScriptChannel(Channel):
    type: Literal["script"] = "script"
    flips: Annotated[dict[int, tuple[int, ...]], reads(_flips)] = Field(default_factory=dict)
    lose: Annotated[tuple[int, ...], reads(lambda typed: whole_numbers(typed, _LAST_NUMBER))] = ()

    def noise(self, seed: int) -> Noise:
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
    rx_topic: TopicOrAuto = None
    timeout: Annotated[int, reads(_timeout), PlainSerializer(duration_text)] = 1_000_000_000
    in_flight: Annotated[int, whole(1, 1000, "frame")] = 1
    broker: OwnBroker = None

    def noise(self, seed: int) -> Noise:
        """Noiseless, for the warm-up. In the run itself, the radio takes its place."""
        return Bsc(0.0, seed)

    def topics(self, root: str) -> tuple[str, str]:
        """To the radio and from it, for the link whose topics start with `root`."""
        return self.tx_topic or f"{root}/radio/tx", self.rx_topic or f"{root}/radio/rx"


CHANNELS: Registry[Channel] = Registry(
    BscChannel,
    ScriptChannel,
    ExternalChannel,
)
