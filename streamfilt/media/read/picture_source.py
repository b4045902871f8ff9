"""Frames from picture files."""

import bisect
import contextlib
import itertools
import os
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
from av import VideoFrame

from ...config.model import Input
from ...config.paths_and_urls import is_numbered
from ...core.frame import Frame, Plane
from ...errors import InputError
from .. import filter_graph
from ..containers import main_video, open_input
from ..frame_conversion import to_frame
from ..headers.pictures import has_more_pages
from ..picture_tags import ContainerTags
from ..workarounds.late_tracks import demux
from .decoder import Coded, Decoder
from .picture_numbers import are_lost_frames, missing_before
from .source import FrameSize, Source, context_of, exact_rate
from .timetable import Timetable


def read_picture(path: Path) -> tuple[VideoFrame, Coded, bool]:
    """A file's first picture, upright as its EXIF data says; its profile and packet; and whether it holds more."""
    with open_input(Input(str(path))) as container:
        video, problems = main_video(container, str(path)), ["no picture"]
        try:
            decoder = Decoder(video, ContainerTags(video), 1, problems.append)
            picture, coded = next(decoder.decode(demux(container)))
        except (av.FFmpegError, StopIteration):
            raise InputError(f"{path} cannot be decoded ({problems[-1]}). Check that it opens.") from None
        icc = coded.icc or bytes(picture.side_data.get("ICC_PROFILE") or b"")
        more = container.format.name == "apng" or (video.codec_context.name == "tiff" and has_more_pages(path))
        return filter_graph.upright(picture), replace(coded, icc=icc or None), more


def is_animation(path: Path) -> bool:
    """Whether it is an animated PNG, which is read as a video."""
    if path.suffix.lower() != ".png":
        return False
    with open_input(Input(str(path))) as container:
        return bool(container.format.name == "apng")


def read_mask(path: Path) -> Plane:
    """Where a mask picture is light and not transparent."""
    frame = to_frame(read_picture(path)[0], color="gray")
    half, alpha = frame.format.peak // 2, frame.origin.alpha
    return (frame.planes[0] > half) & (True if alpha is None else alpha > half)


class PictureSource(Source):
    """One frame for each file. Sizes and formats may differ from one to the next."""

    def __init__(self, files: list[Path], spec: Input, color: str = "native") -> None:
        super().__init__(spec.path)
        self._color, self._strict = color, spec.strict or len(files) == 1
        self.rate = exact_rate(spec.rate or 25)
        self.time_base = 1 / self.rate
        missing = missing_before(files)
        keeps_gaps = are_lost_frames(missing)
        self._ticks = [place + gaps * keeps_gaps for place, gaps in enumerate(itertools.accumulate(missing))]
        start, duration = self.timecode.start(spec.start), self.timecode.duration(spec.duration)
        first = bisect.bisect_left(self._ticks, start * self.rate - 1e-3)
        last = bisect.bisect_left(self._ticks, (start + duration) * self.rate - 1e-3) if duration else None
        self._files, self._cut = files, range(len(files))[first:last][: spec.frames]
        if not self._cut:
            raise InputError(
                f"start is {start:g} s, past the {len(files)} pictures of {self.name} "
                f"at {float(self.rate):g} a second. Give an earlier one."
            )
        self.expected = len(self._cut)
        if gaps := {files[place].name: missing[place] for place in self._cut[1:] if missing[place]}:
            problem = f"{self.name} has gaps in its numbers: {sum(gaps.values())} missing, before {_some(list(gaps))}."
            if spec.strict and (keeps_gaps or is_numbered(spec.path)):
                raise InputError(f"{problem} Without strict, they are skipped.")
            self.warnings.append(f"{problem} {'The rest keep their times' if keeps_gaps else 'They are closed up'}.")
        if os.path.isdir(spec.path):
            others = set(os.listdir(spec.path)) - {path.name for path in files}
            if shown := sorted(name for name in others if not name.startswith(".")):
                self.warnings.append(f"Passed over in {self.name}, as no pictures that can be read: {_some(shown)}.")

    def frame_size(self) -> FrameSize | None:
        path = str(self._files[self._cut.start])
        with contextlib.suppress(InputError), open_input(Input(path)) as container:  # `frames` deals with damage
            return FrameSize.of(main_video(container, path))
        return None

    def timetable(self) -> Timetable | None:
        return Timetable(self.rate, len(self._files), [tick / float(self.rate) for tick in self._ticks])

    def frames(self) -> Iterator[Frame]:
        skipped: list[str] = []
        several: list[str] = []
        cut, (before, after) = self._cut, self.context
        for place in range(max(0, cut.start - before), min(len(self._files), cut.stop + after)):
            path, context = self._files[place], context_of(place, cut.start, cut.stop)
            try:
                picture, coded, more = read_picture(path)
            except InputError:
                if context:
                    continue
                if self._strict or len(skipped) + 1 == len(cut):
                    raise
                skipped.append(path.name)
                self.damaged += 1
                continue
            several += [path.name] * (more and not context)
            picture.pts, picture.duration, picture.time_base = self._ticks[place], 1, Fraction(self.time_base)
            frame = to_frame(picture, place - len(skipped), self._color)
            origin = replace(frame.origin, name=path.name, icc=coded.icc, packet=coded.packet)
            yield replace(frame, context=context, origin=origin)
        if skipped:
            self.warnings.append(f"Skipped {len(skipped)} of {len(cut)} pictures as damaged: {_some(skipped)}.")
        if several:
            self.warnings.append(f"Not kept: all but the first of the pictures in {_some(several)}.")


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + ", ..." * (len(names) > 5)
