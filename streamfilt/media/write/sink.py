"""What every sink offers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.frame import Frame

if TYPE_CHECKING:
    from av import VideoFrame


class Sink:
    """Takes frames in order from one thread, then `close`, then one of `commit`, `keep_partial` and `discard`."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def write(self, frame: Frame, picture: VideoFrame) -> None:
        """Write `picture`, which is `to_picture(frame)`, made beforehand on any thread."""
        raise NotImplementedError

    def close(self, whole: bool = True) -> None:
        """Finish the file. If it is not `whole`, the sound ends with the last frame."""

    def commit(self) -> str:
        """Give the output its name, and return that."""
        raise NotImplementedError

    def keep_partial(self) -> str:
        raise NotImplementedError

    def discard(self) -> None:
        """Leave nothing behind."""
        raise NotImplementedError
