"""What the output shows: the result, or a comparison with what the filters were given."""

import numpy as np

from ...core.frame import Frame

REMOVED_GAIN = 4


def side_by_side(before: Frame, after: Frame) -> Frame:
    return after.with_planes(np.hstack(pair) for pair in zip(before.planes, after.planes))


def split(before: Frame, after: Frame) -> Frame:
    """The left half before the filters, the right half after."""
    share = after.width // 4 * 2 / after.width  # on an even column, so that chroma is cut at the same place
    cuts = (round(plane.shape[1] * share) for plane in after.planes)
    return after.with_planes(np.hstack((b[:, :x], a[:, x:])) for b, a, x in zip(before.planes, after.planes, cuts))


def removed(before: Frame, after: Frame) -> Frame:
    """What the filters took out, amplified, on black."""
    form = after.format
    planes = []
    for number, (old, new) in enumerate(zip(before.planes, after.planes)):
        low, high = form.extremes(number)
        change = np.subtract(old, new, dtype=np.int16 if form.depth == 8 else np.int32)
        shown = (form.peak + 1) // 2 + change if form.is_chroma(number) else low + np.abs(change) * REMOVED_GAIN
        planes.append(np.clip(shown, low, high).astype(new.dtype))
    return after.with_planes(planes)


def render(view: str, before: Frame, after: Frame) -> Frame:
    if view == "result":
        return after
    return {"side_by_side": side_by_side, "split": split, "removed": removed}[view](before, after)
