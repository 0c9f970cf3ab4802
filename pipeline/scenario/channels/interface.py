"""What every type of channel offers."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

from pydantic import SerializerFunctionWrapHandler, model_serializer

from coding.noise.gilbert_elliott import TwoStates
from coding.noise.model import LinkFacts, Noise
from pipeline.scenario.parsing.section import Section


class Bursts(NamedTuple):
    """A channel's memory, as means in bit times."""

    length: float
    period: float
    """From the start of one burst to the start of the next."""


class Channel(Section):
    changeable: ClassVar[tuple[str, ...]] = ()
    """The keys that may change during a run."""
    is_external: ClassVar[bool] = False
    can_erase: ClassVar[bool] = False
    """Whether its damage may mark bits as erased, which the decoder must then heed."""

    type: str
    """Decides the other keys. It may be left out where they imply it."""

    @abstractmethod
    def noise(self, seed: int, link: LinkFacts) -> Noise:
        """A fresh noise model."""

    def bsc_p(self, link: LinkFacts) -> float | None:
        """The crossover probability, if its hard decisions are those of a BSC."""
        return None

    def markov_chain(self) -> TwoStates | None:
        """The chain, if the theory of the Gilbert-Elliott channel holds."""
        return None

    @property
    def bursts(self) -> Bursts | None:
        """None for a channel without memory. A comparison runs long enough to see many."""
        return None

    @property
    def coherence_ns(self) -> int:
        """For how long a fade lasts, if it may outlast a frame."""
        return 0

    @property
    def is_soft(self) -> bool:
        """Whether its damage has likelihoods."""
        return False

    def warnings(self, frame_bits: int) -> list[str]:
        """What this channel cannot do to frames of that many coded bits."""
        return []


Channel.model_rebuild()  # It is public, and has no signature until it is built.


class TwoFormChannel(Channel):
    """Its keys come in two forms, and it is written back in the one that was given."""

    @model_serializer(mode="wrap")
    def _in_one_form(self, keys_of: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in keys_of(self).items() if value is not None}
