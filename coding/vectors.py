"""Vectors of 32 signed bytes, for kernels. Importing this imports Numba.

Each operation is a line of NumPy, which the interpreter runs, and the same in LLVM's portable
instructions, which a kernel gets. They are exact, so every processor computes the same.
LLVM does not find saturating arithmetic in a plain loop, as Numba widens every byte first.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, register_model
from numpy.typing import NDArray

from coding.intrinsics import Function, call, lower, pick

LANES = 32

Vector: TypeAlias = NDArray[np.int8]

_BYTES = ir.VectorType(ir.IntType(8), LANES)
_ZEROS = _BYTES(None)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("vector")
_ARRAY, _PLACES = types.int8[::1], types.uint32[::1]
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BYTES))


def _lowered(signature: Any, emit: Callable[..., Any]) -> Callable[[Function], Function]:
    return lambda function: lower(function, signature, emit)


def _call(instruction: str, builder: Any, a: Any, b: Any) -> Any:
    return call(builder, f"llvm.{instruction}.v{LANES}i8", a, b)


def _lane_by_lane(instruction: str) -> Callable[[Function], Function]:
    return _lowered(_VECTOR(_VECTOR, _VECTOR), partial(_call, instruction))


def _address(builder: Any, data: Any, at: Any) -> Any:
    return builder.bitcast(builder.gep(data, [at]), _BYTES.as_pointer())


def _emit_load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_address(builder, data, at), typ=_BYTES, align=1)


def _emit_store(builder: Any, data: Any, at: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, at), align=1)


def _emit_gather(builder: Any, data: Any, places: Any, at: Any) -> Any:
    vector = _ZEROS
    for lane in map(at.type, range(LANES)):
        place = builder.zext(builder.load(builder.gep(places, [builder.add(at, lane)])), at.type)
        vector = builder.insert_element(vector, builder.load(builder.gep(data, [place])), lane)
    return vector


def _emit_filled(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_ZEROS, builder.trunc(value, _BYTES.element), value.type(0))
    return pick(builder, [0] * LANES, first)


def _emit_if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), then, otherwise)


def _emit_halved(builder: Any, a: Any) -> Any:
    return builder.sub(a, builder.lshr(a, _BYTES([1] * LANES)))


def _emit_magnitude(builder: Any, a: Any) -> Any:
    return _call("smax", builder, a, _call("ssub.sat", builder, _ZEROS, a))


def _emit_signed(builder: Any, a: Any, sign: Any) -> Any:
    return _emit_if_less(builder, sign, _ZEROS, builder.sub(_ZEROS, a), a)


def _emit_any_negative(builder: Any, vector: Any) -> Any:
    signs = builder.bitcast(builder.icmp_signed("<", vector, _ZEROS), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", signs, signs.type(0))


@_lowered(_VECTOR(_ARRAY, types.intp), _emit_load)
def load(array: NDArray[np.int8], at: int) -> Vector:
    """A kernel checks no bounds, here or in `store` and `gather`."""
    return array[at : at + LANES].copy()


@_lowered(types.void(_ARRAY, types.intp, _VECTOR), _emit_store)
def store(array: NDArray[np.int8], at: int, vector: Vector) -> None:
    array[at : at + LANES] = vector


@_lowered(_VECTOR(_ARRAY, _PLACES, types.intp), _emit_gather)
def gather(array: NDArray[np.int8], places: NDArray[np.uint32], at: int) -> Vector:
    return array[places[at : at + LANES]]


@_lowered(_VECTOR(types.intp), _emit_filled)
def filled(value: int) -> Vector:
    return np.full(LANES, value, np.int8)


@_lane_by_lane("sadd.sat")
def add(a: Vector, b: Vector) -> Vector:
    """It saturates, as `subtract` does."""
    return np.asarray(np.clip(a.astype(np.int16) + b, -128, 127), np.int8)


@_lane_by_lane("ssub.sat")
def subtract(a: Vector, b: Vector) -> Vector:
    return np.asarray(np.clip(a.astype(np.int16) - b, -128, 127), np.int8)


@_lane_by_lane("usub.sat")
def excess(a: Vector, b: Vector) -> Vector:
    """By how much a exceeds b, or 0. Neither may be negative."""
    return a - np.minimum(a, b)


@_lane_by_lane("smin")
def minimum(a: Vector, b: Vector) -> Vector:
    return np.minimum(a, b)


@_lane_by_lane("smax")
def maximum(a: Vector, b: Vector) -> Vector:
    return np.maximum(a, b)


@_lowered(_VECTOR(_VECTOR, _VECTOR), ir.IRBuilder.xor)
def xor(a: Vector, b: Vector) -> Vector:
    return a ^ b


@_lowered(_VECTOR(_VECTOR), _emit_halved)
def halved(a: Vector) -> Vector:
    """Rounded up. It may not be negative."""
    return (a - a // 2).astype(np.int8)


@_lowered(_VECTOR(_VECTOR), _emit_magnitude)
def magnitude(a: Vector) -> Vector:
    return maximum(a, subtract(filled(0), a))


@_lowered(_VECTOR(_VECTOR, _VECTOR), _emit_signed)
def signed(a: Vector, sign: Vector) -> Vector:
    """Negated where `sign` is negative."""
    return np.where(sign < 0, -a, a)


@_lowered(_VECTOR(_VECTOR, _VECTOR, _VECTOR, _VECTOR), _emit_if_less)
def if_less(a: Vector, b: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(a < b, then, otherwise)


@_lowered(types.boolean(_VECTOR), _emit_any_negative)
def any_negative(vector: Vector) -> bool:
    return bool((vector < 0).any())
