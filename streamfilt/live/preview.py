"""The pictures that the page is sent: one image for each pane, as Motion JPEG or, for a still, as PNG."""

from __future__ import annotations

from collections.abc import Iterable

import cv2

from ..core.frame import Frame
from ..core.frame_in_flight import Item
from ..media.frame_conversion import to_display
from ..media.write import views
from ..report.pictures import shrink

PANES = {"compare": ("before", "after"), "result": ("after",), "removed": ("removed",)}
"""The pictures that each view of the page needs."""
_QUALITY = 88  # libjpeg's scale of 0 to 100
_LONGEST_SIDE = 1920  # pixels; larger frames are scaled down


def _pane(name: str, item: Item) -> Frame:
    if name == "removed":
        return views.removed(item.before, item.frame)
    return item.before if name == "before" else item.frame


def jpegs(item: Item, names: Iterable[str]) -> dict[str, bytes]:
    untouched = all(old is new for old, new in zip(item.before.planes, item.frame.planes))
    made: dict[str, bytes] = {}
    for name in names:
        twin = {"before": "after", "after": "before"}.get(name)
        made[name] = made[twin] if untouched and twin in made else _jpeg(_pane(name, item))
    return made


def _jpeg(frame: Frame) -> bytes:
    pixels = shrink(to_display(frame, order="bgr24"), _LONGEST_SIDE)
    return cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()


def _png(item: Item, names: Iterable[str]) -> bytes:
    """Panes side by side at full size, in the colours with which `run` writes a picture."""
    rgb = cv2.hconcat([to_display(_pane(name, item), careful=True) for name in names])
    return cv2.imencode(".png", cv2.cvtColor(rgb, cv2.COLOR_RGB2BGR))[1].tobytes()


def pngs(item: Item, names: Iterable[str]) -> dict[str, bytes]:
    return {name: _png(item, [name]) for name in names}


def snapshot(item: Item, view: str) -> bytes:
    return _png(item, PANES[view])
