"""A checked pipeline. The plain settings of each section are declared here, once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Annotated, Any, Literal, get_type_hints

from ..core.parameters import Param, Setting, setting
from ..core.stage import Step
from ..core.timecode import Time

VERSION = 1
MAX_STAGES = 64

Color = Literal["native", "rgb", "gray"]
View = Literal["result", "side_by_side", "split", "removed"]


@dataclass(frozen=True)
class Input:
    path: str
    start: Time | None = None
    duration: Time | None = None
    reference: str | None = None
    size: str | None = None
    frames: Annotated[int | None, Param("Stop after this many frames.", 1, 10**12)] = None
    rate: Annotated[float | None, Param("Frames a second of pictures, a raw stream or a camera.", 0.001, 1000)] = None
    deinterlace: Annotated[bool, Param("Make interlaced frames progressive with bwdif.")] = False
    strict: Annotated[bool, Param("Fail on a damaged input, where the default is to skip the damage.")] = False
    timeout: Annotated[float, Param("Seconds of silence after which a stream is opened again.", 0.1, 3600)] = 5
    stream: Annotated[int | None, Param("The video track to clean, by its index as ffprobe shows it.", 0, 9999)] = None
    program: Annotated[int | None, Param("The programme of a multiplex to clean, by its number.", 0, 65535)] = None
    ca_file: str | None = None
    insecure: Annotated[bool, Param("Accept any server certificate.")] = False


@dataclass(frozen=True)
class Output:
    path: str
    options: Mapping[str, str] = field(default_factory=dict)
    codec: Annotated[str, Param("A codec (h264, xdcam), an encoder (libx264), or auto for the input's.")] = "auto"
    crf: Annotated[float | None, Param("Quality; lower is better. The default is visually lossless.", 0, 63)] = None
    preset: Annotated[str | None, Param("The encoder's speed, from ultrafast to veryslow.")] = None
    pixel_format: Annotated[str | None, Param("An FFmpeg pixel format, in place of the input's.")] = None
    view: Annotated[View, Param("What the output shows.")] = "result"
    profile: Annotated[str | None, Param("The codec's profile, such as hq for prores or dnxhr.")] = None
    bitrate: int | Literal["source"] | None = None
    """Bits a second of the video."""


@dataclass(frozen=True)
class Metrics:
    path: str | None = None
    measures: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Pipeline:
    input: Input
    noise: tuple[Step, ...] = ()
    filters: tuple[Step, ...] = ()
    output: Output | None = None
    metrics: Metrics = Metrics()
    report: str | None = None
    color: Annotated[Color, Param("What the stages work on: the decoded planes, RGB, or grey.")] = "native"
    seed: Annotated[int, Param("Makes the noise repeatable.", 0, 2**63 - 1)] = 0
    threads: Annotated[int | None, Param("Filter threads. Default: one a core, if they fit in memory.", 1, 256)] = None
    overwrite: Annotated[bool, Param("Replace existing outputs.")] = False

    @property
    def steps(self) -> list[Step]:
        return [*seeded(self.noise, self.seed), *self.filters]

    def to_dict(self) -> dict[str, Any]:
        """The plain data of a pipeline file that gives this pipeline again. Settings at their default are left out."""
        data = {
            "version": VERSION,
            "input": _changed(self.input),
            **{name: getattr(self, name) for name in plain_settings(Pipeline) if name in _changed(self)},
            "noise": [_entry(step) for step in self.noise],
            "filters": [_entry(step) for step in self.filters],
            "output": self.output and _changed(self.output),
            "metrics": _changed(self.metrics),
            "report": self.report,
        }
        return {key: value for key, value in data.items() if value or key == "filters"}


def seeded(noise: tuple[Step, ...], seed: int) -> list[Step]:
    """The noise steps, each with a seed that differs from the others', so that two of a kind do not coincide."""
    return [
        step.with_values(seed=(seed + place * 0x9E3779B97F4A7C15) % 2**63) if step.values["seed"] is None else step
        for place, step in enumerate(noise)
    ]


@cache
def plain_settings(section: type) -> dict[str, Setting]:
    """The fields of a section that carry a `Param`."""
    hints = get_type_hints(section, include_extras=True)
    return {
        f.name: setting(f.name, hints[f.name], f.default)
        for f in fields(section)
        if hasattr(hints[f.name], "__metadata__")
    }


def _changed(section: Any) -> dict[str, Any]:
    values = ((f, getattr(section, f.name)) for f in fields(section))
    return {f.name: list(v) if isinstance(v, tuple) else v for f, v in values if v != f.default and v != {}}


def _entry(step: Step) -> Any:
    values = {name: value for name, value in step.values.items() if value is not None}
    if protection := step.protection:
        values["protect"] = [*map(list, protection.rectangles), *map(str, protection.files), *protection.masks]
    if step.during:
        values["during"] = [each.text for each in step.during]
    return {step.name: values} if values else step.name
