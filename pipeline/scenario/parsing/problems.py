"""Error messages that name the file, the line and the key."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice

from pydantic import ValidationError

from pipeline.errors import InputError
from pipeline.scenario.parsing.names import folded, shown, without_passwords
from pipeline.scenario.parsing.tree import Place, pairs_of, place_of

_MOST_REPORTED = 10


class Problem(ValueError):
    """A fault at `key`, counted from the value being read. `at` is the very node to blame."""

    def __init__(self, message: str, *key: str, at: object = None) -> None:
        super().__init__(message)
        self.key = key
        self.place = place_of(at)


@contextmanager
def blaming(*key: str, at: object = None) -> Iterator[None]:
    """Turns a reader's refusal into a `Problem` at that key."""
    try:
        yield
    except ValueError as error:
        raise Problem(str(error), *key, at=at) from None


@contextmanager
def blaming_flag(flag: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def input_error(place: Place | None, message: str, key: Sequence[object] = ()) -> InputError:
    parts = [str(place or ""), ".".join(map(str, key)), message]
    return InputError(without_passwords(": ".join(filter(None, parts))))


def _explained(error: ValidationError | Problem, tree: object, under: str = "") -> InputError:
    """The faults found in a tree, each at its place there. `under` is the tree's own key."""
    top = [under] if under else []
    if isinstance(error, Problem):
        return input_error(error.place or locate(tree, error.key), str(error), [*top, *error.key])
    problems = islice(_problems(error), _MOST_REPORTED)
    return InputError("\n".join(str(_explained(problem, tree, under)) for problem in problems))


@contextmanager
def explaining(tree: object, under: str = "") -> Iterator[None]:
    """Turn the faults found in a tree into an `InputError` that gives their places."""
    try:
        yield
    except (ValidationError, Problem) as error:
        raise _explained(error, tree, under) from None


def first_problem(error: ValueError, *under: str) -> Problem:
    """For a reader that validates a section of its own."""
    problem = next(_problems(error)) if isinstance(error, ValidationError) else error
    problem = problem if isinstance(problem, Problem) else Problem(str(problem))
    problem.key = (*under, *problem.key)
    return problem


def _problems(error: ValidationError) -> Iterator[Problem]:
    for detail in error.errors():
        cause = detail.get("ctx", {}).get("error")
        key, place = detail["loc"], None
        if isinstance(cause, Problem):
            key, place = (*key, *cause.key), cause.place
        if cause is not None:
            message = str(cause)
        elif detail["type"] == "missing":
            message = "This key is required."
        else:
            message = f"{detail['msg']}, not {shown(detail['input'])}."
        problem = Problem(message, *("for" if part == "for_" else str(part) for part in key))
        problem.place = place
        yield problem


def locate(tree: object, key: Iterable[object]) -> Place | None:
    """The place of the deepest part of a key that was typed."""
    place = place_of(tree)
    for part in key:
        if not isinstance(tree, Mapping):
            break
        found = [pair for pair in pairs_of(tree) if folded(pair[0]) == folded(part)]
        if not found:
            break
        name, tree = found[-1]
        place = place_of(name) or place
    return place
