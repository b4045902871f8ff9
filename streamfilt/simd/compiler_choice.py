"""Chooses between our trimmed compiler, which leans on numba's internals, and numba's own where those differ."""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.compiler import Compiler


def compiler(*arguments: Any) -> Compiler:
    """A `pipeline_class` for numba. The choice waits until something has to be compiled."""
    return chosen()(*arguments)


@cache
def chosen() -> type[Compiler]:
    try:
        from .codegen import QuickCompiler

        return QuickCompiler if _works(QuickCompiler) else Compiler
    except Exception:  # another numba may fail in any way, and its own compiler is only slower
        return Compiler


def _works(candidate: type[Compiler]) -> bool:
    """Whether it gets a small kernel right that needs each of its passes, and a helper."""
    options = {"pipeline_class": candidate, "no_cfunc_wrapper": True}
    helper = numba.njit(lambda value: max(min(int(value), 9), 2), no_cpython_wrapper=True, **options)

    def trial(values: Any) -> None:
        values[1:][0] = helper(values[0]) + 1

    values = np.array([12.5, 0])
    numba.njit(trial, **options)(values)
    return bool(values[1] == 10)
