"""A digest of all that a function's machine code depends on: its bytecode, and every helper and constant it names.

File names, line numbers and times are left out, so a copy of the package anywhere has the same digests.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.typing.templates import builtin_registry

_VERSIONED = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
"""Packages whose version stands for their code."""


def fingerprint(*values: Any) -> str:
    return hashlib.sha256("\0".join(_Walk().words(values)).encode()).hexdigest()


def _versioned(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _VERSIONED


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


@cache
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """All the names in some code, and those among them that are globals."""
    codes = list(_codes(code))
    loaded = {op.argval for each in codes for op in dis.get_instructions(each) if op.opname == "LOAD_GLOBAL"}
    return sorted({name for each in codes for name in each.co_names}), sorted(loaded)


def _overloads(function: FunctionType) -> list[Any]:
    """What `numba.extending.overload` has put in the place of a function."""
    templates = [each for known, kind in builtin_registry.globals if known is function for each in kind.templates]
    return [getattr(template, "_overload_func", None) for template in templates]


class _Walk:
    def __init__(self) -> None:
        self._seen: dict[Any, int] = {}

    def words(self, value: Any) -> Iterator[str]:
        yield type(value).__name__
        if value is None or type(value) in (str, int, float):
            yield repr(value)
        elif isinstance(value, Dispatcher):
            yield from self.words((value.py_func, value.targetoptions))
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif hasattr(value, "_defn"):  # an intrinsic
            yield from self.words(value._defn)
        elif isinstance(value, FunctionType | type):
            yield f"{value.__module__}.{value.__qualname__}"
            if value in self._seen:
                yield str(self._seen[value])
            elif not _versioned(value.__module__):
                self._seen[value] = len(self._seen)
                yield from self._function(value) if isinstance(value, FunctionType) else self._class(value)
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_exceptiontable, value.co_argcount, value.co_names, value.co_varnames))
            yield from self.words(value.co_consts)
        elif isinstance(value, np.ndarray):
            yield from (str(value.dtype), str(value.shape), hashlib.sha256(value.tobytes()).hexdigest())
        elif isinstance(value, tuple | list):
            yield f"{len(value)} {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.words(item)
        elif isinstance(value, dict):
            yield from self.words(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield from sorted(map(repr, value))
        elif isinstance(value, property):
            yield from self.words(value.fget)
        elif isinstance(value, partial):
            yield from self.words((value.func, value.args, value.keywords))
        elif hasattr(value, "__wrapped__"):
            yield from self.words(value.__wrapped__)
        elif " at 0x" not in (text := repr(value)):
            yield text

    def _class(self, kind: type) -> Iterator[str]:
        methods = {name: each for name, each in vars(kind).items() if isinstance(each, FunctionType | property)}
        yield from self.words(getattr(kind, "_fields", None) or methods)

    def _function(self, function: FunctionType) -> Iterator[str]:
        scope, (names, loaded) = function.__globals__, _names(function.__code__)
        used = [scope[name] for name in loaded if name in scope]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        for value in used:  # it grows, for `package.module.CONSTANT`
            if isinstance(value, ModuleType) and not _versioned(value.__name__) and value not in self._seen:
                self._seen[value] = len(self._seen)
                used += [vars(value)[name] for name in names if name in vars(value)]
        self._seen = {known: number for known, number in self._seen.items() if not isinstance(known, ModuleType)}
        yield from self.words((function.__code__, function.__defaults__, used, _overloads(function)))
