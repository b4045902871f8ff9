"""What a filter that looks before it repairs declares: its kind of noise, the words for that, and its detector."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .frame import Window

Details = TypeVar("Details")


@dataclass(frozen=True)
class NoiseKind:
    """A kind of noise, as `analyze`, the log, the summary, the report and the live page speak of it."""

    name: str
    """Its key in the log, in JSON and in `Frame.notes`. Programs read it, so it never changes."""
    title: str
    """Such as "Rain or snow"."""
    phrase: str
    """What follows "Found", with one format field for the amount: "dirt over {:.2%} of the picture"."""
    colour: str = "#8f87d8"
    """Of its spans on a timeline."""
    notable: float = 0.0
    """`analyze` reports it, and suggests its filter, only for more than this amount."""
    variety_key: str = ""
    """For a noise that comes in varieties, the key under which `analyze --json` gives `Finding.variety`."""

    @classmethod
    def called(cls, name: str) -> NoiseKind:
        """A kind with no words but its name."""
        words = name.replace("_", " ")
        return cls(name, words.capitalize(), words.replace("{", "{{").replace("}", "}}") + " {:.3g}")

    def described(self, amount: float) -> str:
        return self.phrase.format(amount)

    def figure(self, amount: float) -> str:
        """The amount alone, as the phrase writes it."""
        return re.findall(r"\{[^{}]*\}", self.phrase)[0].format(amount)


@dataclass(frozen=True)
class Finding(Generic[Details]):
    """What a detector makes of the frame at the centre of its window."""

    amount: float
    """How much of the noise there is. At 0 the frame is left alone, unless `force` is set."""
    details: Details
    """Whatever else the detector has worked out for the repair."""
    variety: str = "none"


class Detector:
    """A function `(window, *, parameters...) -> Finding`, with the kind of noise that it looks for."""

    def __init__(self, kind: NoiseKind, function: Callable[..., Finding[Any]]) -> None:
        self.kind = kind
        self.function = function
        self.parameters = list(inspect.signature(function).parameters)[1:]
        """Those of the filter's parameters that it is given, which may include `force`."""

    def __call__(self, window: Window, values: Mapping[str, Any]) -> Finding[Any]:
        return self.function(window, **{name: values[name] for name in self.parameters})
