"""The plain median."""

from typing import Annotated, Literal

from ....core.frame import Frame
from ....core.parameters import Param
from ....core.stage import Values, frame_filter
from ....errors import PipelineError
from ..._shared.median3x3 import median_a
from ..._shared.median3x3_recursive import median_b
from .large_window import large_median

Method = Annotated[
    Literal["A", "B"],
    Param("A reads each window from the input. B scans in raster order and reuses its outputs, for dense noise."),
]


def _check(values: Values) -> None:
    if values["method"] == "B" and values["size"] != 3:
        raise PipelineError(f"size cannot be {values['size']} with method B, which is 3×3. Use method A, or size 3.")


@frame_filter(check=_check)
def median(
    frame: Frame,
    *,
    method: Method = "A",
    size: Annotated[
        int, Param("The window's side. Larger removes denser noise, and more detail.", 1, 255, odd=True)
    ] = 3,
) -> Frame:
    """Every sample becomes the median of its window.

    It removes sparse impulses, and with them thin lines, corners and fine texture. Method B also drags edges a little
    down and to the right. Borders are replicated.
    """
    if size == 3:
        return frame.with_planes(map(median_a if method == "A" else median_b, frame.planes))
    return frame if size == 1 else frame.with_planes(large_median(plane, size) for plane in frame.planes)
