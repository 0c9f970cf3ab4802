"""The manual's pages, their fenced blocks, and the command line that they describe."""

import re

import typer

from pipeline.cli import app
from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
COMMAND_LINE = typer.main.get_command(app)


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def blocks(page, *languages):
    found = FENCED.findall(page.read_text("utf-8"))
    return [text for language, text in found if language in languages]


def pages_with(*languages, but=()):
    return [page for page in PAGES if blocks(page, *languages) and page.name not in but]


def name_of(page):
    return page.name


def yaml_examples(page):
    """A block of lines in braces holds a code on each, which is put into a scenario."""
    for block in blocks(page, "yaml"):
        if block.startswith("{"):
            yield from (f"code: {line}" for line in block.splitlines())
        else:
            yield block
