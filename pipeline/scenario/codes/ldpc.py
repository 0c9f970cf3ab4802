"""The definition of an LDPC code."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, ClassVar, Literal

from pydantic import PlainSerializer

from coding import codes
from coding.checks import CodeError
from coding.code import Code
from coding.codes.ldpc import DEFAULT_ITERATIONS, MAX_ITERATIONS
from coding.sparse.forms import MAX_LENGTH
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.scenario.parsing.alist import Alist, read_alist
from pipeline.scenario.parsing.fields import Matrix, path_from, reads, unless, whole, whole_or
from pipeline.scenario.parsing.matrices import as_bits
from pipeline.scenario.parsing.names import shown
from pipeline.scenario.parsing.problems import Problem, blaming
from pipeline.scenario.parsing.quantities import whole_number

Entry = int | tuple[int, ...]
Entries = tuple[tuple[Entry, ...], ...]


def _base(typed: object) -> Entries:
    """A row is a list, or numbers between spaces as in a standard's table, where - is -1."""
    if isinstance(typed, str):
        typed = re.findall(r"[^;\n]*[^;\s][^;\n]*", typed)
    return tuple(tuple(map(_entry, _row(row))) for row in _items(typed))


def _row(typed: object) -> list[object]:
    return re.findall(r"[^\s,\[\]]+", typed) if isinstance(typed, str) else _items(typed)


def _items(typed: object) -> list[object]:
    if isinstance(typed, Mapping) or not isinstance(typed, Iterable):
        expected = "rows of shifts, such as [[0, -1, 2], [1, 0, [0, 2]]]"
        raise Problem(f"Expected {expected}, not {shown(typed)}.", at=typed)
    return list(typed)


def _entry(typed: object) -> Entry:
    with blaming(at=typed):
        if isinstance(typed, list | tuple):
            return tuple(whole_number(shift, 0, MAX_LENGTH - 1) for shift in typed)
        return -1 if typed == "-" else whole_number(typed, -1, MAX_LENGTH - 1)


def _as_lists(base: Entries | None) -> object:
    return base and [[at if isinstance(at, int) else list(at) for at in row] for row in base]


def _alist(typed: object) -> Alist:
    return typed if isinstance(typed, Alist) else read_alist(path_from(typed).absolute())


class Ldpc(CodeDefinition):
    synonyms: ClassVar[Mapping[str, str]] = {
        "H": "parity_check",
        **dict.fromkeys(["Z", "lifting_size", "expansion"], "lifting"),
        **dict.fromkeys(["base_matrix", "base_graph"], "base"),
        **dict.fromkeys(["path", "file"], "alist"),
        "max_iterations": "iterations",
    }

    type: Literal["ldpc"] = "ldpc"
    lifting: Annotated[int | None, whole_or("none", 1, MAX_LENGTH)] = None
    """Z: each entry of base stands for a Z by Z block of H."""
    base: Annotated[Entries | None, reads(unless("none", _base)), PlainSerializer(_as_lists)] = None
    """Rows of entries: -1 for zeros, s for the identity shifted right by s, or a list for a sum."""
    alist: Annotated[
        Alist | None,
        reads(unless("none", _alist), {"type": "string"}),
        PlainSerializer(lambda alist: alist and alist.path),
    ] = None
    """The path of a file that lists the ones of H, in MacKay's format."""
    parity_check: Matrix = None
    """The rows of H. They may be dependent."""
    iterations: Annotated[int, whole(1, MAX_ITERATIONS)] = DEFAULT_ITERATIONS
    """A word that has not converged after so many is detected."""

    def construct_code(self) -> Code:
        if len(self._given) != 1:
            raise CodeError("An LDPC code needs just one of base, alist and parity_check.")
        return codes.ldpc(
            base=self.base,
            lifting=self.lifting,
            parity_check=as_bits(self.parity_check),
            checks=self.alist.checks if self.alist else None,
            iterations=self.iterations,
        )

    @property
    def blamed_key(self) -> str | None:
        return self._given[-1] if self._given else None

    @property
    def _given(self) -> list[str]:
        return [key for key in ("base", "alist", "parity_check") if getattr(self, key) is not None]
