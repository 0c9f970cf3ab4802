"""From a file, a name or a mapping to a checked code. It needs nothing of a link."""

import os
from collections.abc import Mapping
from typing import Any

from coding.checks import CodeError
from coding.code import Code
from pipeline.errors import InputError
from pipeline.files import STANDARD_STREAM
from pipeline.scenario.codes.interface import CodeDefinition, DerivationError
from pipeline.scenario.codes.registry import CODES
from pipeline.scenario.finding import code_tree, read_named
from pipeline.scenario.parsing.document import parse_document
from pipeline.scenario.parsing.names import lookup
from pipeline.scenario.parsing.problems import Problem, explaining
from pipeline.scenario.parsing.tree import Place, place_of


def load_code(source: str | os.PathLike[str] | Mapping[str, Any]) -> CodeDefinition:
    """Read a bundled name, a path, `-`, or a definition as a mapping or as YAML in braces.

    >>> load_code("{type: cyclic, n: 7, polynomial: 1 + x + x^3}").build().dimension
    4
    """
    if isinstance(source, str) and source.lstrip().startswith("{"):
        tree = parse_document(source, Place("code"), numbered=False)
    elif source == STANDARD_STREAM:
        tree = read_named(STANDARD_STREAM, "code")[0]
    else:
        tree = code_tree(source)
    if isinstance(tree, Mapping) and lookup(tree, "code") is not None:
        raise InputError(f"{place_of(tree) or 'code'}: This is a scenario, not a code.")
    with explaining(tree):
        definition = CODES.read(tree)
        build_code(definition)
    return definition


def build_code(definition: CodeDefinition, *key: str) -> Code:
    """The code, or a `Problem` at the key to blame, under `key`."""
    try:
        return definition.build()
    except DerivationError as error:
        raise Problem(str(error), *key, error.key) from None
    except CodeError as error:
        raise Problem(str(error), *key, *filter(None, [definition.blamed_key])) from None
