"""The veil of a shot: the frames' own estimates, averaged over a window that ends at a cut."""

from functools import partial

import numpy as np

from ...core.array_types import Counts, FloatStack
from ...core.frame import Frame, Window
from .cells import Grid, measure
from .estimator import SMOOTHING, Veil, blurred, estimate

RADIUS = 12  # frames; half a second hides the estimates' jitter, and still follows a pan
CUT = 0.45  # change over contrast: adjacent frames seldom reach 0.25, and unrelated pictures exceed 0.5
LEAST_CONTRAST = 0.01  # so that grain on a blank picture is no cut
MOST_FLICKER = 0.02  # a greater change of brightness is something that moves, and following it would leave a trail
_READING = "dehaze.reading"


def steady_veil(window: Window) -> Veil:
    window = window.around(0, RADIUS, RADIUS)
    readings = [_reading(frame) for frame in window.frames]
    lumas = np.array([luma for luma, _ in readings])
    shots = _shot_numbers(lumas)
    # The weights taper, so that a frame which enters or leaves the window gives no jolt.
    distances = np.abs(np.arange(len(readings)) - window.centre)
    weights = np.where(shots == shots[window.centre], RADIUS + 1 - distances, 0).astype(np.float32)
    parts = zip(*(veil for _, veil in readings))
    opacity, airlight, blueness, certainty = (np.average(part, axis=0, weights=weights) for part in parts)
    # The gain would multiply the footage's own flicker, so the airlight flickers along with it.
    flicker = lumas[window.centre] - np.average(lumas, axis=0, weights=weights)
    airlight += blurred(flicker.clip(-MOST_FLICKER, MOST_FLICKER), 2 * SMOOTHING)
    return Veil(opacity, airlight, blueness, float(certainty))


def fields_with_one_veil(window: Window, parity: int) -> Window:
    """Fields that carry their whole frames' readings. Their own would differ a little, and stripe the picture."""
    fields = [frame.field(parity) for frame in window.frames]
    for field, frame in zip(fields, window.frames):
        field.memo(_READING, partial(_reading, frame))
    return Window(fields, window.centre)


def _shot_numbers(lumas: FloatStack) -> Counts:
    """For each frame, the cuts before it. A change is judged against the contrast, of which haze leaves little."""
    changes = np.abs(np.diff(lumas, axis=0)).mean(axis=(1, 2))
    contrasts = np.maximum(lumas.std(axis=(1, 2)), LEAST_CONTRAST)
    cuts = changes > CUT * np.minimum(contrasts[:-1], contrasts[1:])
    return np.cumsum([0, *cuts])


def _reading(frame: Frame) -> tuple[Grid, Veil]:
    """The luma of the frame's cells, and its own veil."""

    def compute() -> tuple[Grid, Veil]:
        cells = measure(frame)
        return cells.luma, estimate(cells, frame.rotation)

    return frame.memo(_READING, compute)
