"""What a batch remembers between runs, in `.streamfilt/` under the output folder.

Each output has a folder there, with `state.json` and the finished segments. Every file appears whole or not at all.
"""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import registry
from ..config.model import Pipeline
from ..errors import OutputError
from ..staging import write_whole, writing

VERSION = 1
FOLDER = ".streamfilt"
_PROBE = 1 << 16


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:24]


def file_print(path: Path) -> list[Any]:
    """Changes when the file does, without reading all of it: size, time, and a hash of both ends."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        head = file.read(_PROBE)
        file.seek(max(0, status.st_size - _PROBE))
        return [status.st_size, status.st_mtime_ns, hashlib.sha256(head + file.read()).hexdigest()[:24]]


def pipeline_print(pipeline: Pipeline) -> str:
    """Changes when anything does that could change the outputs, but not when the files are moved."""
    data = pipeline.to_dict()
    for key in ("threads", "overwrite"):
        data.pop(key, None)
    del data["input"]["path"]
    for section in (data.get("output", {}), data.get("metrics", {})):
        if "path" in section:
            section["path"] = Path(section["path"]).suffix
    data["report"] = bool(pipeline.report)
    extra = []
    for step, entry in zip(pipeline.filters, data["filters"]):
        if step.protection:
            entry[step.name]["protect"] = step.protection.rectangles
            extra += [hashlib.sha256(file.read_bytes()).hexdigest() for file in step.protection.files]
        if step.name not in registry.built_in("filter"):
            with contextlib.suppress(OSError, TypeError):
                extra.append(inspect.getsource(inspect.unwrap(step.stage.function)))
    return digest([data, extra])


class State:
    """The record of one output."""

    def __init__(self, output_dir: Path, name: Path) -> None:
        self.folder = output_dir / FOLDER / digest(name.as_posix())
        self._path = self.folder / "state.json"
        try:
            self.data: dict[str, Any] = dict(json.loads(self._path.read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            self.data = {}
        if self.data.get("version", VERSION) != VERSION:
            raise OutputError(
                f"{self._path} has format version {self.data['version']}, and this release reads {VERSION}. "
                "Use the newer streamfilt that wrote it."
            )

    def save(self, **data: Any) -> None:
        self.data = {**data, "version": VERSION}
        write_whole(self._path, json.dumps(self.data).encode())

    def update(self, **data: Any) -> None:
        self.save(**{**self.data, **data})

    def segment(self, number: int) -> Path:
        return self.folder / "segments" / f"{number:06}.segment"

    def drop_segments(self) -> None:
        shutil.rmtree(self.folder / "segments", ignore_errors=True)


@contextlib.contextmanager
def sole_batch(output_dir: Path) -> Iterator[None]:
    """Keep a second batch out of the folder, where the system has locks. A killed process frees its lock."""
    with writing(output_dir):
        (output_dir / FOLDER).mkdir(parents=True, exist_ok=True)
        lock = (output_dir / FOLDER / "lock").open("w")
    with lock:
        try:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutputError(f"Another batch is writing to {output_dir}. Wait for it, or stop it.") from None
        except (ImportError, OSError):
            pass
        yield
