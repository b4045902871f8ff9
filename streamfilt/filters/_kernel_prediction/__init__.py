"""Motion-compensated kernel prediction and its detector: all that `weather` and `dirt` share."""

from typing import Annotated, Literal

from ...core.parameters import Param
from ...core.stage import Values

Effort = Annotated[
    Literal["fast", "best"], Param("`fast` looks once, at no more than 540p, and leaves more of what is thin.")
]
Lookahead = Annotated[int | None, Param("The most future frames to wait for; 0 for live work.", 0, 12)]

_BEFORE, _AFTER = 29, 10
"""Frames that a decision draws on: enough for four of the detector's readings."""


def reach(values: Values) -> tuple[int, int]:
    after = max(_AFTER, values.get("radius", 0))
    return _BEFORE, after if values["lookahead"] is None else min(values["lookahead"], after)
