"""The silence that a duty cycle asks of a sender after each transmission."""

from stages.conditions import LinkAt
from stages.settings import PathParams


class Silence:
    __slots__ = ("_airtime_ns", "_from_ns", "until_ns")

    def __init__(self) -> None:
        self.until_ns = self._from_ns = self._airtime_ns = 0

    def begin(self, path: PathParams, start_ns: int, end_ns: int) -> None:
        self._from_ns, self._airtime_ns = end_ns, end_ns - start_ns
        self.until_ns = end_ns + path.silence_ns(self._airtime_ns)

    def shorten(self, link_at: LinkAt, at_ns: int) -> None:
        """Raising the duty cycle during a run need not wait out a silence of minutes."""
        if self.until_ns > at_ns:
            shorter_ns = self._from_ns + link_at(at_ns)[0].path.silence_ns(self._airtime_ns)
            self.until_ns = min(self.until_ns, max(shorter_ns, at_ns))
