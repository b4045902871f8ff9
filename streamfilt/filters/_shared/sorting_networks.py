"""Medians of the samples of a window that are no holes, by Batcher's odd-even merge sort."""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...simd.vectors import BYTES, SampleVector, Vector

Middle = tuple[SampleVector, SampleVector, SampleVector]
"""The lower and upper middle of the samples of a window that are no holes, and how many those are."""


def comparisons(count: int) -> Iterator[tuple[int, int]]:
    """The comparisons of Batcher's odd-even merge sort."""
    run = 1
    while run < count:
        gap = run
        while gap:
            for start in range(gap % run, count - gap, 2 * gap):
                for i in range(start, min(start + gap, count - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        yield i, i + gap
            gap //= 2
        run *= 2


def _middle(radius: int, rim_only: bool) -> Any:
    """`f(values, holes, at)`, which gives the `Middle` of a window or of its rim.

    Where all are holes, it gives the middle of them all. The network is written straight into LLVM's code, which
    keeps it in registers and drops the comparisons that only order the upper half.
    """
    side = range(-radius, radius + 1)
    places = [(y, x) for y in side for x in side if not rim_only or max(abs(y), abs(x)) == radius]

    @intrinsic
    def middle(_: Any, values: Any, holes: Any, at: Any) -> Any:
        vector = Vector(values.dtype, BYTES * 8 // values.dtype.bitwidth)

        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            def every(value: int) -> Any:
                return ir.Constant(vector.llvm, [value] * vector.lanes)

            def window(argument: Any) -> Iterator[Any]:
                array = context.make_array(values)(context, builder, argument)
                stride = builder.extract_value(array.shape, 1)
                for y, x in places:
                    offset = builder.add(builder.mul(stride, stride.type(y)), builder.add(args[2], stride.type(x)))
                    yield builder.load(builder.bitcast(builder.gep(array.data, [offset]), pointer), align=1)

            pointer = vector.llvm.as_pointer()
            masks = list(window(args[1]))
            clean = every(len(places))
            for mask in masks:  # a hole has all bits set, which is −1
                clean = builder.add(clean, mask)
            some = builder.icmp_unsigned("!=", clean, every(0))
            count = builder.select(some, clean, every(len(places)))
            keep = builder.sext(some, vector.llvm)
            # Holes become the largest value, and so sort behind all else.
            keys = [builder.or_(v, builder.and_(mask, keep)) for v, mask in zip(window(args[0]), masks)]
            for i, j in comparisons(len(keys)):
                a, b = keys[i], keys[j]
                less = builder.icmp_unsigned("<", a, b)
                keys[i], keys[j] = builder.select(less, a, b), builder.select(less, b, a)
            lower = upper = keys[0]
            for k in range(1, len(keys) // 2 + 1):
                lower = builder.select(builder.icmp_unsigned(">", count, every(2 * k)), keys[k], lower)
                upper = builder.select(builder.icmp_unsigned(">=", count, every(2 * k)), keys[k], upper)
            return context.make_tuple(builder, signature.return_type, [lower, upper, clean])

        return types.UniTuple(vector, 3)(values, holes, types.intp), build

    return middle


middle_of_3x3 = _middle(1, rim_only=False)
middle_of_5x5 = _middle(2, rim_only=False)
middle_of_rim_3 = _middle(1, rim_only=True)
middle_of_rim_5 = _middle(2, rim_only=True)
middle_of_rim_7 = _middle(3, rim_only=True)
