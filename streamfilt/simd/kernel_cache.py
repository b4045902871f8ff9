"""Machine code on disk: a file for each kernel and signature, named by a digest of all that went into it.

There is no index to go stale or be fought over. A file appears whole, by renaming, and starts with its own checksum.
Writing one deletes those that it outdates, unless another checkout or environment still uses them.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.misc.appdirs import AppDirs

from .code_fingerprint import fingerprint

_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")
_CHECKSUM = hashlib.sha256().digest_size
_TOOLS = ("codegen.py", "ir_passes.py", "vectors.py")
_DAY = 24 * 3600
_UNUSED_DAYS = 14  # long enough for a checkout that rests over a holiday


def folders() -> list[Path]:
    """Where kernels are looked for. They are written to the first that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "streamfilt")]
    return [Path(__file__).with_name("__pycache__"), Path(AppDirs("streamfilt", appauthor=False).user_cache_dir)]


def writable_folder() -> Path | None:
    for folder in folders():
        if _write(probe := folder / f"{uuid.uuid4().hex}.part", b""):
            probe.unlink()
            return folder
    return None


@cache
def _toolchain() -> str:
    """What every kernel depends on without naming it. That includes our compiler and the operators of vectors."""
    versions = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    sources = [Path(__file__).with_name(name).read_bytes() for name in _TOOLS]
    return fingerprint(versions, [getattr(config, name, None) for name in _SETTINGS], sources)[:8]


class KernelCache(NullCache):
    """Takes the place of numba's cache in one dispatcher. `recipe` is whatever decides how it is compiled."""

    def __init__(self, function: Callable[..., Any], *recipe: Any) -> None:
        self._function, self._recipe = function, recipe

    @cached_property
    def _source(self) -> str:
        # Not before the first call, as a kernel may name helpers that are defined below it.
        return fingerprint(self._function, self._recipe)[:24]

    def _slot(self, signature: Any, context: Any) -> str:
        """How the names begin of all the versions of this kernel for one signature and processor."""
        function = self._function
        arguments = [(str(kind), getattr(kind, "fields", None)) for kind in signature]
        variant = fingerprint(function.__module__, function.__qualname__, arguments, context.codegen().magic_tuple())
        return f"{_toolchain()}-{function.__name__.strip('<>')}-{variant[:16]}-"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Unlike numba's own, this does not first import the whole compiler, which takes half a second."""
        for folder in folders():
            with contextlib.suppress(Exception):  # missing or damaged: it is compiled, and written anew
                path = folder / f"{self._slot(signature, context)}{self._source}.nbc"
                stored = path.read_bytes()
                if hashlib.sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                    _mark_as_used(path)
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(stored[_CHECKSUM:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # a failure costs only the next start-up
            if result.library.has_dynamic_globals:  # addresses that hold only in this process
                return
            slot = self._slot(signature, result.target_context)
            payload = serialize.dumps(result._reduce())
            for folder in folders():
                if _write(folder / f"{slot}{self._source}.nbc", hashlib.sha256(payload).digest() + payload):
                    _prune(folder, slot)
                    return


def _days_unused(path: Path) -> float:
    return (time.time() - path.stat().st_mtime) / _DAY


def _mark_as_used(path: Path) -> None:
    with contextlib.suppress(OSError):  # a cache may be read-only
        if _days_unused(path) > 1:
            os.utime(path)


def _prune(folder: Path, slot: str) -> None:
    """Delete the unused files of this slot and of other toolchains, and those that a killed writer left."""
    for path in folder.iterdir():
        outdated = path.name.startswith(slot) or not path.name.startswith(_toolchain())
        with contextlib.suppress(OSError):
            if outdated and path.suffix in (".nbc", ".part") and _days_unused(path) > _UNUSED_DAYS:
                path.unlink()


def _write(path: Path, content: bytes) -> bool:
    part = path.with_name(f"{uuid.uuid4().hex}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        part.write_bytes(content)
        part.replace(path)
    except OSError:
        return False
    finally:
        with contextlib.suppress(OSError):
            part.unlink()
    return True
