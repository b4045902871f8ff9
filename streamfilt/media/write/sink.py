"""What every sink does: it names what it could not keep, and its file appears whole or not at all."""

from collections.abc import Iterable

from av import VideoFrame

from ...config.model import Output
from ...core.frame import Frame
from ...redaction import redact_url
from .atomic_write import AtomicFile


class Sink:
    """Takes frames in order from one thread, then `close`, then one of `commit`, `keep_partial` and `discard`."""

    def __init__(self, spec: Output, overwrite: bool = False) -> None:
        self._spec, self._overwrite = spec, overwrite
        self._name = "standard output" if spec.path == "-" else redact_url(spec.path)
        self._file: AtomicFile | None = None
        self._lost: dict[str, None] = {}
        self.warnings: list[str] = []
        self.copied = 0
        """Frames that went in as the input's own packets."""

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        """Write `picture`, which is `to_picture(frame)`, made beforehand on any thread."""
        raise NotImplementedError

    def _lose(self, what: Iterable[str]) -> None:
        self._lost.update(dict.fromkeys(what))

    def close(self, whole: bool = True) -> None:
        """Finish the file. If it is not `whole`, the sound ends with the last frame."""
        if self._file:
            self._file.flush()
        if self._lost:
            self.warnings.append(f"Not kept in {self._name}: {'; '.join(self._lost)}.")

    def commit(self) -> str:
        """Give the output its name, and return that."""
        return str(self._file.commit(self._overwrite)) if self._file else redact_url(self._spec.path)

    def keep_partial(self) -> str:
        return str(self._file.keep_partial()) if self._file else redact_url(self._spec.path)

    def discard(self) -> None:
        """Leave nothing behind."""
        if self._file:
            self._file.discard()
