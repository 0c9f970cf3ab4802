"""Messages that are kept until a broker has taken them, or has shown that it will not.

In MQTT 3.1.1 a broker can refuse a message only by hanging up. It does so for a QoS that it
lacks, but also for a size, a topic's depth or an access rule, and a crash looks the same. So a
message that may be to blame goes alone, and only its own QoS is lowered, to see if that helps.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from pipeline.mqtt.message import IGNORED, Message, Receipt

if TYPE_CHECKING:
    from pipeline.mqtt.client import Client

_MOST_AT_QOS_0 = 500
_MOST_BYTES = 4 * 2**20
_TRIES = 2  # One failure can be an accident.


class _Entry:
    max_qos, failures, is_suspect = 2, 0, False  # until the broker hangs up on it

    def __init__(self, message: Message, receipt: Receipt) -> None:
        self.message, self.receipt = message, receipt
        self.size, self.depth = message.size, message.topic.count("/") + 1


class Outbox:
    def __init__(self, max_qos: int, on_lowered: Callable[[int, str], None]) -> None:
        self.max_qos = max_qos
        self._on_lowered = on_lowered
        self._queue: deque[_Entry] = deque()
        self._sent: dict[_Entry, None] = {}  # an ordered set
        self._sent_qos = self._sent_bytes = 0
        self._sent_alone = False
        self._taken_lower = 0  # messages in a row that were taken only at a lower QoS
        self._largest = self._deepest = 0  # taken on this connection
        self._highest_qos = 0  # taken since the broker was last away

    @property
    def is_empty(self) -> bool:
        return not (self._queue or self._sent)

    @property
    def has_sent_all(self) -> bool:
        return not self._queue

    def add(self, message: Message, receipt: Receipt) -> None:
        self._queue.append(_Entry(message, receipt))

    def lower_qos(self, qos: int, reason: str) -> None:
        if qos < self.max_qos:
            self.max_qos = qos
            self._on_lowered(qos, reason)

    def send(self, client: "Client") -> None:
        """As many as may be on their way together."""
        while self._queue and not client.ended:
            entry = self._queue[0]
            message = entry.message
            qos = message.qos and min(message.qos, entry.max_qos, self.max_qos)
            alone = entry.is_suspect or entry.size > self._largest or entry.depth > self._deepest
            most = client.receive_maximum if qos else _MOST_AT_QOS_0
            is_full = len(self._sent) >= most or self._sent_bytes >= _MOST_BYTES
            # MQTT keeps order only within one QoS level, so one is finished before the next begins.
            if self._sent and (alone or self._sent_alone or qos != self._sent_qos or is_full):
                client.hurry_receipts()
                return
            self._sent[self._queue.popleft()] = None
            self._sent_qos, self._sent_alone = qos, alone
            self._sent_bytes += entry.size
            if qos != message.qos:
                message = message._replace(qos=qos)
            client.send(message, partial(self._answered, entry))

    def hung_up(self) -> bool:
        """The connection has ended. Returns whether one message may be to blame."""
        sent = self._take_back()
        self._largest = self._deepest = 0  # A restart may change the limits.
        if self._sent_qos == 0:  # At most once, so it is not sent again.
            for entry in sent:
                entry.receipt(self._cause_of_hang_up(entry))
        else:
            for entry in sent:
                entry.is_suspect = True
                entry.failures += len(sent) == 1
                if entry.failures >= _TRIES:
                    entry.max_qos = self._sent_qos - 1
            self._queue.extendleft(reversed(sent))
        return len(sent) == 1 and self._sent_alone

    def acquit(self) -> None:
        """The broker has turned out to be away, so no message was to blame."""
        self._highest_qos = 0
        if self._queue:
            self._queue[0].failures, self._queue[0].max_qos = 0, 2

    def _cause_of_hang_up(self, entry: _Entry) -> str:
        if not self._sent_alone:
            return "the connection broke before the broker had confirmed it, at QoS 0"
        return (
            f"the broker hung up on it: its {entry.size} bytes or its topic's {entry.depth} levels "
            "may be past a limit, or access rules may forbid it"
            + ("" if entry.failures else ", or the connection broke")
        )

    def _answered(self, entry: _Entry, refusal: str | None) -> None:
        if entry not in self._sent:
            return
        if refusal is IGNORED:
            self._ignored()
            return
        del self._sent[entry]
        self._sent_bytes -= entry.size
        if refusal is None and (self._sent_alone or entry.message.qos):
            self._learn_from(entry)
        entry.receipt(refusal)

    def _learn_from(self, taken: _Entry) -> None:
        qos = self._sent_qos
        if self._sent_alone:  # as is any that is larger or deeper than all before
            self._largest = max(self._largest, taken.size)
            self._deepest = max(self._deepest, taken.depth)
        if not taken.message.qos:
            return
        self._highest_qos = max(self._highest_qos, qos)
        # If a higher QoS has passed, this message failed for the two bytes that a QoS adds.
        if self._highest_qos == qos < min(taken.message.qos, self.max_qos):
            self._taken_lower += 1
            if self._taken_lower >= _TRIES:
                self.lower_qos(qos, f"it hangs up on each publish at QoS {qos + 1}")
        elif qos:
            self._taken_lower = 0

    def _ignored(self) -> None:
        """A broker may ignore a QoS that it lacks, or what comes above its rate."""
        sent, qos = self._take_back(), self._sent_qos
        if qos > self._highest_qos:
            self.lower_qos(qos - 1, f"it does not answer a publish at QoS {qos}")
        elif sent[0].failures >= _TRIES:
            sent.pop(0).receipt(IGNORED)
        else:
            sent[0].failures += 1
        self._queue.extendleft(reversed(sent))

    def _take_back(self) -> list[_Entry]:
        sent, self._sent, self._sent_bytes = list(self._sent), {}, 0
        return sent
