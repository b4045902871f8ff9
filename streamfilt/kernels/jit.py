"""How kernels are compiled: on first use, without the GIL, and cached on disk where there is a place for it."""

from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a loop that the pipeline's threads may run side by side.

    Never `parallel=True`: numba's default threading layer on macOS aborts when two threads enter it.
    numba refreshes its cache only when the kernel's own file changes, so after editing a helper in another file,
    run `make clean`.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(function, cache=True, **options)
    except RuntimeError:  # neither the package's folder nor the user's cache folder can be written
        return numba.njit(function, **options)


def inline(function: Callable[..., Any]) -> Any:
    """Compile a small helper into each kernel that calls it. It cannot allocate arrays."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, forceinline=True, error_model="numpy", **options)
