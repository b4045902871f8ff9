"""Two passes over numba's IR that spare the compiler work, and change no result."""

import operator
from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

_SCALARS = (types.Integer, types.Float, types.Boolean)


def _stand_in(builtin: Any, result: Any, lower: Any) -> Any:
    """A function to call in place of `builtin` on scalars: `result` gives its type, and `lower` its instructions."""

    def function() -> None:
        """Only a name, for the template and the lowering to be found by."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, _: Any) -> Any:
            args = [types.unliteral(kind) for kind in args]
            if all(isinstance(kind, _SCALARS) for kind in args):
                return signature(result(self.context, *args), *args)
            return None

    function.__name__ = builtin.__name__
    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def _extreme(builtin: Any, beats: Any) -> Any:
    def lower(context: Any, builder: Any, call: Any, args: Any) -> Any:
        from numba.cpython.builtins import do_minmax

        return do_minmax(context, builder, list(call.args), list(args), beats)

    return _stand_in(builtin, lambda context, *args: context.unify_types(*args), lower)


_EXTREMES = {min: _extreme(min, operator.lt), max: _extreme(max, operator.gt)}
_INT = _stand_in(
    int,
    lambda _, kind: kind if isinstance(kind, types.Integer) else types.intp,
    lambda context, builder, call, args: context.cast(builder, args[0], call.args[0], call.return_type),
)


class _Pass(FunctionPass):
    def __init__(self) -> None:  # abstract in numba
        super().__init__()


@register_pass(mutates_CFG=False, analysis_only=False)
class DirectBuiltins(_Pass):
    """Emits `min`, `max` and `int` of scalars in place, where numba compiles a function for each mix of types."""

    _name = "streamfilt_direct_builtins"

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for call in block.find_exprs("call"):
                called = guard(get_definition, state.func_ir, call.func)
                if not isinstance(called, ir.Global) or call.vararg or call.kws:
                    continue
                if called.value is int and len(call.args) == 1:
                    called.value = _INT
                elif (called.value is min or called.value is max) and len(call.args) > 1:
                    called.value = _EXTREMES[called.value]
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class BorrowArrays(_Pass):
    """Turns reference counting off in a kernel that makes no array and returns none."""

    _name = "streamfilt_borrow_arrays"

    def run_pass(self, state: Any) -> bool:
        def counted(kind: Any) -> bool:
            return bool(state.targetctx.data_model_manager[kind].contains_nrt_meminfo())

        def allocates(statement: Any) -> bool:
            if isinstance(statement, ir.SetItem | ir.StaticSetItem):  # slices that overlap are copied first
                return counted(state.typemap[statement.value.name])
            if not (isinstance(statement, ir.Assign) and isinstance(statement.value, ir.Expr)):
                return False
            value = statement.value
            if value.op in ("getitem", "static_getitem"):  # a view, unless arrays choose the samples
                index = value.index if value.op == "getitem" else value.index_var
                return index is not None and counted(state.typemap[index.name])
            return value.op not in _VIEWS and counted(state.typemap[statement.target.name])

        statements = (statement for block in state.func_ir.blocks.values() for statement in block.body)
        if not counted(state.return_type) and not any(map(allocates, statements)):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
            vars(state.targetctx).pop("nrt", None)
        return True


_VIEWS = {"build_tuple", "exhaust_iter", "getiter", "iternext", "pair_first", "phi", "cast"}
"""The expressions that only hand on an array that is there already."""
