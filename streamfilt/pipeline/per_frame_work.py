"""What happens to the frames between the source and the sinks: pairing, filtering, measuring."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from ..config.model import Pipeline
from ..core.frame import Frame
from ..core.frame_in_flight import Item
from ..core.stage import Step
from ..core.timecode import Timecode
from ..errors import InputError
from ..media import frame_conversion
from ..media.read.picture_source import read_mask
from ..media.read.source import Source
from ..media.write import views
from ..metrics.measures import changed, score
from ..report.metrics_log import Row
from .chain import flatten
from .opencv_threads import leave_threads_to_us
from .timing import since, work_clock

DEFAULT_MEASURES = ("mse", "psnr", "sharpness")


def ready(steps: Iterable[Step], timecode: Timecode | None = None, live: bool = False) -> list[Step]:
    """The steps that really run, with their mask pictures read and their timecodes in seconds."""

    def load(step: Step) -> Step:
        if not step.protection or not step.protection.files:
            return step
        return replace(step, protection=step.protection.with_masks([read_mask(f) for f in step.protection.files]))

    parts = flatten(load(step.for_live() if live else step) for step in steps)
    parts = [part.for_live() for part in parts] if live else parts
    return [part.timed(timecode) for part in parts] if timecode else parts


@dataclass(frozen=True)
class Result:
    """One frame, ready for the sinks."""

    item: Item
    row: Row
    shown: Frame
    picture: Any
    seconds: list[tuple[str, float]]


class Work:
    """The steps and measures of one pipeline."""

    def __init__(self, pipeline: Pipeline, source: Source, comparing: bool = False) -> None:
        self.steps = ready(pipeline.steps, source.timecode, source.live)
        leave_threads_to_us()
        self._output, self._comparing = pipeline.output, comparing
        extra = ("ssim",) if pipeline.report or comparing else ()
        chosen = pipeline.metrics.measures
        self._measures = (*DEFAULT_MEASURES, *extra) if chosen is None else chosen
        self._finds = any(step.stage.detector for step in self.steps)
        seen: Counter[str] = Counter()
        self._names = []
        filters = {step.name for step in self.steps if step.stage.kind == "filter"}
        for step in self.steps:
            name = step.name.lstrip("_") + " (noise)" * (step.stage.kind == "noise" and step.name in filters)
            seen[name] += 1
            self._names.append(name if seen[name] == 1 else f"{name} {seen[name]}")

    def finish(self, item: Item) -> Result:
        """Measure a filtered frame and draw its view. Any thread may call it."""
        began = work_clock()
        frame = item.frame
        filtering = sum(spent for step, spent in zip(self.steps, item.seconds) if step.stage.kind == "filter")
        scores = score(self._measures, item.before, frame, item.reference)
        row: Row = {
            "frame": frame.index,
            "time": frame.time,
            "filter_ms": 1000.0 * filtering,
            "changed": changed(item.before, frame),
            **{key: value for key, value in scores.items() if not (self._comparing and key.endswith("_in"))},
        }
        if self._finds:
            row["found"] = " ".join(f"{name}={amount:.3g}" for name, amount in frame.found.items())
        seconds = [*zip(self._names, item.seconds), ("measure", since(began))]
        shown = views.render(self._output.view, item.before, frame) if self._output else frame
        return Result(item, row, shown, frame_conversion.to_picture(shown) if self._output else None, seconds)


def paired(
    frames: Iterable[Frame], source: Source, reference: Source | None, comparing: bool = False
) -> Iterator[Item]:
    """Each frame with its reference. A comparison needs clips of one length; a run only says that they differ."""
    if reference is None:
        yield from map(Item.of, frames)
        return
    others = reference.frames()
    count = matched = 0
    for frame in frames:
        if frame.context:
            yield Item.of(frame)
            continue
        count += 1
        other = next(others, None)
        if other is not None:
            matched += 1
            if (other.width, other.height) != (frame.width, frame.height):
                raise InputError(
                    f"The sizes differ: {reference.name} is {other.width}×{other.height} and {source.name} is "
                    f"{frame.width}×{frame.height}. Scale one of them to match the other."
                )
            frame, other = (
                (frame_conversion.like(frame, other), other)
                if comparing
                else (frame, frame_conversion.like(other, frame))
            )
        if other is not None or not comparing:
            yield Item.of(frame, other)
    total = matched + sum(1 for _ in others)
    if total != count:
        message = f"The lengths differ: {reference.name} has {total} frames and {source.name} has {count}."
        if comparing:
            raise InputError(f"{message} Give --frames {min(total, count)} to compare the part that both have.")
        source.warnings.append(f"{message} Only the first {matched} were measured against the reference.")
