"""Pixel formats: what each holds, the planar one that stands for it, and the nearest that an encoder takes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import av

_CHROMA = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411", (4, 4): "410"}


@dataclass(frozen=True)
class Layout:
    model: Literal["yuv", "rgb", "gray"]
    depth: int
    alpha: bool = False
    subsampling: tuple[int, int] = (1, 1)

    @property
    def planar(self) -> str:
        """The pixel format with one plane for each channel that holds this layout without loss.

        Grey with alpha has none, and stays interleaved.
        """
        for depth in (d for d in (8, 9, 10, 12, 14, 16) if d >= min(self.depth, 16)):
            tail = "" if depth == 8 else f"{depth}le"
            name = {
                "gray": f"ya{tail or 8}" if self.alpha else f"gray{tail}",
                "rgb": f"gbr{'a' * self.alpha}p{tail}",
                "yuv": f"yuv{'a' * self.alpha}{_CHROMA[self.subsampling]}p{tail}",
            }[self.model]
            if name in av.video.format.names:
                return name
        return Layout(self.model, self.depth, self.alpha).planar


@cache
def layout(name: str) -> Layout:
    form = av.VideoFormat(name, 16, 16)
    if form.has_palette:
        return Layout("rgb", 8, alpha=True)
    parts = form.components
    depth = max(part.bits for part in parts) if not form.is_bayer else 8 if name.endswith("8") else 16
    alpha = len(parts) in (2, 4)
    if len(parts) < 3:
        return Layout("gray", depth, alpha)
    if form.is_rgb or name.startswith("xyz"):
        return Layout("rgb", depth, alpha)
    return Layout("yuv", depth, alpha, (16 // form.chroma_width(16), 16 // form.chroma_height(16)))


def nearest(wanted: str, offered: Iterable[str]) -> str:
    """The offered format that loses least of `wanted`, and wastes least."""
    have = layout(wanted)

    def cost(name: str) -> tuple[float, ...]:
        other = layout(name)
        coarser = sum(max(0, b - a) for a, b in zip(have.subsampling, other.subsampling)) * (have.model != "gray")
        return (
            name != wanted or bool(re.search("f(16|32)", name)),
            name in ("pal8", "rgb8", "bgr8") or other.depth < 8 or bool(re.search(r"f(16|32)|bayer|xyz", name)),
            other.model == "gray" != have.model,
            have.alpha and not other.alpha,
            max(0, min(have.depth, 16) - other.depth),
            coarser,
            other.model != have.model,
            other.alpha != have.alpha,
            other.model == "yuv" and have.model == "gray" and other.depth != have.depth,
            other.depth,
            other.subsampling != have.subsampling,
            other.model != "rgb",
            name.startswith("yuvj"),
            name != other.planar,
        )

    return min((name for name in offered if av.VideoFormat(name).components), key=cost)


def losses(wanted: str, got: str, finer_is_fine: bool = False) -> list[str]:
    """What a picture loses between two pixel formats, in words. Alpha is not counted: it is often opaque."""
    old, new = layout(wanted), layout(got)
    finer = finer_is_fine and all(b <= a for a, b in zip(old.subsampling, new.subsampling))
    lost = {
        f"bit depth ({old.depth} becomes {new.depth})": new.depth < old.depth,
        "colour": new.model == "gray" != old.model,
        f"chroma format ({wanted} becomes {got})": old.model == new.model
        and old.subsampling != new.subsampling
        and not finer,
    }
    return [what for what, gone in lost.items() if gone]
