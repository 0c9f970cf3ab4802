"""A warning that may come thousands of times a second."""

import time

from pipeline.logs import log

_PER_SECOND = 5


class SampledLog:
    """Logs the first few of each second, and counts the others."""

    def __init__(self, event: str) -> None:
        self._event = event
        self._second = 0
        self._shown = 0
        self._left_out = 0

    def warn(self, **fields: object) -> None:
        if (second := int(time.monotonic())) != self._second:
            self._second, self._shown = second, 0
            self.flush()
        if self._shown < _PER_SECOND:
            self._shown += 1
            log.warning(self._event, **fields)
        else:
            self._left_out += 1

    def flush(self) -> None:
        if self._left_out:
            log.warning(self._event, left_out=self._left_out)
            self._left_out = 0
