"""How kernels are compiled: on first use, without the GIL, and cached on disk where there is a place for it."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from . import compile_timer
from .compiler_choice import compiler
from .kernel_cache import KernelCache

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": compiler}
_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


class _Stopwatch(event.Listener):
    def on_start(self, _: Any) -> None:
        compile_timer.begin()

    def on_end(self, _: Any) -> None:
        compile_timer.end()


event.register("numba:compile", _Stopwatch())


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that the pipeline's threads may run side by side.

    Never `parallel=True`: numba's default threading layer on macOS aborts when two threads enter it.
    """
    compiled: Any = numba.njit(function, nogil=True, **_OPTIONS)
    compiled._cache = KernelCache(function, compiled.targetoptions)
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small helper into each kernel that calls it. It cannot allocate arrays."""
    return numba.njit(function, forceinline=True, **_HELPER)


def routine(function: Callable[..., Any]) -> Any:
    """Compile a helper that is too long to copy into each place that calls it. It cannot allocate arrays."""
    return numba.njit(function, **_HELPER)
