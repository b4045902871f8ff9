"""What the filters' detectors find in an input, from a few short runs of its frames, and a pipeline to match."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from ..config import paths_and_urls
from ..config.model import VERSION, Input
from ..core import registry
from ..core.detection import NoiseKind
from ..core.frame import Frame, Window
from ..core.stage import Step
from ..errors import InputError
from ..filters._auto import auto
from ..media.open_source import open_source
from ..media.read.picture_source import PictureSource
from ..media.read.source import Source
from ..media.read.video_source import VideoSource
from ..redaction import redact_url
from .chain import blaming
from .opencv_threads import leave_threads_to_us
from .sliding_window import windows

PLACES = 8
SIDE = 5
"""The frames that are read on each side of one that is examined."""
MOST_IN_A_ROW = 250
"""How far an input is read when it cannot be sought in. It is less for a live one, which makes us wait."""
_MOST_LIVE = 30
_LAST_SIDE = 2
"""The frames on each side that the last repair is made on. Repairs are slow, and only detectors come after it."""
_KEPT_CONTAINERS = (".mp4", ".mov", ".mkv", ".webm")


class Remedy(NamedTuple):
    """A filter with a detector, set as it would be suggested."""

    step: Step
    kind: NoiseKind
    in_auto: bool

    def entry(self) -> str | dict[str, Any]:
        """As a pipeline file lists it."""
        settings = self.step.stage.settings
        chosen = {key: value for key, value in self.step.values.items() if value != settings[key].default}
        return {self.step.name: chosen} if chosen else self.step.name


@dataclass(frozen=True)
class Place:
    """What one moment of the input holds, by the name of each kind of noise."""

    time: float
    amounts: dict[str, float]
    """0 where that noise is absent."""
    varieties: dict[str, str]


@dataclass(frozen=True)
class Diagnosis:
    input: str
    width: int
    height: int
    places: list[Place]
    whole: bool
    """Whether the places are spread over all of the input, and not just over its beginning."""
    warnings: list[str]
    remedies: dict[str, Remedy]

    @property
    def found(self) -> dict[str, dict[str, float]]:
        """For each kind of noise that was found: at how many `places`, and its mean `amount` in those."""
        amounts = {name: [p.amounts[name] for p in self.places if p.amounts[name]] for name in self.remedies}
        return {name: {"places": len(each), "amount": fmean(each)} for name, each in amounts.items() if each}

    def to_dict(self) -> dict[str, Any]:
        """As `analyze --json` prints it."""
        variety_keys = {name: each.kind.variety_key for name, each in self.remedies.items() if each.kind.variety_key}
        places = [
            {"time": place.time, **place.amounts, **{key: place.varieties[name] for name, key in variety_keys.items()}}
            for place in self.places
        ]
        return {
            "input": redact_url(self.input),
            "width": self.width,
            "height": self.height,
            "places": places,
            "whole": self.whole,
            "warnings": self.warnings,
            "found": self.found,
        }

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
            "filters": [self.remedies[name].entry() for name in self.found],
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
    remedies = _remedies()
    places: list[Place] = []
    size = 0, 0
    with contextlib.closing(open_source(spec)) as source:
        sampler = _Sampler(spec, source)
        try:
            for time, window in sampler.runs():
                size = size if places else (window.frame.width, window.frame.height)
                places.append(_diagnose(time, window, remedies))
        finally:
            source.stop()
    if not places:
        raise InputError(f"No frame of {source.name} can be decoded. Check that it plays.")
    return Diagnosis(spec.path, *size, places, sampler.whole, [*source.warnings, *sampler.warnings], remedies)


def _remedies() -> dict[str, Remedy]:
    """One for each kind of noise: the parts of `auto` in its order, and then every other filter with a detector."""
    parts = auto.bind().parts()
    others = [stage.bind() for stage in registry.stages("filter").values() if stage.detector]
    remedies: dict[str, Remedy] = {}
    for step in (*parts, *others):
        if detector := step.stage.detector:
            remedies.setdefault(detector.kind.name, Remedy(step, detector.kind, step in parts))
    return remedies


def _diagnose(time: float, window: Window, remedies: dict[str, Remedy]) -> Place:
    """Each part of `auto` sees the work of those before it. The other filters see what its last part sees."""
    repairs = {step.name: step for step in auto.bind(effort="fast").parts()[:-1]}
    place = Place(time, {}, {})
    for name, (step, kind, in_auto) in remedies.items():
        with blaming(step, window.frame):
            finding = step.examine(window.around(0, *step.reach))
        place.amounts[name] = float(finding.amount) if finding.amount > kind.notable else 0.0
        place.varieties[name] = finding.variety
        if in_auto and step.name in repairs:
            repair = repairs.pop(step.name)
            window = _repaired(window, repair, SIDE if repairs else _LAST_SIDE)
    return place


def _repaired(window: Window, step: Step, side: int) -> Window:
    """Up to `side` frames on each side of the centre, after one step."""
    offsets = range(-min(side, window.before), min(side, window.after) + 1)
    return Window([step.apply(window.around(offset, *step.reach)) for offset in offsets], -offsets[0])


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
