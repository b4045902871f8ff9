"""Fingerprints of an input file and of a pipeline, by which a batch knows that an output is still current."""

import contextlib
import hashlib
import inspect
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..config.model import Pipeline
from ..core import registry
from ..core.stage import Step, Values

_PROBE = 1 << 16  # bytes hashed at each end of a file, where containers keep their index

# Release 0.1 digested each of these parameters, also at its default. Stored states depend on this table: never edit it.
_DEFAULTS_0_1: dict[str, Values] = {
    "adaptive_median": {"max_size": 15},
    "denoise": {"floor": 1, "lookahead": 4},
    "despeckle": {"effort": "fast", "lookahead": 2},
    "fbamf": {"max_size": 15, "t1": 15, "t2": 25},
    "fuzzy_median": {"method": "B", "t1": 15, "t2": 30},
    "ifaf": {"alpha": 5, "iterations": 4, "planes": "luma"},
    "mean": {"size": 3},
    "median": {"method": "A", "size": 3},
    "nafsm": {"t1": 10, "t2": 30},
    "nasbsm": {"similarity": "repaired"},
    "otsu_median": {"ranges": "refined", "t3": 10},
    "weather": {"strength": 1, "radius": 5, "polarity": "auto"},
    "gaussian": {"sigma": 10, "luma_only": False},
    "impulse": {"density": 0.1},
    "rain": {"density": 0.12, "wind": 0.15, "size": 1},
    "salt_pepper": {"density": 0.1},
    "snow": {"density": 0.12, "wind": 0.2, "size": 1},
    "uniform": {"density": 0.1},
}


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def file_fingerprint(path: Path) -> list[Any]:
    """Changes when the file does, without reading all of it: size, time, and a hash of both ends."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, hash_of_ends(path, status.st_size)]


def hash_of_ends(path: Path, size: int) -> str:
    """Of the file's first `size` bytes, so one that has only grown still gives the hash that it had."""
    length = min(size, _PROBE)
    with path.open("rb") as file:
        head = file.read(length)
        file.seek(size - length)
        return hashlib.sha256(head + file.read(length)).hexdigest()[:24]


def pipeline_fingerprints(pipeline: Pipeline) -> list[str]:
    """The fingerprint to store, then those that release 0.1 may have stored for the same pipeline.

    They change with any setting that could change the outputs, but not when the files are moved. What is at its default
    is left out, so a release that adds a parameter or changes a default leaves finished files finished.
    """
    return [_fingerprint(pipeline, values) for values in (_chosen, _as_0_1_filled_in, _as_0_1_was_told)]


def _chosen(step: Step) -> Values:
    settings = step.stage.settings
    return {key: value for key, value in step.values.items() if key not in settings or value != settings[key].default}


def _as_0_1_was_told(step: Step) -> Values:
    """The values, if the user wrote out any whose default has changed since."""
    names = _DEFAULTS_0_1.get(step.name, ()) if _is_ours(step) else inspect.signature(step.stage.function).parameters
    return {**{key: value for key, value in step.values.items() if key in names}, **_chosen(step)}


def _as_0_1_filled_in(step: Step) -> Values:
    """The values, if the user left them to the old defaults. A written 15 is stored as 15.0, a default as 15."""
    then, settings = _DEFAULTS_0_1.get(step.name, {}), step.stage.settings
    return {**_as_0_1_was_told(step), **{key: then[key] for key in then if step.values[key] is settings[key].default}}


def _is_ours(step: Step) -> bool:
    return step.stage is registry.built_in(step.stage.kind).get(step.name)


def _fingerprint(pipeline: Pipeline, values: Callable[[Step], Values]) -> str:
    noise, filters = (
        tuple(replace(s, values=values(s)) for s in steps) for steps in (pipeline.noise, pipeline.filters)
    )
    data = replace(pipeline, noise=noise, filters=filters).to_dict()
    for key in ("threads", "overwrite"):
        data.pop(key, None)
    del data["input"]["path"]
    for section in (data.get("output", {}), data.get("metrics", {})):
        if "path" in section:
            section["path"] = Path(section["path"]).suffix
    data["report"] = bool(pipeline.report)
    extra = []
    for step, entry in zip(filters, data["filters"]):
        if step.protection:
            entry[step.name]["protect"] = step.protection.rectangles
            extra += [hashlib.sha256(file.read_bytes()).hexdigest() for file in step.protection.files]
        if not _is_ours(step):
            with contextlib.suppress(OSError, TypeError):
                extra.append(inspect.getsource(inspect.unwrap(step.stage.function)))
                if step.stage.detector:
                    extra.append(inspect.getsource(inspect.unwrap(step.stage.detector.function)))
    return digest([data, extra])
