"""A scenario's keys, their types and their defaults."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, SerializeAsAny, model_validator

from coding.code import Correct
from coding.noise.rng import MAX_SEED
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.scenario.broker import EMBEDDED, WITH_PASSWORDS, BrokerField
from pipeline.scenario.channels.registry import CHANNELS, BscChannel, Channel
from pipeline.scenario.codes.interface import CodeDefinition, read_correct
from pipeline.scenario.codes.registry import CODES, Hamming
from pipeline.scenario.devices import Devices
from pipeline.scenario.endpoints import SINKS, SOURCES, DiscardSink, RandomSource, Sink, Source
from pipeline.scenario.finding import code_tree
from pipeline.scenario.parsing.fields import (
    none_as,
    one_of,
    optional_section,
    reads,
    text,
    unless,
    whole_or,
)
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.parsing.quantities import (
    duration_ns,
    duration_text,
)
from pipeline.scenario.parsing.section import Section
from pipeline.scenario.schedule.entries import Schedule, as_typed, read_schedule
from pipeline.scenario.sections import ArqSection, Frame, LinkSection, PacketFecSection

MAX_NAME_LENGTH = 100
SCHEME_KEYS = ("code", "mode", "correct", "frame", "channel", "link", "arq", "packet_fec")
"""Those that the way back takes from the forward direction, unless it changes them."""
WAY_BACK_KEYS = (*SCHEME_KEYS, "source", "sink")
"""Those in which the two directions may differ. They share all others."""


def safe_name(wanted: str) -> str:
    """The nearest name that is safe as one level of a topic.

    >>> safe_name("c++ #2")
    'c-- -2'
    """
    name = "".join(c if c.isprintable() and c not in "/+#" else "-" for c in wanted)
    return name[:MAX_NAME_LENGTH].strip() or "link"


def _name(typed: object) -> str:
    name = text(typed, "a name")
    if name != safe_name(name):
        raise ValueError(
            f"A name is one level of an MQTT topic: up to {MAX_NAME_LENGTH} printable characters, "
            f"without /, + or #. {safe_name(name)!r} would do."
        )
    return name


def _topic_prefix(typed: object) -> str:
    prefix = text(typed, "the start of a topic").rstrip("/")
    if not (prefix.isprintable() and re.fullmatch(r"[^$+#][^+#]{0,999}", prefix)):
        raise ValueError(
            "A topic prefix is up to 1000 printable characters, without + or #, and does not "
            f"start with $. {shown(typed)} is not one."
        )
    return prefix


def _patience(typed: object) -> int:
    if patience := duration_ns(typed):
        return patience
    raise ValueError("Expected a time above 0, such as 30 s.")


def read_code(typed: object) -> CodeDefinition:
    return CODES.read(code_tree(typed))


class Scenario(Section):
    """One link and what to send over it. Times are in nanoseconds. `load_scenario` makes one."""

    synonyms: ClassVar[Mapping[str, str]] = {
        "input": "source",
        "output": "sink",
        "p": "channel.p",
        "frames": "source.frames",
        **{key: f"frame.{key}" for key in Frame.model_fields},
        **{key: f"link.{key}" for key in LinkSection.model_fields},
        **{key: f"arq.{key}" for key in ArqSection.model_fields},
    }

    name: Annotated[str, reads(_name)] = "link"
    """One level of the link's topics. Default: the file's name."""
    seed: Annotated[int | None, whole_or("random", 0, MAX_SEED)] = None
    """Decides the noise and the random data. Default: drawn for each run."""
    code: Annotated[SerializeAsAny[CodeDefinition], reads(read_code)] = Hamming()
    """A bundled name, a path, a definition, or none."""
    mode: Annotated[Literal["fec", "arq", "hybrid"], one_of("fec", "arq", "hybrid")] = "fec"
    """fec corrects; arq detects and retransmits; hybrid corrects, else retransmits."""
    correct: Annotated[Correct, reads(unless("auto", read_correct)), none_as("auto")] = None
    """Errors corrected per word, auto, complete for a nearest codeword, or such as burst 5."""
    frame: Frame = Frame()
    """A frame's size, CRC and interleaving."""
    channel: Annotated[SerializeAsAny[Channel], reads(CHANNELS.read)] = BscChannel()
    """What happens to the coded bits."""
    link: LinkSection = LinkSection()
    """Bit rate, delay, and the loss of whole frames."""
    arq: ArqSection = ArqSection()
    """Retransmission, in arq and hybrid mode."""
    packet_fec: Annotated[
        PacketFecSection | None, optional_section("k and n, as in {k: 16, n: 20}")
    ] = None
    """A code across frames, in fec mode: any k of each n frames give all k."""
    source: Annotated[SerializeAsAny[Source], reads(SOURCES.read)] = RandomSource()
    """Where the data comes from."""
    sink: Annotated[SerializeAsAny[Sink], reads(SINKS.read)] = DiscardSink()
    """Where the data goes."""
    clock: Annotated[Literal["fast", "real"], one_of("fast", "real")] = "fast"
    """real paces the link by the wall clock, as a live source does by default."""
    broker: BrokerField = EMBEDDED
    """embedded, memory, a URL, or a mapping with a login."""
    topic_prefix: Annotated[str, reads(_topic_prefix)] = "noisylink"
    """Topics are under <topic_prefix>/<name>/."""
    patience: Annotated[int, reads(_patience), PlainSerializer(duration_text)] = 30_000_000_000
    """How long a finite run waits for a lost broker or a silent stage."""
    batch_frames: Annotated[int | None, whole_or("auto", 1, 10**9, "frame"), none_as("auto")] = None
    """A cap on the frames in one MQTT message. It changes no result."""
    devices: Annotated[Devices | None, optional_section("devices.id")] = None
    """A link of its own for each device that the messages name."""
    schedule: Annotated[
        Schedule | None, PlainValidator(read_schedule), PlainSerializer(as_typed)
    ] = None
    """Changes in link time: a list of entries, or {path: FILE} for a CSV file."""
    reverse: Annotated["WayBack | None", Field(exclude=True)] = None
    """A way back for replies: same, or the keys that differ."""

    @model_validator(mode="after")
    def _follow_the_world(self) -> Self:
        if "clock" not in self.model_fields_set and (
            self.source.is_live or self.channel.is_external
        ):
            self.__dict__["clock"] = "real"  # Not assigned: it is still a default.
        return self

    @property
    def root_topic(self) -> str:
        """All the link's own topics are under it."""
        return f"{self.topic_prefix}/{self.name}"

    @property
    def can_erase(self) -> bool:
        """Whether the decoder must heed erasures. All devices share it."""
        return self.channel.can_erase or bool(self.devices and self.devices.can_erase)

    @property
    def directions(self) -> list["Scenario"]:
        return [self, self.reverse] if self.reverse else [self]

    def is_scheduled(self, key: str) -> bool:
        return self.schedule is not None and self.schedule.sets(key)

    def plain(self) -> Self:
        """As one steady link, without devices or a schedule."""
        back = self.reverse and self.reverse.plain()
        return self.model_copy(update={"devices": None, "schedule": None, "reverse": back})

    def resolved(self) -> dict[str, Any]:
        """Every key, fit for JSON and without secrets. It loads back as this scenario."""
        return self._keys(None)

    def to_override(self) -> dict[str, Any]:
        """The keys with their passwords, and without a default that depends on the others."""
        keys = self._keys(WITH_PASSWORDS)
        if "clock" not in self.model_fields_set:
            del keys["clock"]
        return keys

    def _keys(self, context: str | None) -> dict[str, Any]:
        keys = self.model_dump(mode="json", context=context)
        for section in ("code", "frame"):  # Their keys that are alternatives to each other.
            keys[section] = {key: each for key, each in keys[section].items() if each is not None}
        for key in ("packet_fec", "devices", "schedule"):
            if getattr(self, key) is None:
                del keys[key]
        if self.reverse:
            back = self.reverse._keys(context)
            back["frame"].setdefault("crc", "none")  # Left out, it would be the forward one.
            if self.frame.max_bytes:
                back["frame"].setdefault("max_bytes", "none")
            if self.packet_fec:
                back.setdefault("packet_fec", "none")
            keys["reverse"] = {key: back[key] for key in self.reverse.own_keys if key in back}
        return keys


class WayBack(Scenario):
    """The reverse direction, as a link of its own. `way_back` makes one."""

    @property
    def root_topic(self) -> str:
        return LinkTopics(super().root_topic).reverse

    @property
    def own_keys(self) -> list[str]:
        """Without the ends that it shares with the forward direction."""
        ends = {"source": self.source.type, "sink": self.sink.type}
        return [*SCHEME_KEYS, *(key for key, kind in ends.items() if kind != "replies")]
