"""How kernels are compiled: on first use, without the GIL, and cached on disk where there is a place for it."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from . import compiling


class _Stopwatch(event.Listener):
    def on_start(self, _: Any) -> None:
        compiling.begin()

    def on_end(self, _: Any) -> None:
        compiling.end()


event.register("numba:compile", _Stopwatch())


class _QuickCache(FunctionCache):
    """Loads machine code without first importing the whole compiler (and SciPy), which takes half a second."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # numba's internals have changed, or the cache is damaged: compile
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk costs only the next start-up
            super().save_overload(signature, data)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that the pipeline's threads may run side by side.

    Never `parallel=True`: numba's default threading layer on macOS aborts when two threads enter it.
    numba refreshes its cache only when the kernel's own file changes, so after editing a helper in another file,
    run `make clean`.
    """
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # neither the package's folder nor the user's cache folder can be written
        compiled._cache = _QuickCache(function)
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small helper into each kernel that calls it. It cannot allocate arrays."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, forceinline=True, error_model="numpy", **options)
