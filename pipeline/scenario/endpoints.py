"""Sources and sinks. A new type is one class here and one line in `SOURCES` or `SINKS`."""

from typing import Annotated, ClassVar, Literal

from pipeline.reading.fields import FilePath, whole
from pipeline.reading.section import Registry, Section


class Source(Section):
    is_live: ClassVar[bool] = False
    """Whether its messages come when they come, and never end."""

    type: str

    @property
    def queue_size(self) -> int:
        """How many live messages may wait for the link."""
        return 0


class Sink(Section):
    type: str


class RandomSource(Source):
    type: Literal["random"] = "random"
    frames: Annotated[int, whole(0, 10**15, "frame")] = 10_000


class FileSource(Source):
    type: Literal["file"] = "file"
    path: FilePath


class DiscardSink(Sink):
    type: Literal["discard"] = "discard"


class FileSink(Sink):
    type: Literal["file"] = "file"
    path: FilePath


SOURCES: Registry[Source] = Registry(
    RandomSource,
    FileSource,
)
SINKS: Registry[Sink] = Registry(
    DiscardSink,
    FileSink,
)
