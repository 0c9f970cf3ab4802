"""The question that is asked: a link, its limits, and what the user has taken out of the search."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from coding.noise.gilbert_elliott import TwoStates
from coding.noise.replay import MAX_POSITION, Trace
from pipeline.experiments.limits import Limits
from pipeline.scenario.building import MAX_CODED_BITS, build_link, channel_p, coded_frame_bits
from pipeline.scenario.channels.bpsk import BpskChannel
from pipeline.scenario.channels.registry import ErasureChannel
from pipeline.scenario.channels.trace import TraceChannel
from pipeline.scenario.endpoints import RandomSource
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.model import SCHEME_KEYS, Scenario
from pipeline.scenario.parsing.names import folded, is_word
from pipeline.scenario.parsing.overrides import override_value
from pipeline.scenario.sections import MAX_PAYLOAD_BYTES, ArqSection
from pipeline.scenario.traces.reading import read_trace
from stages.settings import SECOND_NS, ArqProtocol, PathParams

DEFAULT_SEED = 1  # Not drawn, so that asking twice gives the same advice.
_MOST_BITS = 8 * MAX_PAYLOAD_BYTES
_MOST_BITS_UNSEEN = 2**15  # Where only runs can tell, as those of longer frames take too long.


@dataclass(frozen=True, eq=False)
class Space:
    """`fixed` holds the dotted keys that the user has set, which keep their values."""

    base: Scenario
    limits: Limits
    fixed: Collection[str] = ()

    def is_fixed(self, *keys: str) -> bool:
        """Whether one of them is, or a key inside it."""
        return any(folded(key) in self._fixed for key in keys)

    @cached_property
    def _fixed(self) -> set[str]:
        return {folded(part) for key in self.fixed for part in (key, key.split(".")[0])}

    @property
    def seed(self) -> int:
        return DEFAULT_SEED if self.base.seed is None else self.base.seed

    @cached_property
    def path(self) -> PathParams:
        return build_link(self.base).path

    @cached_property
    def rate(self) -> float | None:
        """The load, in frames a second."""
        return self.base.source.offered_rate

    @property
    def offered(self) -> float:
        """The same, as the efficiency that carries it."""
        return (self.rate or 0) * self.base.frame.bits / self.path.bit_rate

    @cached_property
    def is_periodic(self) -> bool:
        source = self.base.source
        return isinstance(source, RandomSource) and source.arrivals == "periodic"

    @cached_property
    def payload_bits(self) -> int | None:
        """If it is not searched. A rate counts frames, so another size would be another load."""
        is_kept = self.rate or self.is_fixed("frame.payload_bytes", "frame.payload_bits")
        return self.base.frame.bits if is_kept else None

    @cached_property
    def arq(self) -> ArqSection:
        """The defaults, but for the keys that are fixed and the size of an ACK."""
        own = self.base.arq
        kept = {key: value for key, value in own if self.is_fixed(f"arq.{key}")}
        return ArqSection().model_copy(update=kept | {"ack_bits": own.ack_bits})

    @cached_property
    def plain(self) -> Scenario:
        """The link with nothing between the payload and the channel."""
        keys = {"code": "none", "mode": "fec", "correct": "auto", "packet_fec": "none"}
        frame = {"crc": "none", "interleave": "none", "payload_bytes": 1}
        scenario = self.base.model_copy(update={"arq": ArqSection()})
        return load_scenario(scenario, keys | {"frame": frame})

    @cached_property
    def chain(self) -> TwoStates | None:
        return self.base.channel.markov_chain()

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether there is a way back that is just like the way there."""
        base, back = self.base, self.base.reverse
        return bool(back) and all(getattr(back, key) == getattr(base, key) for key in SCHEME_KEYS)

    @cached_property
    def trace(self) -> Trace | None:
        channel = self.base.channel
        return read_trace(channel.path).trace if isinstance(channel, TraceChannel) else None

    @cached_property
    def traced_bits(self) -> int | None:
        """The frame that a trace's bit errors cover. It would leave a longer one's end clean."""
        marks = (self.trace.flipped, self.trace.erased) if self.trace else ()
        if not (lasts := [int((each & MAX_POSITION).max()) for each in marks if len(each)]):
            return None
        return max(8 * (max(lasts) // 8 + 1), coded_frame_bits(build_link(self.base)))

    @cached_property
    def has_theory(self) -> bool:
        return bool(self.chain) or channel_p(self.plain) is not None

    @cached_property
    def has_known_memory(self) -> bool:
        """Whether it is known how the errors of two transmissions are correlated."""
        channel = self.base.channel
        is_fresh = isinstance(channel, BpskChannel | ErasureChannel) and not channel.coherence_ns
        return self.has_theory or is_fresh

    @cached_property
    def may_bound_arq(self) -> bool:
        return self.arq.protocol is not ArqProtocol.GO_BACK_N and self.arq.combining == "none"

    @cached_property
    def most_coded_bits(self) -> int:
        frame = self.base.frame
        most = (
            _MOST_BITS if self.has_theory and not self.base.channel.is_soft else _MOST_BITS_UNSEEN
        )
        if self.payload_bits:
            most = MAX_CODED_BITS
        return min(most, 8 * (frame.max_bytes or most), self.traced_bits or most)

    def airtime_s(self, coded_bits: int) -> float:
        return self.path.airtime_ns(coded_bits + self.base.frame.header_bits) / SECOND_NS

    @cached_property
    def one_way_s(self) -> float:
        """At the most."""
        return (self.path.delay_ns + self.path.jitter_ns) / SECOND_NS


def fixed_keys(overrides: Mapping[str, Any]) -> list[str]:
    """The dotted keys that overrides set, with those inside `frame={crc: none}` spelled out."""
    keys = []
    for key, typed in overrides.items():
        value = override_value(key, typed)
        if is_word(key, "frame", "arq") and isinstance(value, Mapping):
            keys += [f"{key}.{inner}" for inner in value]
        else:
            keys.append(key)
    return keys
