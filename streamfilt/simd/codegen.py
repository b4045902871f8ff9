"""numba's compiler, less the work whose result no kernel runs.

Left to itself, numba optimises every helper three times and makes machine code of it, down to `min` and `np.empty`,
and then does it all again inside the kernel. Here a helper stays LLVM IR until a kernel takes it in.
`compiler_choice` tries this out first, and falls back to numba's own compiler if it fails.
"""

import contextlib
import gc
import inspect
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import PassManager
from numba.core.types.functions import BaseFunction

from .ir_passes import BorrowArrays, DirectBuiltins
from .vectors import Vector

_WRAPPER = "_ZN7cpython"
"""How the name begins of the function that unpacks Python's arguments."""
_IDLE_PASSES = {"WithLifting", "NopythonRewrites"}
"""Kernels have no `with`, and no arithmetic on whole arrays that is worth fusing."""
_CLOSURE_PASSES = {"InlineClosureLikes", "MakeFunctionToJitFunction"}


class _NoEngine:
    """The code generator, as a library sees it that has no machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass


class _Library(JITCodeLibrary):
    _called_from_python = False

    @property
    def codegen(self) -> Any:
        return self._codegen if self._called_from_python else _NoEngine(self._codegen)

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith(_WRAPPER) and not function.is_declaration:
                self._called_from_python = True
                function.attributes.add("noinline")
                function.attributes.add("optnone")  # it is long, and runs once a call
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # and no more: the kernel is optimised once, whole

    def _optimize_final_module(self) -> None:
        if self._called_from_python:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        if self._called_from_python:
            super()._finalize_final_module()
        else:
            self._finalized = True

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        return super().get_pointer_to_function(name) if self._called_from_python else 0


class QuickCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        # numba's lock is held meanwhile, so the host program's own functions are compiled as ever.
        with (
            _replaced(self.state.targetctx.codegen(), "_library_class", _Library),
            _replaced(BaseFunction, "get_call_type", _remembered_call_type),
            _replaced(types.Dispatcher, "get_call_type", _helper_call_type),
            _no_collection(),
        ):
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (usual,) = super().define_pipelines()
        has_closure = any(map(inspect.iscode, self.state.func_id.code.co_consts))
        has_list = any(op.opname == "BUILD_LIST" for op in self.state.bc.table.values())
        idle = _IDLE_PASSES if has_closure or has_list else _IDLE_PASSES | _CLOSURE_PASSES
        passes = PassManager(usual.pipeline_name)
        for step, description in usual.passes:
            if step.__name__ == "NopythonTypeInference":
                passes.add_pass(DirectBuiltins)
            elif step.__name__ == "IRLegalization":
                passes.add_pass(BorrowArrays)
            if step.__name__ not in idle:
                passes.add_pass(step, description)
        passes.finalize()
        return [passes]


_call_type = BaseFunction.get_call_type
_operations: dict[Any, Any] = {}


def _remembered_call_type(function: Any, context: Any, args: Any, keywords: Any) -> Any:
    """numba goes through all of NumPy's rules for each `+` of two numbers, several times over."""
    plain = all(isinstance(kind, types.Number | types.Boolean | Vector) for kind in args)
    if keywords or not plain or getattr(function.typing_key, "__module__", "") != "_operator":
        return _call_type(function, context, args, keywords)
    key = function, *args
    if key not in _operations:
        _operations[key] = _call_type(function, context, args, keywords)
    return _operations[key]


_dispatcher_call_type = types.Dispatcher.get_call_type


def _helper_call_type(helper: Any, context: Any, args: Any, keywords: Any) -> Any:
    """numba compiles a helper anew for each constant that it is given, which LLVM would fold in anyway."""
    return _dispatcher_call_type(helper, context, tuple(map(types.unliteral, args)), keywords)


@contextlib.contextmanager
def _replaced(owner: Any, name: str, value: Any) -> Iterator[None]:
    usual = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, usual)


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes objects by the million, and Python would search them for cycles over and over."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
