"""The `auto` filter: the four filters that find their own noise, in the order in which they help each other."""

from typing import Annotated, Literal

from ..core.parameters import Param
from ..core.stage import Step, composite_filter
from ._denoise import denoise
from ._despeckle import despeckle
from ._dirt import dirt
from ._kernel_prediction import AHEAD
from ._weather import weather

FLOOR = 2
"""The σ up to which noise counts as the grain of clean footage."""


@composite_filter
def auto(
    *,
    lookahead: Annotated[int | None, Param("The most future frames for each part; 0 for live work.", 0, AHEAD)] = None,
    effort: Annotated[
        Literal["fast", "best"], Param("That of `dirt` and `weather`. `despeckle` always runs at its `fast`.")
    ] = "best",
) -> list[Step]:
    """Finds which of impulses, dirt, weather and sensor noise each shot holds, and removes just those."""
    steps = [despeckle.bind(), dirt.bind(effort=effort), weather.bind(effort=effort), denoise.bind(floor=FLOOR)]
    if lookahead is None:
        return steps
    return [step.with_values(lookahead=min(lookahead, step.reach[1])) for step in steps]
