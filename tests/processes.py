"""The `noisylink` command as real processes, for tests that kill, pause or signal it."""

import json
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent


def wait_for(condition, what="the condition", seconds=90):
    """The limit only ends a test that hangs: nothing is timed."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}."
        time.sleep(0.02)
    return result


class Command:
    def __init__(self, folder, number, arguments):
        self._log = folder / f"command-{number}.log"
        command = [sys.executable, "-m", "pipeline", *map(str, arguments), "--log-format", "json"]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log
            )

    @property
    def log(self):
        return self._log.read_text()

    def records(self, event):
        lines = self.log.split("\n")[:-1]
        return [record for record in map(json.loads, lines) if record["event"] == event]

    def wait_for(self, event):
        def seen():
            ended = self.process.poll() is not None
            records = self.records(event)
            assert records or not ended, self.log
            return records

        return wait_for(seen, event)

    def status(self):
        status = self.process.wait(120)
        assert "Traceback" not in self.log, self.log
        return status


class Commands:
    """Starts commands, and kills what is left of them when the block ends."""

    def __init__(self, folder):
        self._folder = folder
        self._started = []

    def __call__(self, *arguments):
        self._started.append(Command(self._folder, len(self._started), arguments))
        return self._started[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for command in self._started:
            command.process.kill()
            command.process.wait()
