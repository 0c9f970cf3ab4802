"""A scenario's keys, their types and their defaults."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainSerializer, PlainValidator, SerializeAsAny, model_validator

from coding.code import Correct
from coding.noise.rng import MAX_SEED
from coding.packet_code import MAX_FRAMES
from pipeline.mqtt.link_topics import LinkTopics
from pipeline.scenario.broker import EMBEDDED, WITH_PASSWORDS, BrokerField
from pipeline.scenario.channels.registry import CHANNELS, BscChannel, Channel
from pipeline.scenario.codes.crcs import CrcField
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.scenario.codes.registry import CODES, Hamming
from pipeline.scenario.devices import Devices, read_devices
from pipeline.scenario.endpoints import SINKS, SOURCES, DiscardSink, RandomSource, Sink, Source
from pipeline.scenario.finding import code_tree
from pipeline.scenario.parsing.fields import (
    BitRate,
    Nanoseconds,
    Probability,
    member_of,
    none_as,
    one_of,
    reads,
    text,
    unless,
    whole,
    whole_or,
)
from pipeline.scenario.parsing.names import is_word, shown
from pipeline.scenario.parsing.problems import Problem
from pipeline.scenario.parsing.quantities import (
    duration_ns,
    duration_text,
    probability,
    real_number,
    whole_number,
)
from pipeline.scenario.parsing.section import Section
from pipeline.scenario.schedule.entries import Schedule, as_typed, read_schedule
from stages.settings import ArqProtocol

MAX_PAYLOAD_BYTES = 65_536
MAX_WINDOW = 2**20
MAX_NAME_LENGTH = 100
SCHEME_KEYS = ("code", "mode", "correct", "frame", "channel", "link", "arq", "packet_fec")
"""Those that the way back takes from the forward direction, unless it changes them."""
WAY_BACK_KEYS = (*SCHEME_KEYS, "source", "sink")
"""Those in which the two directions may differ. They share all others."""

_LEAST_DUTY_CYCLE = 1e-4
_Overhead = Annotated[int, whole(0, 8 * MAX_PAYLOAD_BYTES, "bit")]

CODES.open_to_plugins("noisylink.codes", CodeDefinition)
CHANNELS.open_to_plugins("noisylink.channels", Channel)


def _interleave(typed: object) -> int | str:
    if typed is True or is_word(typed, "auto", "true", "yes", "on"):
        return "auto"
    if typed is False or is_word(typed, "none", "false", "no", "off"):
        return "none"
    return whole_number(typed, 1, 8 * MAX_PAYLOAD_BYTES, unit="row", also="auto or none")


class Frame(Section):
    """Just one of `payload_bytes` and `payload_bits` is set; `bits` gives the size either way."""

    payload_bytes: Annotated[int | None, whole_or("null", 1, MAX_PAYLOAD_BYTES, "byte")] = 32
    """The payload of a frame."""
    payload_bits: Annotated[int | None, whole_or("null", 1, 8 * MAX_PAYLOAD_BYTES, "bit")] = None
    """Instead of payload_bytes."""
    crc: CrcField = None
    """A catalogue name such as CRC-32, its parameters, or none."""
    header_bits: _Overhead = 0
    """Airtime charged for a header, which is free of noise."""
    interleave: Annotated[int | Literal["auto", "none"], reads(_interleave)] = "none"
    """The rows of a block interleaver, auto for a row per word, or none."""

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        values = {key: value for key, value in values.items() if value is not None}
        if "payload_bits" not in values:
            return values
        if "payload_bytes" in values:
            raise Problem("Give payload_bytes or payload_bits, not both.", "payload_bits")
        return values | {"payload_bytes": None}

    @property
    def bits(self) -> int:
        return self.payload_bits or 8 * (self.payload_bytes or 0)


def _loss_burst(typed: object) -> float:
    return real_number(typed, 1, 1e9, unit="frames")


def _duty_cycle(typed: object) -> float:
    with suppress(ValueError):
        if (share := probability(typed)) >= _LEAST_DUTY_CYCLE:
            return share
    raise ValueError(f"Expected a share from 0.01% to 100%, such as 1%, not {shown(typed)}.")


class LinkSection(Section):
    synonyms: ClassVar[Mapping[str, str]] = {
        "latency": "delay",
        "bandwidth": "bit_rate",
        "burst": "loss_burst",
        "duty": "duty_cycle",
    }

    changeable: ClassVar[tuple[str, ...]] = (
        "bit_rate",
        "delay",
        "jitter",
        "loss",
        "feedback_loss",
        "loss_burst",
        "duty_cycle",
    )

    bit_rate: BitRate = 1e6
    """Such as 250 kbit/s."""
    delay: Nanoseconds = 10_000_000
    """One way, such as 2 ms."""
    jitter: Nanoseconds = 0
    """The most that is added to the delay, such as 1 ms."""
    loss: Probability = 0.0
    """The probability that a transmission is lost."""
    feedback_loss: Probability = 0.0
    """The probability that an ACK or NAK is lost."""
    loss_burst: Annotated[float | None, reads(unless("none", _loss_burst)), none_as("none")] = None
    """The mean run of lost transmissions, or none for independent losses."""
    duty_cycle: Annotated[float, reads(_duty_cycle)] = 1.0
    """The greatest share of the time for which the sender may be on air, such as 1%."""
    duplex: Annotated[Literal["full", "half"], one_of("full", "half")] = "full"
    """half if the sender cannot hear while it sends, so that one ACK answers a burst."""

    @model_validator(mode="after")
    def _leaves_room_between_bursts(self) -> Self:
        loss, burst = self.loss, self.loss_burst
        if burst and loss < 1 and (least := loss / (1 - loss)) > burst * (1 + 1e-9):
            raise Problem(
                f"At least one transmission arrives between two runs, so at a loss of {loss:g} "
                f"their mean length is {least:.4g} or more, not {burst:g}.",
                "loss_burst",
            )
        return self


class ArqSection(Section):
    synonyms: ClassVar[Mapping[str, str]] = {"type": "protocol"}

    protocol: Annotated[ArqProtocol, member_of(ArqProtocol)] = ArqProtocol.SELECTIVE_REPEAT
    """Decides which frames are retransmitted."""
    window: Annotated[int | None, whole_or("auto", 1, MAX_WINDOW, "frame"), none_as("auto")] = None
    """Frames in flight, or auto."""
    max_retries: Annotated[int | None, whole_or("unlimited", 0, 10**9), none_as("unlimited")] = 32
    """Retransmissions before a frame is given up, or unlimited."""
    timeout: Annotated[
        int | None,
        reads(unless("auto", partial(duration_ns, also="auto"))),
        PlainSerializer(lambda timeout: "auto" if timeout is None else duration_text(timeout)),
    ] = None
    """From a frame's last bit, such as 50 ms, or auto."""
    ack_bits: _Overhead = 0
    """Airtime of an ACK or NAK."""

    @classmethod
    def completed(cls, values: dict[str, Any]) -> dict[str, Any]:
        if values.get("max_retries", 0) is None:
            raise Problem("Expected a number or unlimited, not an empty value.", "max_retries")
        return values


class PacketFecSection(Section):
    synonyms: ClassVar[Mapping[str, str]] = {"data": "k", "total": "n", "timeout": "flush"}

    k: Annotated[int, whole(1, MAX_FRAMES - 1, "frame")]
    """The data frames of a block."""
    n: Annotated[int, whole(2, MAX_FRAMES, "frame")]
    """All the frames of a block, with its repair frames."""
    flush: Nanoseconds = 50_000_000
    """On a live link, how long after its first frame a short block gets its repair frames."""

    @model_validator(mode="after")
    def _has_repair_frames(self) -> Self:
        if self.n <= self.k:
            raise Problem(f"n counts the {self.k} data frames too, so it must be above k.", "n")
        return self


def _packet_fec(typed: object) -> object:
    if typed is None:
        raise Problem("It is empty. Give k and n, as in {k: 16, n: 20}, or write none.")
    return None if is_word(typed, "none") else typed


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


def _correct(typed: object) -> Correct:
    if is_word(typed, "complete"):
        return "complete"
    return whole_number(typed, 0, 10**6, unit="error", also="complete")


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
    correct: Annotated[Correct, reads(unless("auto", _correct)), none_as("auto")] = None
    """Errors corrected per word, auto, or complete for a nearest codeword."""
    frame: Frame = Frame()
    """A frame's size, CRC and interleaving."""
    channel: Annotated[SerializeAsAny[Channel], reads(CHANNELS.read)] = BscChannel()
    """What happens to the coded bits."""
    link: LinkSection = LinkSection()
    """Bit rate, delay, and the loss of whole frames."""
    arq: ArqSection = ArqSection()
    """Retransmission, in arq and hybrid mode."""
    packet_fec: Annotated[PacketFecSection | None, reads(_packet_fec)] = None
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
    devices: Annotated[Devices | None, reads(read_devices)] = None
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


Scenario.model_rebuild()
