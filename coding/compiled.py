"""Numba kernels that cost nothing until they are first called."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cached_property
from operator import attrgetter
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, object] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a module-level function on its first call, and cache the result on disk.

    Importing Numba takes longer than most commands do, so it waits until then too.
    Call a kernel with positional arguments only.
    """
    return cast(Function, _LazyKernel(cast(FunctionType, function)))


def inlined_kernel(function: Function) -> Function:
    """A kernel that is built into its callers, for where passing its arrays would take long."""
    return cast(Function, _LazyKernel(cast(FunctionType, function), forceinline=True))


def lowered(signature: str, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """For kernels alone: `coding.intrinsics.lower`, put off until a caller is compiled."""
    return lambda function: cast(Any, _LazyIntrinsic(function, signature, emit))


class _LazyIntrinsic:
    def __init__(self, *definition: Any) -> None:
        self._definition = definition

    @cached_property
    def _callee(self) -> Any:
        from coding.intrinsics import lower

        return lower(*self._definition)


class _LazyKernel:
    def __init__(self, function: FunctionType, **options: object) -> None:
        self._function, self._options = function, _OPTIONS | options

    __call__ = property(attrgetter("_dispatcher"))  # A method would add half to a short call.

    @cached_property
    def _dispatcher(self) -> Any:
        return self._compiler(self._options)

    @cached_property
    def _callee(self) -> Any:
        """For other kernels alone, so it need not compile a wrapper for calls from Python."""
        return self._compiler(self._options | {"no_cpython_wrapper": True})

    def _compiler(self, options: dict[str, object]) -> Any:
        import numba

        from coding.kernel_cache import KernelCache

        function = self._linked(options)
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError):  # Neither the package's folder nor the user's can be written.
            dispatcher._cache = KernelCache(function)  # As `cache=True` does with Numba's own.
        return dispatcher

    def _linked(self, options: dict[str, object]) -> FunctionType:
        """A copy that calls compiled kernels, and whose name changes with all that is built in.

        Numba watches only a kernel's own file, though it builds in the kernels and constants of
        others. But it files its cache by name, so under this name it can find nothing stale.
        """
        original = self._function
        code, namespace = original.__code__, dict(original.__globals__)
        names = sorted(set(_names_in(code)))
        for name in names:
            if isinstance(callee := namespace.get(name), _LazyKernel | _LazyIntrinsic):
                namespace[name] = callee._callee
        used = [namespace[name] for name in names if name in namespace]
        modules = [vars(value) for value in used if isinstance(value, ModuleType)]
        used += [module[name] for module in modules for name in names if name in module]
        parts = (code, original.__defaults__, *original.__annotations__.values(), *used)
        digest = hashlib.sha256(repr((options, _essence(parts))).encode()).hexdigest()
        function = FunctionType(code, namespace, argdefs=original.__defaults__)
        function.__qualname__ = f"{original.__name__}_{digest[:12]}"
        return function


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _essence(value: object) -> object:
    """What compiled code can depend on, in a form whose `repr` is the same in every process."""
    match value:
        case CodeType():
            return value.co_code, value.co_names, _essence(value.co_consts)
        case np.ndarray():
            return value.dtype, value.shape, value.tobytes()
        case tuple():
            return getattr(value, "_fields", None), [_essence(item) for item in value]
        case frozenset():
            return sorted(map(repr, value))
        case EnumType():
            return list(value.__members__.values())
        case type() if issubclass(value, tuple):  # A named tuple's fields are read by position.
            return _essence(tuple(getattr(value, "__annotations__", {}).items()))
        case int() | float() | complex() | str() | bytes() | np.generic() | np.dtype():
            return value
    return getattr(value, "__qualname__", None)  # A kernel's holds its digest.
