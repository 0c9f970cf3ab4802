"""One tile of a matrix product over GF(256), in LLVM's vectors. Importing this imports Numba.

Multiplying by a constant is linear, so a byte's product is the XOR of its two nibbles' products.
Each of those comes from a table of 16 bytes, which a byte shuffle looks up for a whole vector.
LLVM does not make shuffles of a plain loop, so they are written out here.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from coding.intrinsics import call, pick, source_digest

TILE_ROWS = 4
SPAN_BYTES = 32
TILE_BYTES = 2 * SPAN_BYTES

_BYTE = ir.IntType(8)
_TABLE = ir.VectorType(_BYTE, 16)
_SPAN = ir.VectorType(_BYTE, SPAN_BYTES)
_VECTOR = ir.VectorType(_BYTE, TILE_BYTES)

LookUp = Callable[[Any, Any, Any], Any]
"""Given a builder, a table and a vector of nibbles, emits the vector of their entries."""


def look_up_for(features: str) -> LookUp:
    """The quickest that LLVM's target has. An instruction that it lacks would abort the process."""
    named = features.split(",")
    if "+avx2" in named and "-avx" not in named:
        return _by_avx2
    return _by_ssse3 if "+ssse3" in named else _by_masks


def _by_avx2(builder: Any, table: Any, nibbles: Any) -> Any:
    return _shuffled(builder, "llvm.x86.avx2.pshuf.b", 32, table, nibbles)


def _by_ssse3(builder: Any, table: Any, nibbles: Any) -> Any:
    return _shuffled(builder, "llvm.x86.ssse3.pshuf.b.128", 16, table, nibbles)


def _shuffled(builder: Any, instruction: str, width: int, table: Any, nibbles: Any) -> Any:
    """The instruction takes `width` bytes, and looks up each 16 in their own copy of the table."""
    size = nibbles.type.count
    if size == width:
        return call(
            builder, instruction, pick(builder, [*range(16)] * (size // 16), table), nibbles
        )
    halves = [pick(builder, range(at, at + size // 2), nibbles) for at in (0, size // 2)]
    entries = [_shuffled(builder, instruction, width, table, half) for half in halves]
    return pick(builder, range(size), *entries)


def _by_masks(builder: Any, table: Any, nibbles: Any) -> Any:
    """For any processor. The table is linear, so an entry is the XOR of those of its set bits."""
    terms = []
    for bit in (1, 2, 4, 8):
        is_set = builder.icmp_unsigned("==", builder.and_(nibbles, _all(bit)), _all(bit))
        entry = pick(builder, [bit] * TILE_BYTES, table)
        terms.append(builder.and_(builder.sext(is_set, _VECTOR), entry))
    return reduce(builder.xor, terms)


def _all(byte: int) -> Any:
    return _VECTOR([byte] * TILE_BYTES)


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    *_, features = context.codegen().magic_tuple()  # Numba's cache is keyed by the same tuple.
    look_up = look_up_for(features)
    products, matrix, sources, targets = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:4], arguments[:4], strict=True)
    )
    first_row, at = arguments[4:]
    index = at.type

    def address(array: Any, row: Any, column: Any, kind: Any) -> Any:
        offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
        return builder.bitcast(builder.gep(array.data, [offset]), kind.as_pointer())

    def load(array: Any, row: Any, column: Any, kind: Any) -> Any:
        return builder.load(address(array, row, column, kind), typ=kind, align=1)

    def at_most(value: Any, limit: Any) -> Any:
        return builder.select(builder.icmp_signed("<", value, limit), value, limit)

    # What would run past the last row, or past a row's end, computes what lies before it again.
    last_span = builder.sub(builder.extract_value(targets.shape, 1), index(SPAN_BYTES))
    spans = [at_most(builder.add(at, index(step)), last_span) for step in (0, SPAN_BYTES)]
    last = builder.sub(builder.extract_value(targets.shape, 0), index(1))
    rows = [at_most(builder.add(first_row, index(step)), last) for step in range(TILE_ROWS)]
    totals = [cgutils.alloca_once_value(builder, _all(0)) for _ in rows]

    with cgutils.for_range(builder, builder.extract_value(sources.shape, 0)) as loop:
        halves = [load(sources, loop.index, span, _SPAN) for span in spans]
        source = pick(builder, range(TILE_BYTES), *halves)
        low, high = builder.and_(source, _all(15)), builder.lshr(source, _all(4))
        for row, total in zip(rows, totals, strict=True):
            factor = builder.zext(load(matrix, row, loop.index, _BYTE), index)
            product = builder.xor(
                look_up(builder, load(products, factor, index(0), _TABLE), low),
                look_up(builder, load(products, factor, index(16), _TABLE), high),
            )
            builder.store(builder.xor(builder.load(total), product), total)

    for row, total in zip(rows, totals, strict=True):
        for start, span in zip((0, SPAN_BYTES), spans, strict=True):
            half = pick(builder, range(start, start + SPAN_BYTES), builder.load(total))
            builder.store(half, address(targets, row, span, _SPAN), align=1)


def _type_tile(
    _: Any, products: Any, matrix: Any, sources: Any, targets: Any, first_row: Any, at: Any
) -> Any:
    arrays = products, matrix, sources, targets
    if all((each.dtype, each.ndim, each.layout) == (types.uint8, 2, "C") for each in arrays):
        return types.void(*arrays, types.intp, types.intp), _emit_tile
    return None


multiply_tile = intrinsic(_type_tile)
"""In a kernel, sets the tile of `targets` at (`first_row`, `at`) to that of `matrix` × `sources`.

Row c of `products` is c times each low nibble, then each high one. Rows have at least
`SPAN_BYTES`. No other bounds are checked.
"""

multiply_tile.__qualname__ = f"multiply_tile_{source_digest(__name__)}"
