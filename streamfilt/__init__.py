"""Take rain, snow and impulse noise out of video as it streams.

The names in `__all__` are the public API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__ as __version__
from .errors import InputError, OutputError, PipelineError, StreamfiltError

if TYPE_CHECKING:
    from . import filters, metrics, noise
    from .api import Cleaner, run, stream
    from .cli import main
    from .core.parameters import Param
    from .core.plugins import register_filter
    from .pipeline.summary import Summary

__all__ = [
    "Cleaner",
    "InputError",
    "OutputError",
    "Param",
    "PipelineError",
    "StreamfiltError",
    "Summary",
    "filters",
    "main",
    "metrics",
    "noise",
    "register_filter",
    "run",
    "stream",
]

# Loaded on first use, so that `streamfilt --help` imports neither numba, av nor cv2.
_HOMES = {
    "Cleaner": "api",
    "run": "api",
    "stream": "api",
    "main": "cli",
    "Param": "core.parameters",
    "Summary": "pipeline.summary",
    "register_filter": "core.plugins",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module 'streamfilt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
