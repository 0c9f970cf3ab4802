"""A broker of our own, for as long as a run lasts."""

import asyncio
import json
import subprocess
import sys
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from pipeline.errors import RunError
from pipeline.hosts import LOOPBACK, HostPort, listening_place
from pipeline.logs import SampledLog
from pipeline.mqtt.address import BrokerAddress

_PROGRAM = Path(__file__).with_name("broker_process.py")
_START_TIMEOUT_S = 30
_LINGER_S = 0.2


@asynccontextmanager
async def embedded_broker(
    listen: str | None = None, meanwhile: Callable[[], Awaitable[None]] | None = None
) -> AsyncIterator[BrokerAddress]:
    """Run amqtt in a child process, on a free loopback port or at `listen` (HOST:PORT).

    `meanwhile` is work to do while the child starts.
    """
    host, port = (LOOPBACK, 0) if listen is None else listening_place(listen)
    # -P keeps the working directory and the program's own folder off the import path.
    # The child ends when its standard input does, which is however this process ends.
    # In a session of its own, it does not get the terminal's Ctrl-C.
    with subprocess.Popen(
        [sys.executable, "-P", str(_PROGRAM), host, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as child:
        refusals = threading.Thread(target=_log_refusals, args=[child.stdout], daemon=True)
        try:
            if meanwhile:
                await meanwhile()
            port = await _reported_port(child, listen or host)
            refusals.start()
            try:
                yield BrokerAddress(*HostPort(host, port).as_target())
            finally:
                if listen is not None:  # Others may be waiting to hear how the link ended.
                    await asyncio.sleep(_LINGER_S)
        finally:
            # It has nothing to save, and amqtt's own shutdown can hang on an idle connection.
            child.kill()
            if refusals.is_alive():
                refusals.join()


def _log_refusals(reports: Iterable[bytes]) -> None:
    refused = SampledLog("The embedded broker refused a client, as it speaks only MQTT 3.1.1.")
    for line in reports:
        with suppress(ValueError):  # The child was killed halfway through it.
            refused.warn(**json.loads(line))
    refused.flush()


async def _reported_port(child: subprocess.Popen[bytes], place: str) -> int:
    assert child.stdout is not None
    try:
        async with asyncio.timeout(_START_TIMEOUT_S):
            line = await asyncio.to_thread(child.stdout.readline)
    except TimeoutError:
        raise RunError(f"The embedded broker did not start in {_START_TIMEOUT_S} s.") from None
    try:
        report = json.loads(line)
    except ValueError:
        raise RunError("The embedded broker ended as it started.") from None
    if "error" in report:
        raise RunError(f"Cannot start the embedded broker on {place}: {report['error']}.")
    return int(report["port"])
