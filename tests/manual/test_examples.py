"""Runs the manual's examples, each page in a folder of its own.

extending.md needs its package installed, which test_plugins.py does. test_api.py runs python.md.
"""

import doctest
import random
import re
import shlex
from itertools import takewhile
from pathlib import Path

import pytest

import pipeline
from pipeline.cli import main
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.parsing.overrides import parse_assignments
from tests.manual.pages import COMMAND_LINE, blocks, name_of, pages_with, yaml_examples

CHEAP = ("check", "code", "crc", "field", "list", "poly", "schema")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    for name in ("photo.jpg", "data.txt"):
        Path(name).write_bytes(random.Random(1).randbytes(3000))


@pytest.mark.parametrize("page", pages_with("yaml", but=["extending.md"]), ids=name_of)
def test_yaml_loads(page):
    for example in yaml_examples(page):
        Path("example.yaml").write_text(example, "utf-8")
        assert pipeline.check("example.yaml").warnings == [], example


@pytest.mark.parametrize(
    "page", pages_with("python", but=["extending.md", "python.md"]), ids=name_of
)
def test_python_runs_and_prints_what_is_shown(page):
    names = {}
    for block in blocks(page, "python"):
        if block.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert doctest.DocTestRunner(verbose=False).run(session).failed == 0
        else:
            exec(block, names)


def command_lines(page):
    """The arguments of each, and its output if the page shows it."""
    for block in blocks(page, "sh", "console"):
        for prompt, line, shown in re.findall(
            r"(?m)^(\$ )?noisylink (.*)\n((?:(?!\$ |noisylink ).*\n)*)", block
        ):
            words = shlex.split(line, comments=True)
            arguments = list(takewhile(lambda word: word not in (">", "|", "&"), words))
            yield arguments, shown if prompt else None


def parsed(arguments):
    """The values of a command's parameters. A mistake in its usage raises."""
    command, rest = COMMAND_LINE, list(arguments)
    while rest and rest[0] in getattr(command, "commands", {}):
        command = command.commands[rest.pop(0)]
    assert not hasattr(command, "commands") or rest[0].startswith("-"), arguments
    values = command.make_context("noisylink", rest).params
    return {parameter.opts[0]: values.get(parameter.name) for parameter in command.params}


def is_quick_run(given):
    """Whether it ends soon and can do without a broker. A bad scenario or `--set` raises."""
    scenario = load_scenario(given["scenario"], parse_assignments(given["--set"] or []))
    is_served = any(given.get(flag) for flag in ("--web", "--web-port", "--metrics", "--listen"))
    return scenario.clock == "fast" and not is_served and given["--broker"] in (None, "memory")


@pytest.mark.parametrize("page", pages_with("sh", "console"), ids=name_of)
def test_commands_run_or_at_least_parse(page, capsys):
    for block in blocks(page, "yaml"):
        if named := re.match(r"# (\S+\.yaml)\n", block):
            Path(named[1]).write_text(block, "utf-8")
    advised = False
    for arguments, shown in command_lines(page):
        command, given = arguments[0], parsed(arguments)
        advised |= command == "advise"  # It is not run, so the file that it writes is missing.
        if command in ("run", "stage") and not advised and is_quick_run(given):
            arguments += ["--broker", "memory"]
        elif command not in CHEAP:
            continue
        status, printed = main(arguments), capsys.readouterr()
        assert status == 0, (arguments, printed.err)
        assert shown is None or printed.out.strip() == shown.strip()
