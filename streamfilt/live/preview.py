"""The pictures that the page is sent: one image for each pane, as Motion JPEG or, for a still, as PNG."""

from __future__ import annotations

from collections.abc import Iterable

import cv2

from ..core.frame import Frame, Plane
from ..core.frame_in_flight import Item
from ..media.frame_conversion import to_display
from ..media.write import views
from ..report.pictures import shrink

PANES = {"compare": ("before", "after"), "result": ("after",), "removed": ("removed",)}
"""The pictures that each view of the page needs."""
_QUALITY = 88  # libjpeg's scale of 0 to 100
_LONGEST_SIDE = 1920  # pixels; larger frames are scaled down


def _pane(name: str, item: Item) -> Frame:
    return (
        views.removed(item.before, item.frame) if name == "removed" else item.before if name == "before" else item.frame
    )


def _bgr(frame: Frame, careful: bool = False) -> Plane:
    return cv2.cvtColor(to_display(frame, careful), cv2.COLOR_RGB2BGR)


def jpegs(item: Item, names: Iterable[str]) -> dict[str, bytes]:
    made = {}
    for name in names:
        pixels = shrink(_bgr(_pane(name, item)), _LONGEST_SIDE)
        made[name] = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_QUALITY, _QUALITY])[1].tobytes()
    return made


def _png(item: Item, names: Iterable[str]) -> bytes:
    """Panes side by side at full size, in the colours with which `run` writes a picture."""
    return cv2.imencode(".png", cv2.hconcat([_bgr(_pane(name, item), careful=True) for name in names]))[1].tobytes()


def pngs(item: Item, names: Iterable[str]) -> dict[str, bytes]:
    return {name: _png(item, [name]) for name in names}


def snapshot(item: Item, view: str) -> bytes:
    return _png(item, PANES[view])
