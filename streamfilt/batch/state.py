"""What a batch remembers between runs, in `.streamfilt/` under the output folder.

Each output has a folder there, with `state.json` and the finished segments. Every file appears whole or not at all.
"""

import contextlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import OutputError
from ..media.write.atomic_write import write_whole, writing
from .fingerprint import digest

VERSION = 1
FOLDER = ".streamfilt"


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

    @property
    def source(self) -> str:
        """Where the input lay. Releases 0.1 and 0.2 have that only in a finished file's summary."""
        return self.data.get("source") or self.data.get("summary", {}).get("input", "")

    @property
    def under_way(self) -> bool:
        """Whether a job has begun, and neither finished nor failed. Releases 0.1 and 0.2 leave out the sizes then."""
        return self.data.get("writing") is not None or None in self.data.get("outputs", {}).values()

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
