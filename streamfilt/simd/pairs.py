"""Vectors of int32 in which each lane holds two int16, as the networks' tensors do."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .processor import HAS_AVX2, HAS_AVX512
from .vectors import Vector, _as_vector, _call, _interleave, _shuffle

_I16, _I32 = ir.IntType(16), ir.IntType(32)
_REGISTER_BITS = 512 if HAS_AVX512 else 256
_MULTIPLY_ADD = "llvm.x86.avx512.pmaddw.d.512" if HAS_AVX512 else "llvm.x86.avx2.pmadd.wd"
_PACK = "llvm.x86.avx512.packssdw.512" if HAS_AVX512 else "llvm.x86.avx2.packssdw"


def _by_register(builder: ir.IRBuilder, name: str, gives: ir.IntType, a: ir.Value, b: ir.Value) -> ir.Value:
    """An x86 instruction that LLVM does not find by itself, on each register's worth of two vectors."""
    count = _REGISTER_BITS // a.type.element.width
    parts = []
    for start in range(0, a.type.count, count):
        operands = (_shuffle(builder, each, each, list(range(start, start + count))) for each in (a, b))
        parts.append(_call(builder, name, ir.VectorType(gives, _REGISTER_BITS // gives.width), *operands))
    while len(parts) > 1:
        joined = list(range(2 * parts[0].type.count))
        parts = [_shuffle(builder, low, high, joined) for low, high in zip(parts[::2], parts[1::2])]
    return parts[0]


@intrinsic
def dot_pairs(_: Any, vector: Any, pair: Any) -> Any:
    """For each lane and the int32 `pair`, the sum of their two products."""

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        halves = ir.VectorType(_I16, 2 * vector.lanes)
        a = builder.bitcast(args[0], halves)
        b = builder.bitcast(_as_vector(context, builder, args[1], pair, vector), halves)
        if HAS_AVX2:
            return _by_register(builder, _MULTIPLY_ADD, _I32, a, b)
        wide = ir.VectorType(_I32, halves.count)
        products = builder.mul(builder.sext(a, wide), builder.sext(b, wide))
        return builder.add(*(_shuffle(builder, products, products, list(range(i, wide.count, 2))) for i in (0, 1)))

    return vector(vector, pair), build


@intrinsic
def saturated_pairs(_: Any, first: Any, second: Any) -> Any:
    """Two vectors of int32 as one of int16 that takes from them in turn. What does not fit is held at the limit."""
    count = first.lanes

    def narrowed(builder: Any, value: Any) -> Any:
        for name, limit in ("smin", 2**15 - 1), ("smax", -(2**15)):
            value = _call(builder, f"llvm.{name}.{first.suffix}", first.llvm, value, first.llvm([limit] * count))
        return builder.trunc(value, ir.VectorType(_I16, count))

    def build(_: Any, builder: Any, __: Any, args: Any) -> Any:
        if HAS_AVX2:
            packed = _by_register(builder, _PACK, _I16, *args)  # four of the one, then four of the other
            order = [lane // 4 * 8 + lane % 4 + side for lane in range(count) for side in (0, 4)]
            return _shuffle(builder, packed, packed, order)
        order = [lane + side for lane in range(count) for side in (0, count)]
        return _shuffle(builder, narrowed(builder, args[0]), narrowed(builder, args[1]), order)

    return Vector(types.int16, 2 * count)(first, second), build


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


@intrinsic
def parted(_: Any, first: Any, second: Any) -> Any:
    """The even and the odd lanes of two vectors, in the order that is cheapest. `rejoined` undoes it."""
    result = types.UniTuple(first, 2)
    order = [start + side + i for start in range(0, first.lanes, 4) for side in (0, first.lanes) for i in (0, 2)]

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        parts = [_shuffle(builder, args[0], args[1], [lane + parity for lane in order]) for parity in (0, 1)]
        return context.make_tuple(builder, result, parts)

    return result(first, second), build


@intrinsic
def rejoined(_: Any, even: Any, odd: Any) -> Any:
    """The two vectors that were `parted` into these."""
    result = types.UniTuple(even, 2)

    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        parts = [_interleave(builder, even, args[0], args[1], half) for half in (0, 1)]
        return context.make_tuple(builder, result, parts)

    return result(even, odd), build
