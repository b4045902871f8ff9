"""Machine code on disk: a file for each kernel and signature, named by a digest of all that went into it.

There is no index to go stale or be fought over. A file appears whole, by renaming, and starts with its own checksum.
"""

import contextlib
import hashlib
import os
import pickle
import sys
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

from . import codegen, ir_passes, vectors
from .code_fingerprint import fingerprint

_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")
_CHECKSUM = hashlib.sha256().digest_size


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
    sources = [Path(str(module.__file__)).read_bytes() for module in (codegen, ir_passes, vectors)]
    return fingerprint(versions, [getattr(config, name, None) for name in _SETTINGS], sources)


class KernelCache(NullCache):
    """Takes the place of numba's cache in one dispatcher. `recipe` is whatever decides how it is compiled."""

    def __init__(self, function: Callable[..., Any], *recipe: Any) -> None:
        self._function, self._recipe = function, recipe

    @cached_property
    def _source(self) -> str:
        # Not before the first call, as a kernel may name helpers that are defined below it.
        return fingerprint(self._function, self._recipe, _toolchain())

    def _name(self, signature: Any, context: Any) -> str:
        arguments = [(str(kind), getattr(kind, "fields", None)) for kind in signature]
        digest = fingerprint(self._source, arguments, context.codegen().magic_tuple())
        return f"{self._function.__name__.strip('<>')}-{digest[:32]}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Unlike numba's own, this does not first import the whole compiler, which takes half a second."""
        for folder in folders():
            with contextlib.suppress(Exception):  # missing or damaged: it is compiled, and written anew
                stored = (folder / self._name(signature, context)).read_bytes()
                if hashlib.sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(stored[_CHECKSUM:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        with contextlib.suppress(Exception):  # a failure costs only the next start-up
            name, payload = self._name(signature, result.target_context), serialize.dumps(result._reduce())
            any(_write(folder / name, hashlib.sha256(payload).digest() + payload) for folder in folders())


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
