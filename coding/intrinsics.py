"""What the modules that emit LLVM's instructions share. Importing this imports Numba."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils, sigutils
from numba.extending import lower_builtin, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def source_digest(module: str) -> str:
    """A kernel is cached under the names of what it calls, so an intrinsic's must hold this."""
    sources = (inspect.getsource(sys.modules[name]) for name in (module, __name__))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:12]


def lower(function: Function, signature: Any, emit: Callable[..., Any]) -> Function:
    """In a kernel, the function is what `emit` builds. It gets an array as a pointer."""
    kinds, result = sigutils.normalize_signature(signature)

    def typer(*_: Any) -> Any:
        return result(*kinds)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else value
            for kind, value in zip(kinds, arguments, strict=True)
        ]
        value = emit(builder, *values)
        return context.get_dummy_value() if result == types.void else value

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, *kinds)(build)
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    return function


def pick(builder: Any, places: Iterable[int], *vectors: Any) -> Any:
    """The lanes at those places of one vector, or of two end to end."""
    mask = list(places)
    constant = ir.VectorType(ir.IntType(32), len(mask))(mask)
    return builder.shuffle_vector(vectors[0], vectors[-1], constant)


def call(builder: Any, name: str, *arguments: Any) -> Any:
    """One of LLVM's own functions, whose result has the type of its first argument."""
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
