"""Numba kernels that cost nothing until they are first called."""

from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class _LazyKernel:
    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self._compile())(*arguments)

    def _compile(self) -> Callable[..., Any]:
        if self._compiled is None:
            import numba

            # Numba resolves the kernels that this one calls through the module's globals.
            namespace = self._function.__globals__
            for name in self._function.__code__.co_names:
                if isinstance(callee := namespace.get(name), _LazyKernel):
                    namespace[name] = callee._compile()
            self._compiled = numba.njit(cache=True, error_model="numpy")(self._function)
        return self._compiled


def kernel(function: Function) -> Function:
    """Compile a module-level function on its first call, and cache the result on disk.

    Importing Numba takes longer than most commands do, so it waits until then too.
    Call a kernel with positional arguments only.
    """
    return cast(Function, _LazyKernel(cast(FunctionType, function)))
