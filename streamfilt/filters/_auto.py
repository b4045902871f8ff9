"""The `auto` filter: the three filters that find their own noise, in the order in which they help each other."""

from typing import Annotated

from ..params import Param
from ..stage import Step, composite_filter
from ._despeckle import despeckle
from ._weather import weather


@composite_filter
def auto(
    *, lookahead: Annotated[int | None, Param("The most future frames for each part; 0 for live work.", 0, 12)] = None
) -> list[Step]:
    """Finds which of impulses, weather and sensor noise each shot holds, and removes just those."""
    steps = [despeckle.bind(), weather.bind(lookahead=lookahead)]
    if lookahead is not None:
        steps[0] = despeckle.bind(lookahead=min(lookahead, steps[0].values["lookahead"]))
    return steps
