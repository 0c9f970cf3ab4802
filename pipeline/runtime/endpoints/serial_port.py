"""Messages on a serial port: lines, bursts between silences, or plain bytes."""

import asyncio
import sys
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, suppress
from typing import TYPE_CHECKING, NoReturn

from serial import Serial

from pipeline.errors import InputError, RunError
from pipeline.mqtt.message import Receipt
from pipeline.runtime.endpoints.blocking import BlockingCalls
from pipeline.runtime.endpoints.interface import MessageSink, Setting
from pipeline.runtime.endpoints.serial_errors import why_not_opened
from pipeline.scenario.endpoints import FileSink, Sink
from pipeline.scenario.ports import VIRTUAL_PORT, SerialPort
from stages.transport.notes import Label

if TYPE_CHECKING:
    from pipeline.runtime.endpoints.virtual_port import VirtualPort

LONGEST_LINE = 2**16
_CLOSING_S = 1.0
_LONGEST_LOOK_S = 0.002


@asynccontextmanager
async def open_port(keys: SerialPort, setting: Setting) -> AsyncIterator[MessageSink]:
    with BlockingCalls() as calls, ExitStack() as stack:
        device: Serial | VirtualPort
        if keys.port != VIRTUAL_PORT:
            device = await calls.run(lambda: _opened(keys))
        elif sys.platform == "win32":
            raise InputError("Windows has no pty. Make a pair of ports with com0com, and name one.")
        else:
            from pipeline.runtime.endpoints.virtual_port import virtual_port

            device = stack.enter_context(virtual_port(keys.symlink))
        port = _Port(keys, device, calls, setting)
        try:
            yield port
        finally:
            await port.close()


def _opened(keys: SerialPort) -> Serial:
    try:
        return Serial(keys.port, keys.baud, parity=keys.parity[0].upper(), stopbits=keys.stop_bits)
    except Exception as error:  # pyserial lets through what termios and its drivers raise.
        has_more = (keys.parity, keys.stop_bits) != ("none", 1)
        speed = f"{keys.baud} baud" + (" with that parity and those stop bits" if has_more else "")
        cause = why_not_opened(error, speed)
        raise RunError(f"Cannot open the serial port {keys.port}: {cause}.") from None


class Lines:
    """Cuts a stream into lines and their endings. An overlong line comes in pieces."""

    def __init__(self) -> None:
        self._rest = b""

    def split(self, data: bytes) -> Iterator[tuple[bytes, str]]:
        *lines, self._rest = (self._rest + data).split(b"\n")
        for line in lines:
            yield (line[:-1], "\r\n") if line.endswith(b"\r") else (line, "\n")
        while len(self._rest) > LONGEST_LINE:
            piece, self._rest = self._rest[:LONGEST_LINE], self._rest[LONGEST_LINE:]
            yield piece, ""


class _Port(MessageSink):
    """It reads on a thread of its own, so that a busy event loop hides no silence."""

    def __init__(
        self,
        keys: SerialPort,
        device: "Serial | VirtualPort",
        calls: BlockingCalls,
        setting: Setting,
    ) -> None:
        self._keys, self._device, self._calls, self._setting = keys, device, calls, setting
        self._loop = asyncio.get_running_loop()
        self._lines, self._gap_s = Lines(), keys.gap_s
        way = setting.scenario.directions[-1 if isinstance(keys, Sink) else 0]
        # A file takes no labels, and its lines would run together.
        self._keeps_endings = isinstance(way.sink, FileSink)
        self._is_lost, self._is_closing = asyncio.Event(), False
        self._silent_until = 0.0
        self._barriers: deque[asyncio.Event] = deque()
        self._reader = threading.Thread(target=self._keep_reading, daemon=True)
        if setting.intake:
            self._reader.start()

    async def send(self, payload: bytes, label: Label, receipt: Receipt) -> None:
        keys = self._keys
        data = payload + label.get("ending", "\n").encode() if keys.framing == "lines" else payload
        if keys.framing == "gap":  # Messages that left the link together must stay apart.
            await asyncio.sleep(self._silent_until - time.monotonic())
        try:
            written = await self._calls.run(lambda: self._device.write(data))
        except OSError:
            raise self._lost() from None
        if written != len(data):
            receipt("no program has the port open")
            return
        on_wire_s = 0 if keys.port == VIRTUAL_PORT else len(data) * keys.character_s
        self._silent_until = time.monotonic() + on_wire_s + self._gap_s
        receipt(None)

    async def catch_up(self) -> None:
        self._barriers.append(passed := asyncio.Event())
        self._device.cancel_read()
        await passed.wait()

    async def failed(self) -> NoReturn:
        await self._is_lost.wait()
        raise self._lost()

    async def close(self) -> None:
        self._is_closing = True
        self._device.cancel_read()
        self._device.cancel_write()
        with suppress(OSError, TimeoutError):
            async with asyncio.timeout(_CLOSING_S):
                if self._reader.is_alive():
                    await self._calls.run(self._reader.join)
                await self._calls.run(self._device.close)

    def _lost(self) -> RunError:
        return RunError(
            f"Lost the serial port {self._device.port}: it was unplugged, "
            "or another program is using it."
        )

    def _keep_reading(self) -> None:
        with suppress(RuntimeError):  # The event loop has closed.
            try:
                while not self._is_closing:
                    while self._barriers and not self._device.in_waiting:
                        self._loop.call_soon_threadsafe(self._barriers.popleft().set)
                    if data := self._read_burst():
                        self._loop.call_soon_threadsafe(self._hear, data)
            except OSError:
                self._loop.call_soon_threadsafe(self._is_lost.set)

    def _read_burst(self) -> bytes:
        device, gap_s = self._device, self._gap_s
        data = device.read(1) + device.read(device.in_waiting)
        heard_at = time.monotonic()
        while self._keys.framing == "gap" and 0 < len(data) < LONGEST_LINE and not self._is_closing:
            time.sleep(min(gap_s / 8, _LONGEST_LOOK_S))
            now_s = time.monotonic()  # First, so that a pause of this thread is no silence.
            if waiting := device.in_waiting:
                data, heard_at = data + device.read(waiting), time.monotonic()
            elif now_s - heard_at >= gap_s:
                break
        return data

    def _hear(self, data: bytes) -> None:
        if self._keys.framing != "lines":
            self._setting.put(data, {"ending": ""})
            return
        for line, ending in self._lines.split(data):
            message = line + ending.encode() if self._keeps_endings else line
            self._setting.put(message, {"ending": ending})
