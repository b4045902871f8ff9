"""Finds stages by name. A module in `filters/` or `noise/` that declares a stage needs no other wiring."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module

from ..errors import PipelineError, suggest
from .detection import NoiseKind
from .stage import Kind, Stage

ENTRY_POINTS = "streamfilt.stages"
_PACKAGES = {"filter": ("streamfilt.filters", "streamfilt.filters._classic"), "noise": ("streamfilt.noise",)}
_RESERVED = frozenset(
    "none adaptive_median auto denoise despeckle fbamf fuzzy_median ifaf mean median nafsm nasbsm otsu_median weather "
    "gaussian impulse rain salt_pepper snow uniform".split()
)
"""The names of the first release. A plug-in may be older than any other built-in stage, so that one gives way to it."""
_added: dict[str, Stage] = {}
_imported: list[Stage] = []


@cache
def _modules(kind: Kind) -> dict[str, str]:
    """Each module by its bare name. The underscore of `filters/_weather` leaves `filters.weather` to the function."""
    return {
        module.name.lstrip("_"): f"{package}.{module.name}"
        for package in _PACKAGES[kind]
        for module in pkgutil.iter_modules(import_module(package).__path__)
    }


@cache
def _declared(kind: Kind, module: str) -> dict[str, Stage]:
    """The public stages that one module of ours holds. A name that starts with `_` is a part of another stage."""
    values = vars(import_module(_modules(kind)[module])).values()
    found = {v.name: v for v in values if isinstance(v, Stage) and v.kind == kind and not v.name.startswith("_")}
    _imported.extend(found.values())
    return found


@cache
def built_in(kind: Kind) -> dict[str, Stage]:
    return dict(sorted(item for module in _modules(kind) for item in _declared(kind, module).items()))


@cache
def plugin_problems() -> list[str]:
    """Import other packages' filters. A broken one must not stop the rest, so its error is returned."""
    from importlib.metadata import entry_points

    problems = []
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            problems.append(f"The plug-in '{entry.name}' ({entry.value}) failed to load: {error}")
    return problems


def add(stage: Stage) -> None:
    if stage.name in _RESERVED:
        raise PipelineError(f"'{stage.name}' is the name of a built-in stage. Give the function another name.")
    _added[stage.name] = stage


def stages(kind: Kind) -> dict[str, Stage]:
    """Every stage of one kind, other people's included."""
    if kind == "noise":
        return built_in(kind)
    plugin_problems()  # which loads the plug-ins
    return {**built_in(kind), **_added}


def find(kind: Kind, name: object) -> Stage:
    """The stage called `name`. Where it has a module of its own, only that one is imported."""
    key = str(name).strip().lower().replace("-", "_")
    if kind == "filter" and key not in _RESERVED:
        plugin_problems()  # which loads the plug-ins
        if key in _added:
            return _added[key]
    if key in _modules(kind) and key in _declared(kind, key):
        return _declared(kind, key)[key]
    known = stages(kind)
    if key in known:
        return known[key]
    if kind == "filter" and key in stages("noise"):
        raise PipelineError(f"'{key}' adds noise and is no filter. List it under noise, or give it with --noise.")
    if kind == "noise" and key in stages("filter"):
        raise PipelineError(f"'{key}' is a filter and no noise. List it under filters, or give it with -f.")
    problems = "".join(f" {problem}" for problem in plugin_problems()) if kind == "filter" else ""
    raise PipelineError(f"There is no {kind} '{str(name)[:100]}'. {suggest(key, known)}{problems}")


def noise_kind(name: str) -> NoiseKind:
    """The kind of noise under this key of a summary, as declared by one of the filters that have been looked up."""
    kinds = (stage.detector.kind for stage in (*_added.values(), *_imported) if stage.detector)
    return next((kind for kind in kinds if kind.name == name), None) or NoiseKind.called(name)


def attribute(kind: Kind, name: str) -> Stage:
    """`find` for a module's `__getattr__`."""
    if name.startswith("_"):
        raise AttributeError(name)
    try:
        return find(kind, name)
    except PipelineError as error:
        raise AttributeError(str(error)) from None
