"""Interlaced frames as fields in their order in time. The order is read from the pictures, as FFmpeg's `idet` does.

A file's flag is often wrong, and where nothing moves the order does not matter.
"""

from itertools import pairwise

from ..core.frame import Window
from .vectors_and_cuts import change


class Fields(Window):
    """A window in which every other picture has the centre's parity."""


def both_fields(window: Window, parity: int) -> Window:
    """All the fields of the window, around the centre frame's field of this `parity`."""
    pairs = [(frame.field(0), frame.field(1)) for frame in window.frames]
    if not pairs[0][0].matches(pairs[0][1]):  # an odd height
        return Window([pair[parity] for pair in pairs], window.centre)
    # The later field of one frame is half a frame from the earlier field of the next; the other two are three halves.
    first = int(sum(change(b[0], a[1]) - change(b[1], a[0]) for a, b in pairwise(pairs)) > 0)
    return Fields([pair[p] for pair in pairs for p in (first, 1 - first)], 2 * window.centre + (parity != first))
