"""How a stage is declared, and how it is applied to a window of frames.

A stage is a pure function of its window and its parameters. It keeps no state, so frames can be filtered on any
thread and a file can be cut into segments. Validation, `-f`, the docs, the JSON Schema and the live page's controls
all derive from the one declaration: the function's signature and docstring.
"""

from __future__ import annotations

import inspect
import secrets
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import takewhile
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from ..errors import PipelineError, suggest
from .detection import Detector, Finding, NoiseKind
from .during import Range, parse_ranges
from .frame import Frame, Plane, Window
from .parameters import Param, Setting, setting, settings_of
from .protect import Protection
from .timecode import Timecode

Kind = Literal["filter", "noise"]
Values = Mapping[str, Any]
FieldWindow = Callable[[Window, int], Window]
"""From a window of interlaced frames, the window of fields in which the centre's field of one parity is filtered."""

_SEED = setting("seed", Annotated[int | None, Param("Its own seed, in place of the pipeline's.", 0, 2**63 - 1)], None)
_FORCE = setting("force", Annotated[bool, Param("Treat every frame, whatever the detector says.")], False)


def _same_parity(window: Window, parity: int) -> Window:
    return Window([frame.field(parity) for frame in window.frames], window.centre)


class Distant(NamedTuple):
    """How a filter saves memory on the old frames of its window, of which it needs only small by-products."""

    beyond: Callable[[Values], int]
    """The frames before the centre that it needs whole."""
    reduce: Callable[[Frame, Values], Frame]
    """What may stand for an older one, without changing any result."""


class Stage:
    """A declared filter or noise. Calling it applies it to one array and returns a new one."""

    def __init__(
        self,
        kind: Kind,
        function: Callable[..., Any],
        *,
        reach: Callable[[Values], tuple[int, int]] | None = None,
        check: Callable[[Values], None] | None = None,
        composite: bool = False,
        needs_clip: bool = False,
        fields: FieldWindow = _same_parity,
        detector: Detector | None = None,
        settings: dict[str, Setting] | None = None,
        distant: Distant | None = None,
    ) -> None:
        self.kind = kind
        self.function = function
        self.reach = reach
        self.check = check
        self.composite = composite
        self.needs_clip = needs_clip
        self.fields = fields
        self.detector = detector
        self.distant = distant
        self.name = self.__name__ = function.__name__
        # Before the parameters come the frame or window, and then a noise's seed or a detector's finding.
        leading = 0 if composite else 2 if kind == "noise" or detector else 1
        self.settings = settings_of(function, leading) if settings is None else settings
        if kind == "noise":
            self.settings["seed"] = _SEED
        if detector:
            self.settings["force"] = _FORCE
        self.description = inspect.getdoc(function) or ""
        lines = [f"{s.name}={s.default!r}: {s.param.help} ({s.allowed})" for s in self.settings.values()]
        self.__doc__ = "\n".join([self.description, "", *lines])

    @property
    def __signature__(self) -> inspect.Signature:
        """That of a call on an array, for `help` and a notebook's completion."""
        common = {"protect": None, "during": None} if self.kind == "filter" else {"frame": 0}
        defaults = {**{name: s.default for name, s in self.settings.items()}, **common}
        named = (inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=v) for name, v in defaults.items())
        return inspect.Signature([inspect.Parameter("image", inspect.Parameter.POSITIONAL_ONLY), *named])

    def __repr__(self) -> str:
        return f"<streamfilt {self.kind} {self.name}>"

    @property
    def summary(self) -> str:
        return self.description.partition("\n")[0]

    @property
    def live_values(self) -> dict[str, Any]:
        """The parameters that live work sets otherwise, as far as this stage declares them."""
        values: dict[str, Any] = {"lookahead": 0} if "lookahead" in self.settings else {}
        if "effort" in self.settings and "fast" in self.settings["effort"].choices:
            values["effort"] = "fast"
        return values

    @property
    def why_no_picture(self) -> str:
        return f"{self.name} compares each frame with its neighbours, so it cannot clean a single picture."

    def parse(self, key: Any, value: Any) -> Any:
        """One parameter's checked value."""
        if key == "protect" and self.kind == "filter":
            return Protection.parse(value)
        if key not in self.settings:
            if key == "during" and self.kind == "filter":
                return parse_ranges(value)
            names = [*self.settings, *(["protect", "during"] if self.kind == "filter" else [])]
            raise PipelineError(f"{self.name} has no parameter '{key}'. {suggest(key, names, 'It takes')}")
        return self.settings[key].parse(value)

    def bind(self, /, **given: Any) -> Step:
        """This stage with checked parameters, the rest at their defaults."""
        values = {name: s.default for name, s in self.settings.items()}
        values.update({key: self.parse(key, value) for key, value in given.items()})
        protection = values.pop("protect", None)
        during = None if "during" in self.settings else values.pop("during", None)  # a plug-in may have its own
        if self.check:
            self.check(values)
        return Step(self, values, protection, during, frozenset(given))

    def __call__(self, image: Any, /, **parameters: Any) -> Plane:
        if self.needs_clip:
            raise PipelineError(f'{self.why_no_picture} Give it a clip: sf.stream(frames, filters=["{self.name}"]).')
        index = 0
        if self.kind == "noise":
            index = replace(_SEED, name="frame", optional=False).parse(parameters.pop("frame", 0))
            if parameters.get("seed") is None:
                parameters["seed"] = secrets.randbits(63)
        steps = self.bind(**parameters).timed(Timecode()).parts()
        frame = Frame.from_array(image, index)
        for step in steps:
            frame = step.apply(Window((frame,)))
        return frame.to_array(image)


@dataclass(frozen=True)
class Step:
    """A stage with its parameters: one link of a chain."""

    stage: Stage
    values: Values
    protection: Protection | None = None
    during: tuple[Range, ...] | None = None
    chosen: frozenset[str] = field(default=frozenset(), compare=False)
    """The parameters that the user gave."""

    @property
    def name(self) -> str:
        return self.stage.name

    @property
    def reach(self) -> tuple[int, int]:
        """How many frames it needs before and after the one that it filters."""
        return self.stage.reach(self.values) if self.stage.reach else (0, 0)

    def with_values(self, **values: Any) -> Step:
        return replace(self, values={**self.values, **values})

    def for_live(self) -> Step:
        """This step for work that cannot wait: `lookahead` 0, and `effort` fast unless the user chose one."""
        hurried = self.stage.live_values.items()
        return self.with_values(**{key: v for key, v in hurried if key == "lookahead" or key not in self.chosen})

    def timed(self, timecode: Timecode) -> Step:
        """This step with the timecodes of `during` turned into seconds."""
        return replace(self, during=self.during and tuple(each.in_seconds(timecode) for each in self.during))

    def parts(self) -> list[Step]:
        """The steps that really run: itself, or those that a composite stands for."""
        if not self.stage.composite:
            return [self]
        parts = self.stage.function(**self.values)
        return [replace(part, protection=self.protection, during=self.during, chosen=self.chosen) for part in parts]

    def apply(self, window: Window) -> Frame:
        """The result for the frame at the centre of `window`."""
        frame = window.frame
        if self.stage.kind == "noise":
            values = dict(self.values)
            seed = values.pop("seed") or 0
            return self.stage.function(frame, seed, **values)
        if self.during and not any(each.holds(frame.time) for each in self.during):
            return frame
        window = _alike(window)
        if _has_fields(frame):
            fields = [self._filter(self.stage.fields(window, parity)) for parity in (0, 1)]
            result = replace(
                frame, planes=tuple(map(_weave, frame.planes, *(f.planes for f in fields))), notes=fields[0].notes
            )
        else:
            result = self._filter(window)
        return self.protection.restore(frame, result) if self.protection else result

    def examine(self, window: Window) -> Finding[Any]:
        """What the stage's detector finds at the centre of `window`, which is not repaired."""
        assert self.stage.detector
        window = _alike(window)
        if _has_fields(window.frame):
            window = self.stage.fields(window, 0)
        return self.stage.detector(window, self.values)

    def _filter(self, window: Window) -> Frame:
        if self.stage.detector:
            return self._detect_and_repair(self.stage.detector, window)
        return self.stage.function(window if self.stage.reach else window.frame, **self.values)

    def _detect_and_repair(self, detector: Detector, window: Window) -> Frame:
        finding = detector(window, self.values)
        values = dict(self.values)
        forced = values.pop("force")
        result = self.stage.function(window, finding, **values) if finding.amount or forced else window.frame
        return result.noting(**{detector.kind.name: finding.amount})


def _has_fields(frame: Frame) -> bool:
    return frame.interlaced and min(len(plane) for plane in frame.planes) > 1


def _alike(window: Window) -> Window:
    """The window, cut short where the size or format changes."""

    def run(others: Iterable[Frame]) -> int:
        return len(list(takewhile(window.frame.matches, others)))

    before, after = window.frames[: window.centre], window.frames[window.centre + 1 :]
    return window.around(0, run(reversed(before)), run(after))


def _weave(like: Plane, even: Plane, odd: Plane) -> Plane:
    plane = np.empty((len(like), even.shape[1]), even.dtype)
    plane[0::2], plane[1::2] = even, odd[: len(like) // 2]
    return plane


def frame_filter(*, check: Callable[[Values], None] | None = None) -> Callable[[Callable[..., Frame]], Stage]:
    """Declare `f(frame, *, parameters...) -> Frame`. `check` raises `PipelineError` for a bad combination."""
    return lambda function: Stage("filter", function, check=check)


def window_filter(
    reach: Callable[[Values], tuple[int, int]], *, needs_clip: bool = False, fields: FieldWindow = _same_parity
) -> Callable[[Callable[..., Frame]], Stage]:
    """Declare `f(window, *, parameters...) -> Frame`. `reach` gives the frames needed before and after.

    A filter that looks ahead takes a parameter `lookahead`, which `Step.for_live` sets to 0. One that
    `needs_clip` can do nothing for a single picture, and says so.
    """
    return lambda function: Stage("filter", function, reach=reach, needs_clip=needs_clip, fields=fields)


def detecting_filter(
    finds: NoiseKind,
    detect: Callable[..., Finding[Any]],
    reach: Callable[[Values], tuple[int, int]],
    *,
    needs_clip: bool = False,
    fields: FieldWindow = _same_parity,
    distant: Distant | None = None,
) -> Callable[[Callable[..., Frame]], Stage]:
    """Declare the repair `f(window, finding, *, parameters...) -> Frame` of a window filter that looks first.

    `detect(window, *, parameters...) -> Finding` runs on every frame, with those of the parameters that it names. The
    repair runs where that finds an amount, or everywhere under `force`, a parameter that the filter gets by itself.
    """
    detector = Detector(finds, detect)
    return partial(
        Stage, "filter", reach=reach, needs_clip=needs_clip, fields=fields, detector=detector, distant=distant
    )


def composite_filter(function: Callable[..., Sequence[Step]]) -> Stage:
    """Declare `f(*, parameters...) -> steps`: a filter that stands for a chain of others."""
    return Stage("filter", function, composite=True)


def noise_stage(function: Callable[..., Frame]) -> Stage:
    """Declare `f(frame, seed, *, parameters...) -> Frame`, drawn from `seed` and `frame.index` alone."""
    return Stage("noise", function)
