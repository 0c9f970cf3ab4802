"""The topic of the message that each transmission belongs to, for events to name."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable

from stages.packet_fec.blocks import Fate
from stages.transport.devices import ByDevice
from stages.transport.envelope import MORE, REPAIR, Envelope
from stages.transport.notes import Note, labelled


class Topics:
    def __init__(self, window_of: Callable[[int], int]) -> None:
        self._devices = ByDevice(lambda device: _Stream(window_of(device)))
        self._has_any = False

    def learn(self, notes: Iterable[Note]) -> None:
        """A source gives a topic for all its messages, or for none."""
        for note in notes:
            for device, label in labelled(note):
                if "topic" in label:
                    self._has_any = True
                    self._devices[device].coming.append(label["topic"])

    def of(self, envelope: Envelope, fates: list[Fate]) -> list[str | None] | None:
        """Call it for every envelope, in order. It also fills in those of the fates."""
        if not self._has_any:
            return None
        facts = envelope.records["frame"].tolist(), envelope.records["flags"].tolist()
        topics, to_name = list[str | None](), fates[::-1]
        for device, frame, flags in zip(envelope.row_devices(), *facts, strict=True):
            stream = self._devices[device]
            while to_name and to_name[-1].row == len(topics):
                fate = to_name.pop()
                fate.topic = stream.topic_of(fate.frame, 0)
            topics.append(None if flags & REPAIR else stream.topic_of(frame, flags))
        return topics


class _Stream:
    """Frames are first sent in order, after the labels of their messages."""

    def __init__(self, window: int) -> None:
        self._window = window
        self.coming: deque[str] = deque()
        self._firsts: list[int] = []  # the first frame after each change of topic
        self._topics: list[str] = []
        self._unsent, self._is_within = 0, False

    def topic_of(self, frame: int, flags: int) -> str | None:
        if frame == self._unsent:
            if not self._is_within and self.coming:
                self._begin(frame, self.coming.popleft())
            self._unsent, self._is_within = frame + 1, bool(flags & MORE)
        at = bisect_right(self._firsts, frame)
        return self._topics[at - 1] if at else None

    def _begin(self, frame: int, topic: str) -> None:
        if self._topics[-1:] != [topic]:
            self._firsts.append(frame)
            self._topics.append(topic)
            # No frame is sent again once the window has passed it.
            if (passed := bisect_right(self._firsts, frame - self._window) - 1) > 0:
                del self._firsts[:passed], self._topics[:passed]
