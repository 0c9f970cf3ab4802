"""Half duplex, for any protocol: a burst of frames, and then one ACK that answers them all."""

from functools import cache

from stages.arq.sender import Frame, Sender
from stages.conditions import LinkAt
from stages.settings import Arq
from stages.transport.clock import NEVER
from stages.transport.envelope import ACK, NAK, SILENCE, UNHEARD


class HalfDuplex(Sender):
    """Each transmission still brings its verdict round. That of a burst's last is the ACK.

    The receiver sends it if any frame of the burst has arrived.
    """

    hears_silence = True

    def __init__(self, arq: Arq, link_at: LinkAt, window: int, *, live: bool = False) -> None:
        super().__init__(arq, link_at, window, live=live)
        self._burst: list[tuple[int, int]] = []  # its frames and transmissions so far
        self._sent_until_ns = 0
        self._listens_until_ns = 0
        self._lasts: list[int] = []  # the last transmission of each burst whose ACK is to come
        self._verdicts: list[tuple[int, int, int, int]] = []

    def _await_feedback(self, number: int, transmission: int, from_ns: int) -> None:
        self._burst.append((number, transmission))
        self._sent_until_ns = from_ns

    def _next_start(self) -> tuple[Frame | None, int]:
        frame, start_ns = super()._next_start()
        is_ready = start_ns <= max(self._sent_until_ns, self._silence.until_ns)
        if self._burst and not (is_ready and len(self._burst) < self._window):
            self._end_burst()
            frame, start_ns = super()._next_start()
        return frame, start_ns if start_ns == NEVER else max(start_ns, self._listens_until_ns)

    def _end_burst(self) -> None:
        burst, self._burst = self._burst, []
        for number, transmission in burst:
            super()._await_feedback(number, transmission, self._sent_until_ns)
        self._listens_until_ns = self._deadline_ns
        self._lasts.append(burst[-1][1])
        self._take_ack_if_whole()  # With no delay, it may have come already.
        self._find_next_event()

    def _take_feedback(self, transmission: int, number: int, expected: int, kind: int) -> None:
        self._verdicts.append((transmission, number, expected, kind))
        self._take_ack_if_whole()

    def _take_ack_if_whole(self) -> None:
        if not (self._lasts and self._verdicts and self._verdicts[-1][0] == self._lasts[0]):
            return
        verdicts, self._verdicts = self._verdicts, []
        del self._lasts[0]
        is_sent = any(kind & ~UNHEARD != SILENCE for *_, kind in verdicts)
        if not is_sent or verdicts[-1][3] & UNHEARD or self._was_sending():
            return
        for transmission, number, expected, kind in verdicts:
            heard = ACK if kind & ~UNHEARD == ACK else NAK  # It also lists what never came.
            super()._take_feedback(transmission, number, expected, heard)  # type: ignore[safe-super]
        if not (self._lasts and self._open):
            self._listens_until_ns = self.now_ns

    def _was_sending(self) -> bool:
        """While the ACK came in, as it may after a timeout that was too short."""
        began_ns = self.now_ns - self._path.airtime_ns(self._arq.ack_bits)
        return bool(self._on_air or self._burst or (self._lasts and began_ns < self._sent_until_ns))


@cache
def half_duplex(sender: type[Sender]) -> type[Sender]:
    return type(f"HalfDuplex{sender.__name__}", (HalfDuplex, sender), {})
