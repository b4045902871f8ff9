"""Motion-compensated kernel prediction and its detector: all that `weather` and `dirt` share. Begin at repair.py."""

from typing import Annotated, Literal

from ...core.parameters import Param

Effort = Annotated[Literal["fast", "best"], Param("`fast` takes about half the time, and leaves more behind.")]

AHEAD = 14
"""Frames that `weather` waits for, unless `lookahead` says fewer. Its background models then lie around the frame."""
Lookahead = Annotated[int | None, Param("The most future frames to wait for; 0 for live work.", 0, AHEAD)]
FULL_HD = 2_300_000
"""Pixels. A larger frame is decided on at a whole number of times smaller: 4K at 1080p."""
