"""What the modules that emit LLVM's instructions share. Importing this imports Numba."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def source_digest(module: str) -> str:
    """A kernel is cached under the names of what it calls, so an intrinsic's must hold this."""
    sources = (inspect.getsource(sys.modules[name]) for name in (module, __name__))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:12]


def lower_on_bytes(function: FunctionType, emit: Callable[..., Any]) -> FunctionType:
    """`emit` gets the builder, the array's address, and the numbers as 64 bits each."""
    result = types.void if function.__annotations__["return"] is None else types.uint64
    numbers = [types.uint64] * (function.__code__.co_argcount - 1)

    def typer(array: Any, *_: Any) -> Any:
        return (
            result(array, *numbers) if (array.dtype, array.layout) == (types.uint8, "C") else None
        )

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        value = emit(builder, array.data, *arguments[1:])
        return context.get_dummy_value() if value is None else value

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda _: typer)
    lower_builtin(function, types.Array, *numbers)(lower)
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
