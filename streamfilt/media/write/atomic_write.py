"""An output takes its name only once it is whole. Nothing is replaced unasked, and never an input."""

import contextlib
import hashlib
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...errors import OutputError, PipelineError

_NAME_KEPT = 50  # characters in a temporary name; at four bytes each, they leave room for the rest within 255 bytes


def identity(path: str | Path) -> tuple[int, int] | str:
    """The same for two names of one file, by any link."""
    try:
        status = os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def check_targets(targets: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> None:
    read = {identity(path): path for path in inputs}
    written = set()
    for target in targets:
        key = identity(target)
        if key in read:
            raise PipelineError(f"The output {target} is the input {read[key]}. Choose another name for the output.")
        if key in written:
            raise PipelineError(f"{target} is named for two outputs. Give each a name of its own.")
        written.add(key)
        if os.path.isdir(target):
            raise PipelineError(f"The output {target} is a folder. Name a file in it.")
        if os.path.isfile(target) and not overwrite:
            raise PipelineError(f"{target} already exists. Give -y, or `overwrite: true`, to replace it.")


@contextlib.contextmanager
def writing(name: object) -> Iterator[None]:
    """Turn the system's write errors into ours."""
    try:
        yield
    except BrokenPipeError:
        raise OutputError(f"The reader of {name} closed it before the end. Check the receiving program.") from None
    except OSError as error:
        full = error.errno in (27, 28, 122)
        remedy = "Free some space, or write elsewhere." if full else "Check that it is a place where you may write."
        raise OutputError(f"Cannot write {name}: {error.strerror or error}. {remedy}") from None


def partial_name(target: Path, word: str = "partial") -> Path:
    """`NAME.partial.EXT`, or `NAME.2.partial.EXT` and so on where that is taken."""
    marks = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    names = (target.with_name(f"{target.stem}{mark}.{word}{target.suffix}") for mark in marks)
    return next(name for name in names if not os.path.lexists(name))


def temporary_prefix(target: Path) -> str:
    """How the temporary names of this target begin, and those of no other in its folder."""
    rest = os.fsencode(target.name[_NAME_KEPT:])
    return f".{target.name[:_NAME_KEPT]}{hashlib.sha256(rest).hexdigest()[:16] if rest else ''}."


class AtomicFile:
    """A file being written at `path`, which is hidden unless it is meant to be read while it grows."""

    def __init__(self, target: str | Path, visible: bool = False) -> None:
        self.target = Path(target)
        self._real = Path(os.path.realpath(target))
        # A device or named pipe cannot be replaced, only written into.
        self._direct = os.path.exists(target) and not os.path.isfile(target)
        self.path = self.target
        if not self._direct:
            hidden = self._real.with_name(f"{temporary_prefix(self._real)}{secrets.token_hex(4)}.tmp")
            self.path = partial_name(self.target) if visible else hidden
            with writing(self.target):
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.path.touch(exist_ok=False)
        self._visible = visible

    def flush(self) -> None:
        """Make sure that the disk has it all, before any output of the run is called whole."""
        if not self._direct:
            with writing(self.target), self.path.open("rb+") as file:
                os.fsync(file.fileno())

    def commit(self, overwrite: bool = True) -> Path:
        if self._direct:
            return self.target
        if not overwrite and self._real.exists():
            raise OutputError(f"{self.target} appeared during the run and is untouched. Ours is {self.keep_partial()}.")
        with writing(self.target):
            if self._real.exists():
                shutil.copymode(self._real, self.path)
            move = os.replace if self.path.parent == self._real.parent else shutil.move
            move(self.path, self._real)
        self._direct = True
        return self.target

    def keep_partial(self) -> Path:
        if not self._direct and not self._visible:
            with writing(self.target):
                self.path = Path(shutil.move(self.path, partial_name(self.target)))
        self._direct = True
        return self.path

    def discard(self) -> None:
        if not self._direct:
            with contextlib.suppress(OSError):
                self.path.unlink()


def write_whole(target: Path, data: bytes) -> None:
    file = AtomicFile(target)
    try:
        with writing(target):
            file.path.write_bytes(data)
        file.commit()
    finally:
        file.discard()
