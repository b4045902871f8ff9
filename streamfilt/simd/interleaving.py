"""Records of four samples: between four vectors (a structure of arrays) and memory that interleaves them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.types import Type
from numba.extending import intrinsic

from .vectors import Vector, _address, _interleave, _shuffle


@intrinsic
def interleaved(_: Any, a: Type, b: Type, c: Type, d: Type) -> Any:
    """One vector that takes its lanes from the four in turn."""

    def build(_: Any, builder: ir.IRBuilder, __: Any, args: Any) -> Any:
        first, second = (_shuffle(builder, args[i], args[i + 1], list(range(2 * a.lanes))) for i in (0, 2))
        return _shuffle(builder, first, second, [i % 4 * a.lanes + i // 4 for i in range(4 * a.lanes)])

    return Vector(a.dtype, 4 * a.lanes)(a, b, c, d), build


@intrinsic
def deinterleaved(_: Any, vector: Type) -> Any:
    """The reverse of `interleaved`."""
    result = types.UniTuple(Vector(vector.dtype, vector.lanes // 4), 4)

    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
        parts = [_shuffle(builder, args[0], args[0], list(range(first, vector.lanes, 4))) for first in range(4)]
        return context.make_tuple(builder, result, parts)

    return result(vector), build


@intrinsic
def load_records(_: Any, floats: Type, offsets: Type, shift: Type) -> Any:
    """The four float32 at each of a tuple of eight flat `offsets`, plus `shift`, as four vectors of eight."""
    record, vector = Vector(floats.dtype, 4), Vector(floats.dtype, 8)
    result = types.UniTuple(vector, 4)

    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
        starts = (builder.add(builder.extract_value(args[1], i), args[2]) for i in range(8))
        found = [builder.load(_address(context, builder, floats, args[0], at, record), align=1) for at in starts]
        rows = [_shuffle(builder, found[i], found[i + 4], list(range(8))) for i in range(4)]
        for _ in range(2):
            rows = [_interleave(builder, vector, rows[i], rows[i + 2], half) for i in (0, 1) for half in (0, 1)]
        return context.make_tuple(builder, result, rows)

    return result(floats, offsets, types.intp), build
