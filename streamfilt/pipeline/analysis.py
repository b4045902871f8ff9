"""What `auto` would find in an input, from a few short runs of its frames, and a pipeline to match."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean
from typing import Any

from ..config import paths_and_urls
from ..config.model import VERSION, Input
from ..core.frame import Frame, Window
from ..errors import InputError
from ..filters._auto import FLOOR, auto
from ..filters._despeckle import estimate
from ..media.open_source import open_source
from ..media.read.picture_source import PictureSource
from ..media.read.source import Source
from ..media.read.video_source import VideoSource
from .chain import windows
from .opencv_threads import leave_threads_to_us

PLACES = 8
SIDE = 5
"""The frames that are read on each side of one that is examined."""
MOST_IN_A_ROW = 250
"""How far an input is read when it cannot be sought in. It is less for a live one, which makes us wait."""
_MOST_LIVE = 30
_REMEDIES: dict[str, Any] = {
    "impulses": "despeckle",
    "dirt": "dirt",
    "weather": "weather",
    "sigma": {"denoise": {"floor": FLOOR}},
}
_KEPT_CONTAINERS = (".mp4", ".mov", ".mkv", ".webm")


@dataclass(frozen=True)
class Place:
    """What one moment of the input holds. An amount is 0 where that noise is absent."""

    time: float
    impulses: float
    dirt: float
    weather: float
    sigma: float
    impulse_kind: str


@dataclass(frozen=True)
class Diagnosis:
    input: str
    width: int
    height: int
    places: list[Place]
    whole: bool
    """Whether the places are spread over all of the input, and not just over its beginning."""
    warnings: list[str] = field(default_factory=list)

    @property
    def found(self) -> dict[str, dict[str, float]]:
        """For each kind of noise that was found: at how many `places`, and its mean `amount` in those."""
        amounts = {name: [a for place in self.places if (a := getattr(place, name))] for name in _REMEDIES}
        return {name: {"places": len(each), "amount": fmean(each)} for name, each in amounts.items() if each}

    def pipeline(self, folder: Path | None = None) -> dict[str, Any]:
        """A pipeline that removes what was found. Its paths are relative to `folder`, or else absolute."""

        def located(path: str) -> str:
            if not paths_and_urls.is_path(path):
                return path
            real = os.path.join(os.path.realpath(Path(path).parent), Path(path).name)
            near = os.path.relpath(real, os.path.realpath(folder)) if folder else real
            return (near if paths_and_urls.is_path(near) else f"./{near}") + "/" * path.endswith("/")

        return {
            "version": VERSION,
            "input": located(self.input),
            "filters": [_REMEDIES[name] for name in self.found],
            "output": located(_output_for(self.input)),
        }


def _output_for(address: str) -> str:
    """A name beside the input's."""
    if not paths_and_urls.is_path(address):
        return "clean.mkv"
    path = Path(os.path.abspath(address))
    if not path.exists() or path.is_dir():
        folder = path if path.is_dir() else path.parent
        return f"{folder}.clean/"
    kept = paths_and_urls.suffix(address) in (*_KEPT_CONTAINERS, *paths_and_urls.PICTURE_CODECS)
    return str(path.with_name(f"{path.stem}.clean{path.suffix if kept else '.mkv'}"))


def analyze(spec: Input) -> Diagnosis:
    """Examine up to `PLACES` moments of an input."""
    leave_threads_to_us()
    places: list[Place] = []
    size = 0, 0
    with contextlib.closing(open_source(spec)) as source:
        sampler = _Sampler(spec, source)
        try:
            for time, window in sampler.runs():
                size = size if places else (window.frame.width, window.frame.height)
                places.append(_diagnose(time, window))
        finally:
            source.stop()
    if not places:
        raise InputError(f"No frame of {source.name} can be decoded. Check that it plays.")
    return Diagnosis(spec.path, *size, places, sampler.whole, [*source.warnings, *sampler.warnings])


def _diagnose(time: float, window: Window) -> Place:
    """Each part of `auto` sees the work of the one before it, but on ever fewer frames."""
    kind = estimate(window.frame).kind
    for step, side in zip(auto.bind(effort="fast").parts(), (SIDE, SIDE, 2, 0), strict=True):
        offsets = range(-min(side, window.before), min(side, window.after) + 1)
        window = Window([step.apply(window.around(offset, *step.reach)) for offset in offsets], -offsets[0])
    amounts = {name: float(window.frame.notes[name]) for name in _REMEDIES}
    return Place(time, impulse_kind=kind if amounts["impulses"] else "none", **amounts)


class _Sampler:
    """Chooses the runs of frames, and reads no more than it must to get them."""

    def __init__(self, spec: Input, source: Source) -> None:
        self._spec, self._source = spec, source
        self.whole = True
        self.warnings: list[str] = []

    def runs(self) -> Iterator[tuple[float, Window]]:
        source = self._source
        if (source.expected or 0) > PLACES * (2 * SIDE + 1):
            if isinstance(source, PictureSource):
                return self._sought((source.expected or 0) / float(source.rate))
            if isinstance(source, VideoSource) and source.seekable and source.length:
                return self._sought(float(source.length))
        return self._in_a_row()

    def _sought(self, length: float) -> Iterator[tuple[float, Window]]:
        missed, read = [], False
        for place in range(PLACES):
            start = max((place + 0.5) * length / PLACES - SIDE / float(self._source.rate), 0)
            try:
                with contextlib.closing(open_source(replace(self._spec, start=start, frames=2 * SIDE + 1))) as part:
                    frames = list(part.frames())
            except InputError:
                missed.append(f"{start:.1f} s")
                continue
            read, window = True, Window(frames, len(frames) // 2)
            yield window.frame.time, window
        if missed:
            self.warnings.append(f"No frame could be read at {', '.join(missed)}: the input is cut off or damaged.")
        if not read:
            yield from self._in_a_row()

    def _in_a_row(self) -> Iterator[tuple[float, Window]]:
        most = _MOST_LIVE if self._source.live else MOST_IN_A_ROW
        count = min(self._source.expected or most, most)
        wanted = {(2 * place + 1) * count // (2 * PLACES) for place in range(PLACES)}
        frames: Iterator[Frame] = self._source.frames()
        window = None
        for number, (run, centre) in enumerate(windows(itertools.islice(frames, most), SIDE, SIDE)):
            if number in wanted:
                window = Window(run, centre)
                yield window.frame.time, window
            elif window is None and centre == len(run) - 1:  # it ended before the first place
                yield run[len(run) // 2].time, Window(run, len(run) // 2)
        self.whole = not self._source.live and next(frames, None) is None
