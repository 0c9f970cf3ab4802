"""What the modules that emit LLVM's instructions share. Importing this imports Numba."""

import hashlib
import inspect
import sys
from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils


def source_digest(module: str) -> str:
    """A kernel is cached under the names of what it calls, so an intrinsic's must hold this."""
    sources = (inspect.getsource(sys.modules[name]) for name in (module, __name__))
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:12]


def pick(builder: Any, places: Iterable[int], *vectors: Any) -> Any:
    """The lanes at those places of one vector, or of two end to end."""
    mask = list(places)
    constant = ir.VectorType(ir.IntType(32), len(mask))(mask)
    return builder.shuffle_vector(vectors[0], vectors[-1], constant)


def call(builder: Any, name: str, *arguments: Any) -> Any:
    """One of LLVM's own functions, whose result has the type of its first argument."""
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
