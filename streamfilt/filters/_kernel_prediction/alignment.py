"""Step one: choose the neighbouring frames, and align them to the one that is being repaired."""

from collections.abc import Sequence

from ... import motion
from ...core.frame import Plane, Window
from ...motion import Neighbour
from ...motion.neighbouring_frames import Shrunk

SLOTS = 8
"""How many neighbours are compared: two halves, which are the past and the future if the shot has both."""


def choose(window: Window, radius: int, fine: bool = False) -> list[Neighbour]:
    """`SLOTS` neighbours; none if the shot has no other frame. The halves take turns, and begin with their nearest.

    Near ones align best, and slow flakes have left the far ones. Where one side of the shot is short, the other reaches
    beyond `radius` to make up for it. If there are still too few, some count twice.
    """
    reach = max(radius, SLOTS)
    offsets = [neighbour.offset for neighbour in motion.neighbours(window, reach, reach)]
    within_radius = sum(abs(offset) <= radius for offset in offsets)
    offsets = offsets[: max(within_radius, min(2 * radius, SLOTS))]
    if not offsets:
        return []

    # Asked for again, so that no motion is found for frames beyond those.
    tracked = motion.neighbours(window, max(radius, -min(offsets)), max(radius, max(offsets)), fine=fine)
    found = [neighbour for neighbour in tracked if neighbour.offset in offsets] or tracked
    if not found:
        return []
    if len(found) > SLOTS:
        middle = 4 + (len(found) - SLOTS) // 4 * 2
        chosen = [*found[:4], *found[middle : middle + 2], *found[-2:]]
    else:
        chosen = [found[-1 - slot % len(found)] for slot in range(SLOTS)]

    mostly_future = sum(neighbour.offset for neighbour in chosen) > 0
    chosen.sort(key=lambda neighbour: neighbour.offset, reverse=mostly_future)
    first, second = (sorted(half, key=lambda neighbour: abs(neighbour.offset)) for half in (chosen[:4], chosen[4:]))
    return [neighbour for pair in zip(first, second) for neighbour in pair]


def layout(chosen: Sequence[Neighbour]) -> tuple[float, float]:
    """How one-sided the neighbours are, and how many count twice: both from 0 to 1."""
    balance = sum(1 if neighbour.offset > 0 else -1 for neighbour in chosen)
    distinct = len({neighbour.offset for neighbour in chosen})
    return abs(balance) / SLOTS, 1 - distinct / SLOTS


def align(
    chosen: Sequence[Neighbour], pictures: Sequence[Plane], centre: Plane, out: Sequence[Plane], shrunk: Shrunk = 0
) -> None:
    """Fill `out` with the neighbours' `pictures`, aligned. What a pan hides from one half comes from the other."""
    for slot, neighbour in enumerate(chosen):
        first = chosen.index(neighbour)
        if first < slot:
            out[slot][:] = out[first]
        else:
            neighbour.align(pictures[slot], shrunk, out[slot])
    for slot, neighbour in reversed(list(enumerate(chosen))):
        opposite = 1 - slot % 2
        saw_more = chosen[opposite].offset / neighbour.offset < 1
        neighbour.fill_unseen(out[slot], out[opposite] if saw_more else centre, shrunk)
