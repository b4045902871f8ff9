"""The rectangles for `protect` and the ranges for `during`, which the page keeps apart from the filters."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..core.during import Range
from ..core.parameters import show
from ..core.protect import Protection, Rectangle, parse_rectangle
from ..core.stage import Step
from ..core.timecode import Timecode
from ..errors import PipelineError

ACTIONS = ("protect", "during", "remark", "unmark")
_MOST = 200
_ids = itertools.count(1)


@dataclass(frozen=True)
class Mark:
    id: int
    value: Rectangle | Range
    card: int | None = None
    """The filter that it is for. Without one it is for all, those added later too."""


def lifted(filters: Mapping[int, Step]) -> list[Mark]:
    """The marks of each card's step. One that all the steps have is for all."""
    own: dict[int, list[Rectangle | Range]] = {
        card: [*(step.protection.rectangles if step.protection else ()), *(step.during or ())]
        for card, step in filters.items()
    }
    pairs = ((v, None if all(v in other for other in own.values()) else card) for card in own for v in own[card])
    return [Mark(next(_ids), value, card) for value, card in dict.fromkeys(pairs)]


def marked(step: Step, card: int, marks: Sequence[Mark]) -> Step:
    """A filter's step with the marks that are for it, in place of its own. Its mask pictures stay."""
    values = dict.fromkeys(mark.value for mark in marks if mark.card in (None, card))
    protection = replace(step.protection or Protection(), rectangles=tuple(v for v in values if isinstance(v, tuple)))
    ranges = () if "during" in step.stage.settings else tuple(v for v in values if isinstance(v, Range))
    kept = protection.rectangles or protection.files or protection.masks
    return replace(step, protection=protection if kept else None, during=ranges or None)


def edited(marks: Sequence[Mark], request: Mapping[str, Any], cards: Sequence[int], timecode: Timecode) -> list[Mark]:
    """The marks after one of the `ACTIONS`. `cards` are the filters that a mark can be for."""

    def parsed(kind: str) -> Rectangle | Range:
        if kind == "protect":
            return parse_rectangle(request.get("value"))  # and never a mask, which would name a file
        (found := Range.parse(request.get("value"))).in_seconds(timecode)
        return found

    if (action := request["do"]) in ("protect", "during"):
        if len(marks) >= _MOST:
            raise PipelineError(f"The limit is {_MOST} rectangles and ranges. Remove one first.")
        return [*marks, Mark(next(_ids), parsed(action))]
    old = next((mark for mark in marks if mark.id == request.get("mark")), None)
    if old is None:
        raise PipelineError("That rectangle or range is no longer there.")
    if action == "unmark":
        return [mark for mark in marks if mark is not old]
    if (card := request.get("card", old.card)) not in (None, *cards):
        raise PipelineError(f"There is no filter {show(card)} in the chain.")
    new = Mark(old.id, parsed(_kind(old)) if "value" in request else old.value, card)
    return [new if mark is old else mark for mark in marks]


def _kind(mark: Mark) -> str:
    return "during" if isinstance(mark.value, Range) else "protect"


def described(mark: Mark, timecode: Timecode) -> dict[str, Any]:
    """For the page. `sides` are a rectangle's x, y, width and height, or a range's start and end in seconds."""
    sides: Sequence[float]
    if isinstance(mark.value, Range):
        timed = mark.value.in_seconds(timecode)
        text, sides = timed.text, (max(0, float(timed.start)), min(float(timed.end), 1e12))  # JSON has no infinity
    else:
        text, sides = "{2}x{3}+{0}+{1}".format(*mark.value), mark.value
    return {"id": mark.id, "kind": _kind(mark), "card": mark.card, "text": text, "sides": sides}
