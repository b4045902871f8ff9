"""Vector operations beyond those of `vectors`, mostly on sixteen floats."""

from typing import Any

import numpy as np
from llvmlite import ir
from llvmlite.binding import get_host_cpu_features
from numba import config, types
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


def _features() -> str:
    """Of the processor that kernels are compiled for, as LLVM names them."""
    chosen = getattr(config, "CPU_FEATURES", None)
    return get_host_cpu_features().flatten() if chosen is None else chosen


HAS_AVX512 = "+avx512bw" in _features()
"""It has four times the register space of AVX2, so a kernel may keep more sums at hand. Results never depend on it."""


@intrinsic
def dot_pairs(_: Any, vector: Any, pair: Any) -> Any:
    """Each int32 lane, and the int32 `pair`, as two int16: the sum of their two products. On x86 this is `pmaddwd`."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        halves = ir.VectorType(ir.IntType(16), 2 * vector.lanes)
        a = builder.bitcast(args[0], halves)
        b = builder.bitcast(_as_vector(context, builder, args[1], pair, vector), halves)
        features = context.codegen().magic_tuple()[2]
        if "+avx2" not in features:
            wide = ir.VectorType(ir.IntType(32), halves.count)
            products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
            return builder.add(*(_shuffle(builder, products, products, list(range(i, wide.count, 2))) for i in (0, 1)))

        # LLVM does not find the instruction by itself, so it is named for each register's worth.
        name, count = ("llvm.x86.avx512.pmaddw.d.512", 16) if "+avx512bw" in features else ("llvm.x86.avx2.pmadd.wd", 8)
        parts = []
        for start in range(0, halves.count, 2 * count):
            operands = (_shuffle(builder, each, each, list(range(start, start + 2 * count))) for each in (a, b))
            parts.append(_call(builder, name, ir.VectorType(ir.IntType(32), count), *operands))
        while len(parts) > 1:
            joined = list(range(2 * parts[0].type.count))
            parts = [_shuffle(builder, low, high, joined) for low, high in zip(parts[::2], parts[1::2])]
        return parts[0]

    return vector(vector, pair), build


@intrinsic
def evens(_: Any, first: Any, second: Any) -> Any:
    """Every other lane of two vectors that lie side by side."""
    order = list(range(0, 2 * first.lanes, 2))
    return first(first, second), lambda _, builder, __, args: _shuffle(builder, args[0], args[1], order)


@intrinsic
def zipped(_: Any, first: Any, second: Any) -> Any:
    """Twice as many lanes, from the two vectors in turn."""
    order = [lane + side for lane in range(first.lanes) for side in (0, first.lanes)]
    return Vector(first.dtype, len(order))(first, second), lambda _, b, __, args: _shuffle(b, args[0], args[1], order)
