"""Katircioglu's noise adaptive and similarity based switching median (NASBSM), 2018."""

from typing import Annotated, Literal

import numpy as np

from ...core.frame import Frame
from ...core.parameters import Param
from ...core.stage import frame_filter
from .._shared.suspect_masks import output_for, pad
from .._shared.switching_medians import REACH, SIMILARITY, WHOLE, growing_median, weigh_repairs
from .._shared.switching_parameters import FoundHigh, FoundLow, check_order
from .nafsm import salt_and_pepper


@frame_filter(check=check_order)
def nasbsm(
    frame: Frame,
    *,
    similarity: Annotated[
        Literal["repaired", "noisy"],
        Param("Where similarity is taken. The paper prints noisy, which leaves salt on dark areas."),
    ] = "repaired",
    low: FoundLow = None,
    high: FoundHigh = None,
) -> Frame:
    """Switching median for salt and pepper, weighted by how alike a sample and its neighbours are.

    It finds the noise and takes its medians as `nafsm` does, and scores the same. Having no ramp, it replaces
    nearly every suspect: in a noisy frame, a true black or white area is painted over from its upper edge.

    Katircioglu, "Noise Adaptive and Similarity Based Switching Median Filter for Salt & Pepper Noise", BAJECE, 2018.
    """
    planes = list(frame.planes)
    whole = np.float32(9 * frame.format.peak)
    for number, plane in enumerate(frame.planes):
        if marked := salt_and_pepper(frame, number, low, high):
            out = planes[number] = output_for(plane)
            if similarity == "noisy":
                growing_median(*marked, out, SIMILARITY, np.float32(0), whole)
            else:
                growing_median(*marked, out, WHOLE, np.float32(0), np.float32(1))
                weigh_repairs(marked[0], pad(out, REACH), out, whole)
    return frame.with_planes(planes)
