"""The points of a sweep that are done, kept so that it can resume."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, RunError
from pipeline.experiments.sweep.tasks import Task
from pipeline.files import cause_of
from pipeline.scenario.later_keys import without_unused
from pipeline.version import product_version

FORMAT = 1
NAME = "journal.jsonl"


class Journal:
    """One line of JSON for each point, under a digest of all that its row depends on."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with self._path.open("a+b") as file:
                file.seek(0)
                lines = file.readlines()
                if lines and not lines[-1].endswith(b"\n"):
                    file.write(b"\n")  # Or a torn line would spoil the next one too.
        except FileExistsError:
            raise InputError(f"Cannot write to {folder}: it is a file, not a folder.") from None
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot write to {folder}: {cause_of(error)}.") from None
        self._rows: dict[str, dict[str, Any]] = {}
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["format"] == FORMAT:
                    self._rows[entry["key"]] = dict(entry["row"])

    def find(self, task: Task) -> dict[str, Any] | None:
        return self._rows.get(_key(task))

    def add(self, task: Task, row: dict[str, Any]) -> None:
        line = json.dumps({"format": FORMAT, "key": _key(task), "row": row})
        try:
            with self._path.open("ab") as file:
                file.write(f"{line}\n".encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(f"Cannot write {self._path}: {cause_of(error)}.") from None

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()


def _key(task: Task) -> str:
    scenarios = list(map(without_unused, task.scenarios))
    identity = json.dumps([product_version(), scenarios, task.stop], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()
