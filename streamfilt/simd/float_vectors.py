"""Vector operations beyond those of `vectors`, mostly on sixteen floats."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .jit import inline
from .vectors import Vector, _address, _as_vector, _call, _shuffle, convert, load_lanes, vmax, vmin


@intrinsic
def load_rows(_: Any, array: Any, offset: Any, stride: Any) -> Any:
    """Sixteen samples from each of four rows that lie `stride` apart."""
    row, whole = Vector(array.dtype, 16), Vector(array.dtype, 64)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        starts = [builder.add(args[1], builder.mul(args[2], ir.IntType(64)(i))) for i in range(4)]
        a, b, c, d = (builder.load(_address(context, builder, array, args[0], s, row), align=1) for s in starts)
        upper, lower = _shuffle(builder, a, b, list(range(32))), _shuffle(builder, c, d, list(range(32)))
        return _shuffle(builder, upper, lower, list(range(64)))

    return whole(array, types.intp, types.intp), build


@intrinsic
def fma(_: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """`vector * factor + addend` for floats, in one instruction where the processor has it."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        values = [_as_vector(context, builder, v, k, vector) for v, k in zip(args, (vector, factor, addend))]
        return _call(builder, f"llvm.fmuladd.{vector.suffix}", vector.llvm, *values)

    return vector(vector, factor, addend), build


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    return vector(vector), lambda _, builder, __, args: _call(builder, f"llvm.sqrt.{vector.suffix}", vector.llvm, *args)


@inline
def floats(array: Any, offset: int) -> Any:
    """Sixteen samples as float32."""
    return convert(load_lanes(array, offset, 16), np.float32)


@inline
def samples(vector: Any, peak: float, like: Any) -> Any:
    """Floats rounded and held between 0 and `peak`, as the sample type of the array `like`."""
    return convert(convert(vmin(vmax(vector, 0), peak) + 0.5, np.int32), like.dtype)


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Ask for the memory at a flat `offset` to be brought into the cache. It may lie outside the array."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        hints = (ir.IntType(32)(value) for value in (0, 3, 1))
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), builder.bitcast(address, ir.IntType(8).as_pointer()), *hints)

    return types.void(array, types.intp), build
