"""Explicit vectors for numba kernels.

numba widens small integers, and LLVM often declines to vectorise a loop. A `Vector` keeps its sample type and is
always a vector; LLVM splits it to fit whatever the processor has (SSE, AVX2, AVX-512, NEON).

Vectors take `+ - * & | ^ << >>` (integers wrap), `/` (floats) and comparisons, which give a mask for `where`.
A scalar operand is converted to the vector's sample type. Nothing checks bounds: a `load` or `store` must lie
wholly inside its array.

An `@intrinsic` is called at compile time with the numba types of its arguments. It returns a signature, and a `build`
that is given their LLVM values and emits the instructions; or None if it does not take those types.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.core.types import Type
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

BYTES = 64  # of a vector: a cache line, and the widest register there is

# What a kernel's annotations call a value of the type `Vector`. numba does not read them, and to mypy they are `Any`.
SampleVector = Any  # lanes of uint8 or uint16
FloatVector = Any  # lanes of float32, or of float64 where that is said
MaskVector = Any  # the result of a comparison
AnyVector = Any

_I32 = ir.IntType(32)


def aligned_empty(*shape: int, dtype: Any = np.float32) -> Any:
    """An empty array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + BYTES, np.uint8)
    start = -raw.ctypes.data % BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")

    @property
    def is_float(self) -> bool:
        return isinstance(self.dtype, types.Float)

    @property
    def signed(self) -> bool:
        return bool(getattr(self.dtype, "signed", False))

    @property
    def llvm(self) -> Any:
        return ir.VectorType(default_manager[self.dtype].get_value_type(), self.lanes)

    @property
    def suffix(self) -> str:
        return f"v{self.lanes}{'f' if self.is_float else 'i'}{getattr(self.dtype, 'bitwidth', 1)}"


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _dtype(kind: Any) -> Any:
    """The sample type that `np.uint8`, `array.dtype`, an array or a vector stands for."""
    return kind.instance_type if isinstance(kind, types.NumberClass) else kind.dtype


def _shuffle(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _as_vector(context: Any, builder: ir.IRBuilder, value: Any, kind: Any, vector: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    scalar = context.cast(builder, value, kind, vector.dtype)
    first = builder.insert_element(ir.Constant(vector.llvm, None), scalar, _I32(0))
    return _shuffle(builder, first, first, [0] * vector.lanes)


def _call(builder: ir.IRBuilder, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _address(context: Any, builder: ir.IRBuilder, kind: Any, array: Any, offset: Any, vector: Vector) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), vector.llvm.as_pointer())


def _loading(array: Any, lanes: int, *rest: Any) -> Any:
    vector = Vector(array.dtype, lanes)

    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], args[1], vector), align=1)

    return (vector(array, types.intp, *rest), build) if array.layout == "C" else None


@intrinsic
def load(_: Any, array: Type, offset: Type) -> Any:
    """64 bytes of a C-contiguous array of any shape, from the flat `offset`."""
    return _loading(array, BYTES * 8 // array.dtype.bitwidth)


@intrinsic(prefer_literal=True)
def load_lanes(_: Any, array: Type, offset: Type, lanes: Type) -> Any:
    """As `load`, with as many lanes as a constant, or as another vector has."""
    count = lanes.lanes if isinstance(lanes, Vector) else getattr(lanes, "literal_value", None)
    return _loading(array, count, lanes) if count else None


@intrinsic
def load_transposed(_: Any, array: Type, offset: Type, stride: Type) -> Any:
    """A tuple of vectors, each a column of the array: as many rows as a vector has lanes, by 16 bytes of columns."""
    count = 128 // array.dtype.bitwidth
    piece, vector = Vector(array.dtype, count), Vector(array.dtype, 4 * count)
    result = types.UniTuple(vector, count)

    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
        def row(number: int) -> Any:
            start = builder.add(args[1], builder.mul(args[2], args[2].type(number)))
            return builder.load(_address(context, builder, array, args[0], start, piece), align=1)

        def join(a: Any, b: Any) -> Any:
            return _shuffle(builder, a, b, list(range(2 * a.type.count)))

        # Four square tiles lie side by side in the vectors, and each round of interleaving turns them further.
        tiles = [[row(r + tile * count) for tile in range(4)] for r in range(count)]
        rows = [join(join(a, b), join(c, d)) for a, b, c, d in tiles]
        for _ in range(count.bit_length() - 1):
            pairs = zip(rows[: count // 2], rows[count // 2 :])
            rows = [_interleave(builder, vector, a, b, half) for a, b in pairs for half in (0, 1)]
        return context.make_tuple(builder, result, rows)

    return result(array, types.intp, types.intp), build


@intrinsic
def store(_: Any, array: Type, offset: Type, vector: Type) -> Any:
    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], vector), align=1)

    fits = array.layout == "C" and array.dtype == vector.dtype
    return (types.void(array, types.intp, vector), build) if fits else None


@intrinsic
def lanes(_: Any, holder: Type) -> Any:
    """The lanes of a vector, or of what `load` gives for an array."""
    count = holder.lanes if isinstance(holder, Vector) else BYTES * 8 // holder.dtype.bitwidth
    return types.intp(holder), lambda context, *_: context.get_constant(types.intp, count)


@intrinsic
def splat(_: Any, like: Type, value: Type) -> Any:
    """A vector of the type of `like`, with `value` in every lane."""
    return like(like, value), lambda context, builder, _, args: _as_vector(context, builder, args[1], value, like)


@intrinsic
def convert(_: Any, vector: Type, dtype: Type) -> Any:
    """Each lane as another type. Integers wrap; floats are cut towards zero and must fit; a mask gives 0 or 1."""
    result = Vector(_dtype(dtype), vector.lanes)
    wider = result.dtype.bitwidth > getattr(vector.dtype, "bitwidth", 1)

    def build(_: Any, builder: ir.IRBuilder, __: Any, args: Any) -> Any:
        if vector.llvm == result.llvm:
            return args[0]
        if vector.is_float and result.is_float:
            name = "fpext" if wider else "fptrunc"
        elif vector.is_float:
            name = "fptosi" if result.signed else "fptoui"
        elif result.is_float:
            name = "sitofp" if vector.signed else "uitofp"
        else:
            name = "trunc" if not wider else "sext" if vector.signed else "zext"
        return getattr(builder, name)(args[0], result.llvm)

    return result(vector, dtype), build


@intrinsic
def view(_: Any, vector: Type, dtype: Type) -> Any:
    """The same bytes as lanes of another type."""
    result = Vector(_dtype(dtype), vector.lanes * vector.dtype.bitwidth // _dtype(dtype).bitwidth)
    return result(vector, dtype), lambda _, builder, __, args: builder.bitcast(args[0], result.llvm)


def _common(a: Any, b: Any) -> Vector | None:
    vectors = {kind for kind in (a, b) if isinstance(kind, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _pairwise(emit: Callable[[Any, Vector, Any, Any], Any], gives_mask: bool = False) -> Any:
    @intrinsic
    def operation(_: Any, a: Type, b: Type) -> Any:
        vector = _common(a, b)
        if vector is None:
            return None

        def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
            left = _as_vector(context, builder, args[0], a, vector)
            right = _as_vector(context, builder, args[1], b, vector)
            return emit(builder, vector, left, right)

        return (Vector(types.boolean, vector.lanes) if gives_mask else vector)(a, b), build

    return operation


def _compare(symbol: str) -> Callable[[Any, Vector, Any, Any], Any]:
    def emit(builder: ir.IRBuilder, vector: Vector, a: ir.Value, b: ir.Value) -> ir.Value:
        name = "fcmp_ordered" if vector.is_float else "icmp_signed" if vector.signed else "icmp_unsigned"
        return getattr(builder, name)(symbol, a, b)

    return emit


def _choose(symbol: str) -> Any:
    return _pairwise(lambda builder, vector, a, b: builder.select(_compare(symbol)(builder, vector, a, b), a, b))


def _saturating(name: str) -> Any:
    def emit(builder: ir.IRBuilder, vector: Vector, a: ir.Value, b: ir.Value) -> ir.Value:
        sign = "s" if vector.signed else "u"
        return _call(builder, f"llvm.{sign}{name}.sat.{vector.suffix}", vector.llvm, a, b)

    return _pairwise(emit)


def _high_product(builder: ir.IRBuilder, vector: Vector, a: ir.Value, b: ir.Value) -> ir.Value:
    bits = vector.dtype.bitwidth
    wide = ir.VectorType(ir.IntType(2 * bits), vector.lanes)
    extend = builder.sext if vector.signed else builder.zext
    product = builder.mul(extend(a, wide), extend(b, wide))
    return builder.trunc(builder.lshr(product, ir.Constant(wide, [bits] * vector.lanes)), vector.llvm)


def _interleave(builder: ir.IRBuilder, vector: Vector, a: ir.Value, b: ir.Value, half: int) -> ir.Value:
    """Within each 16 bytes, the lower or upper halves of two vectors, interleaved."""
    group = 128 // vector.dtype.bitwidth
    firsts = [start + half * group // 2 + i for start in range(0, vector.lanes, group) for i in range(group // 2)]
    return _shuffle(builder, a, b, [i + side for i in firsts for side in (0, vector.lanes)])


vmin = _choose("<")
vmax = _choose(">")
add_sat = _saturating("add")
sub_sat = _saturating("sub")
mul_high = _pairwise(_high_product)
"""The upper half of each integer product."""
push_first = _pairwise(lambda builder, v, a, b: _shuffle(builder, a, b, [v.lanes, *range(v.lanes - 1)]))
"""`push_first(vector, scalar)`: every lane moves up by one, and the scalar enters lane 0."""
push_last = _pairwise(lambda builder, v, a, b: _shuffle(builder, a, b, list(range(1, v.lanes + 1))))
"""Every lane moves down by one, and the scalar enters the last."""


@intrinsic
def absolute(_: Any, floats: Type) -> Any:
    return floats(floats), lambda _, builder, __, args: _call(builder, f"llvm.fabs.{floats.suffix}", floats.llvm, *args)


@intrinsic
def where(_: Any, mask: Type, a: Type, b: Type) -> Any:
    vector = _common(a, b)
    if vector is None:
        return None

    def build(context: Any, builder: ir.IRBuilder, _: Any, args: Any) -> Any:
        if_set = _as_vector(context, builder, args[1], a, vector)
        otherwise = _as_vector(context, builder, args[2], b, vector)
        return builder.select(args[0], if_set, otherwise)

    return vector(mask, a, b), build


@intrinsic
def bits(_: Any, mask: Type) -> Any:
    """A mask of up to 64 lanes as an integer, lane 0 lowest. It is 0 if no lane is set."""

    def build(_: Any, builder: ir.IRBuilder, __: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.uint64(mask), build


@intrinsic
def total(_: Any, vector: Type) -> Any:
    """The sum of the lanes, in their own type: `convert` first if it might overflow."""

    def build(_: Any, builder: ir.IRBuilder, __: Any, args: Any) -> Any:
        value, count = args[0], vector.lanes
        while count > 1:
            count //= 2
            halves = (_shuffle(builder, value, value, list(range(start, start + count))) for start in (0, count))
            value = (builder.fadd if vector.is_float else builder.add)(*halves)
        return builder.extract_element(value, _I32(0))

    return vector.dtype(vector), build


@intrinsic(prefer_literal=True)
def quarter(_: Any, vector: Type, which: Type) -> Any:
    """The first to fourth (a constant, 0 to 3) quarter of the lanes."""
    if not isinstance(which, types.IntegerLiteral):
        return None
    count = vector.lanes // 4
    order = list(range(which.literal_value * count, (which.literal_value + 1) * count))
    return Vector(vector.dtype, count)(vector, which), lambda _, b, __, args: _shuffle(b, args[0], args[0], order)


def _arithmetic(unsigned: str, signed: str = "", floating: str = "") -> Any:
    def emit(builder: ir.IRBuilder, vector: Vector, a: ir.Value, b: ir.Value) -> ir.Value:
        integer = signed if vector.signed and signed else unsigned
        return getattr(builder, floating if vector.is_float else integer)(a, b)

    return _pairwise(emit)


def _define(operation: Any, *symbols: Any) -> None:
    """Make an intrinsic the meaning of operators. `overload` would compile a function for each pair of types."""

    def typer(a: Any, b: Any) -> Any:
        found = operation._defn(None, a, b)
        return found and found[0].return_type

    def lower(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> Any:
        return operation._defn(None, *signature.args)[1](context, builder, signature, args)

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        for scalar in (types.Number, types.Boolean):
            lower_builtin(symbol, Vector, scalar)(lower)
            lower_builtin(symbol, scalar, Vector)(lower)
        lower_builtin(symbol, Vector, Vector)(lower)


_define(_arithmetic("add", floating="fadd"), operator.add, operator.iadd)
_define(_arithmetic("sub", floating="fsub"), operator.sub, operator.isub)
_define(_arithmetic("mul", floating="fmul"), operator.mul, operator.imul)
_define(_arithmetic("udiv", "sdiv", "fdiv"), operator.truediv)
_define(_arithmetic("and_"), operator.and_, operator.iand)
_define(_arithmetic("or_"), operator.or_, operator.ior)
_define(_arithmetic("xor"), operator.xor)
_define(_arithmetic("shl"), operator.lshift)
_define(_arithmetic("lshr", "ashr"), operator.rshift)
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(_pairwise(_compare(_symbol), gives_mask=True), getattr(operator, _name))
