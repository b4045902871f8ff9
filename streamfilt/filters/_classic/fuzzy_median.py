"""Tamaru and Onizawa's fuzzy median."""

from typing import Annotated

from ...core.frame import Frame
from ...core.parameters import Param
from ...core.stage import Values, frame_filter
from ...errors import PipelineError
from .._shared.fuzzy_ramp import make_ramp
from .._shared.median3x3 import median_a
from .._shared.median3x3_recursive import median_b
from .median import Method


def _check(values: Values) -> None:
    if values["t1"] > values["t2"]:
        raise PipelineError(f"t1 is {values['t1']:g}, above t2, which is {values['t2']:g}. Lower t1 or raise t2.")


@frame_filter(check=_check)
def fuzzy_median(
    frame: Frame,
    *,
    method: Method = "B",
    t1: Annotated[float, Param("A sample within this of all its neighbours is kept.", 0, 255)] = 15,
    t2: Annotated[float, Param("A sample this far from any neighbour becomes the median.", 0, 255)] = 30,
) -> Frame:
    """Samples move towards their 3×3 median by how far they stand out.

    Smooth areas stay as they are; strong edges and fine texture are softened as by `median`. `t1=15, t2=30` gives the
    least error and `30, 70` the best sharpness. It suits one-sample impulses: for real rain and snow, use `weather`.
    After Tamaru and Onizawa, "Noise Reduction Using Fuzzy Median Filter for Color Image", 2016.
    """
    form = frame.format
    ramp = make_ramp(t1 * form.unit, t2 * form.unit, form.depth)
    return frame.with_planes((median_a if method == "A" else median_b)(plane, ramp) for plane in frame.planes)
