"""The log: one line per record, on standard error.

`log` has its own processors, so a program that imports us keeps its structlog configuration.
Until `configure_logs` is called, only warnings and errors are written.
"""

import json
import logging
import sys
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any, Literal

import structlog
from structlog.typing import EventDict, FilteringBoundLogger, WrappedLogger

from pipeline.formatting import printable

LogFormat = Literal["console", "json"]

# A bad frame can have thousands of flipped bits. JSON keeps them all.
_CONSOLE_ITEMS = 8
_CONSOLE_BITS = 32
_PER_SECOND = 5


@dataclass
class _Settings:
    format: LogFormat = "console"
    level: int = logging.WARNING


_settings = _Settings()


def configure_logs(format: LogFormat | None) -> None:
    """Write every record from `info` up in this format. None goes back to warnings alone.

    Libraries' records and Python's warnings are taken in too, so that all lines have one format.
    """
    _settings.format = format or "console"
    _settings.level = logging.INFO if format else logging.WARNING
    logging.captureWarnings(format is not None)
    if format:
        logging.getLogger().addHandler(_library_records)
    else:
        logging.getLogger().removeHandler(_library_records)


def report_failure(message: str) -> None:
    """Say why a command ends. On the console the message keeps its lines and has no time stamp."""
    if _settings.format == "json":
        log.error(message)
    else:
        print("error:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def _render(_logger: WrappedLogger, level: str, record: EventDict) -> str:
    if logging.getLevelNamesMapping()[level.upper()] < _settings.level:
        raise structlog.DropEvent
    event = str(record.pop("event"))
    if _settings.format == "json":
        now = datetime.now(UTC).isoformat(timespec="milliseconds")
        return json.dumps({"time": now, "level": level, "event": event, **record}, default=str)
    fields = " ".join(f"{key}={_console_value(value)}" for key, value in record.items())
    return printable(f"{datetime.now():%H:%M:%S} {level:<7} {event} {fields}".rstrip())


def _console_value(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.9g}"
    if isinstance(value, dict):
        pairs = (f"{key}:{_console_value(item)}" for key, item in value.items())
        return "{" + _first_few(pairs, len(value)) + "}"
    if isinstance(value, list | tuple):
        return "[" + _first_few(map(_console_value, value), len(value)) + "]"
    if isinstance(value, str) and len(value) > _CONSOLE_BITS and set(value) <= set("01"):
        return f"{value[: _CONSOLE_BITS // 2]}...({len(value)} bits)"
    if isinstance(value, str) and value and not set(value) & set(' ="'):
        return value
    return json.dumps(value, default=str, ensure_ascii=False)


def _first_few(items: Iterable[str], count: int) -> str:
    shown = ",".join(islice(items, _CONSOLE_ITEMS))
    return f"{shown},+{count - _CONSOLE_ITEMS} more" if count > _CONSOLE_ITEMS else shown


class _StandardError:
    def _write(self, line: str) -> None:
        # Looked up for each line: the live table replaces sys.stderr while it is shown.
        sys.stderr.write(line + "\n")
        sys.stderr.flush()

    debug = info = warning = error = critical = _write


class _LibraryRecords(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        write = log.error if record.levelno >= logging.ERROR else log.warning
        write(record.getMessage().strip(), logger=record.name, exc_info=record.exc_info)


_library_records = _LibraryRecords(logging.WARNING)

log: FilteringBoundLogger = structlog.wrap_logger(
    _StandardError(),
    processors=[structlog.processors.format_exc_info, _render],
    wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
    context_class=dict,
).bind()


class SampledLog:
    """A warning that may come thousands of times a second: the first few are logged."""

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
