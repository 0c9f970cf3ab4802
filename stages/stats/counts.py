"""Every count of a link, defined once. The summary and all displays are built from these.

A new count takes a line here and one where it is counted. It then has a metric, and a line in the
terminal, the log and the page whenever it is not zero.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, TypeAlias, get_args, get_type_hints

from pydantic import Field
from typing_extensions import TypedDict  # pydantic cannot read typing's before Python 3.12.

from stages.transport.notes import Count


@dataclass(frozen=True)
class Counted:
    meaning: str = ""
    """What follows the number in a sentence, with `{s}` for a plural's ending.

    `{unit}` is what its group counts, for a count that another group inherits.
    """
    is_outcome: bool = False
    """A group's outcomes exclude each other, so they share one metric, which can be summed."""
    has_place: bool = False
    """Whether the displays lay it out by hand, and so need no extra line for it."""
    is_gauge: bool = False
    """Whether it can fall."""
    metric: str = ""
    """Its name in Prometheus, if not `<group>_<name>`."""
    group: str = ""
    name: str = ""

    @property
    def label(self) -> str:
        """Its name, with its group's if another has the same and both are occasional."""
        namesakes = [group[self.name] for group in COUNTS.values() if self.name in group]
        is_unique = sum(not each.has_place for each in namesakes) == 1
        return self.name if is_unique else f"{self.group}_{self.name}"

    def of(self, summary: Mapping[str, Any]) -> int:
        return int(summary[self.group][self.name])

    def phrase(self, count: int) -> str:
        return self.meaning.format(unit=self.group[:-1], s="" if count == 1 else "s")


def _placed(meaning: str, metric: str = "") -> Counted:
    return Counted(meaning, has_place=True, metric=metric)


_Outcome: TypeAlias = Annotated[Count, Counted(is_outcome=True, has_place=True)]
_Total: TypeAlias = Annotated[Count, Counted(has_place=True)]  # A sum, which needs no metric.
_Added: TypeAlias = Annotated[Count, Field(default=0)]  # An older link's summary lacks it.


class WordCounts(TypedDict):
    sent: _Total
    clean: _Outcome
    corrected: _Outcome
    detected: _Outcome
    undetected: _Outcome
    miscorrected: Annotated[Count, _placed("undetected error{s} in which the decoder changed bits")]


class TransmissionCounts(WordCounts):
    lost: _Outcome
    repeats: Annotated[Count, _placed("retransmission{s}", "transmissions_repeated")]
    repair: Annotated[_Added, Counted("repair frame{s} sent")]


class FrameCounts(TypedDict):
    offered: _Total
    delivered: _Outcome
    wrong: Annotated[Count, _placed("{unit}{s} delivered with wrong data")]
    dropped: _Outcome
    recovered: Annotated[_Added, Counted("{unit}{s} recovered from repair frames")]


class MessageCounts(FrameCounts):
    overflow: Annotated[Count, Counted("message{s} turned away at the source", True)]
    no_device: Annotated[_Added, Counted("of those turned away, naming no device")]
    past_max: Annotated[_Added, Counted("of those turned away, from a device past devices.max")]
    interrupted: Annotated[Count, Counted("message{s} on the way when a stage stopped", True)]
    refused: Annotated[_Added, Counted("message{s} that the sink's end could not pass on")]
    waiting: Annotated[_Added, Counted("message{s} on the way", has_place=True, is_gauge=True)]


class BitCounts(TypedDict):
    sent: Annotated[Count, _placed("bit{s} on air")]
    flipped: Annotated[Count, _placed("bit{s} on air that the channel flipped")]
    delivered: Annotated[Count, _placed("payload bit{s} delivered", "payload_bits_delivered")]
    wrong: Annotated[Count, _placed("payload bit{s} delivered wrong", "payload_bits_wrong")]
    output_wrong: Annotated[Count | None, Counted(has_place=True)]  # None but for a file sink


class TransportCounts(TypedDict):
    ignored: Annotated[
        Count, Counted("unusable message{s} on the link's own topics", metric="ignored")
    ]
    restarts: Annotated[Count, Counted("restart{s} after a stage was replaced", metric="restarts")]


class Counts(TypedDict):
    words: WordCounts
    transmissions: TransmissionCounts
    frames: FrameCounts
    messages: MessageCounts
    bits: BitCounts
    transport: TransportCounts


COUNTS: dict[str, dict[str, Counted]] = {
    group: {
        name: replace(get_args(hint)[-1], group=group, name=name)
        for name, hint in get_type_hints(counts, include_extras=True).items()
    }
    for group, counts in get_type_hints(Counts).items()
}


def outcomes(group: str) -> list[str]:
    return [name for name, counted in COUNTS[group].items() if counted.is_outcome]


def occasional(summary: Mapping[str, Any]) -> dict[Counted, int]:
    """The counts that have no place of their own in the displays, and are not zero."""
    unplaced = (each for group in COUNTS.values() for each in group.values() if not each.has_place)
    return {counted: count for counted in unplaced if (count := counted.of(summary))}
