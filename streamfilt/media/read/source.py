"""What every source offers, and the choice between them."""

from __future__ import annotations

import os
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING

from ...config import addresses
from ...config.model import Input
from ...core.frame import Frame
from ...errors import InputError

if TYPE_CHECKING:
    from ..remux.passthrough_queue import Cargo


class Source:
    """Frames in order, from one thread. Each carries a `color.Origin`, and their times rise strictly."""

    live = False
    """Whether it runs on by itself, and so drops frames rather than wait."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.rate = Fraction(25)
        self.time_base = Fraction(1, 25)
        self.expected: int | None = None
        """About how many frames will come, where that is known."""
        self.cargo: Cargo | None = None
        """All that the input holds besides the pictures."""
        self.dropped = 0
        self.damaged = 0
        self.warnings: list[str] = []

    def frames(self) -> Iterator[Frame]:
        raise NotImplementedError

    def stop(self) -> None:
        """Make `frames` end soon, if it could wait for ever. Any thread may call it."""

    def close(self) -> None:
        """Free the input, once `frames` is no longer running."""


def exact_rate(rate: float) -> Fraction:
    """A typed frame rate as a fraction: 29.97 means 30000/1001."""
    ntsc = Fraction(round(rate * 1.001) * 1000, 1001)
    return ntsc if rate != int(rate) and ntsc and abs(ntsc - rate) < 0.005 else Fraction(rate).limit_denominator(1000)


def open_source(spec: Input, color: str = "native", threads: int = 0) -> Source:
    """The source for an input. `threads` is for the decoder, with 0 for as many as it likes."""
    from .picture_source import PictureSource, is_animation
    from .video_source import VideoSource

    if addresses.is_camera(spec.path):
        from ..realtime.cameras import open_camera

        return open_camera(spec, color)
    if addresses.scheme(spec.path):
        from ..realtime.network_source import open_stream

        return open_stream(spec, color, threads)
    if addresses.is_path(spec.path):
        files = addresses.pictures(spec.path)
        if files and not (os.path.isfile(spec.path) and is_animation(files[0])):
            return PictureSource(files, spec, color)
        if os.path.isdir(spec.path):
            raise InputError(
                f"The folder {spec.path} holds no pictures. For a folder of videos, use `streamfilt batch`."
            )
        if not os.path.exists(spec.path):
            raise InputError(f"{spec.path} does not exist, and no picture matches it. Check the path.")
    return VideoSource(spec, color, threads)
