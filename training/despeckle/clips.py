"""Short clips with and without impulses, made from crops of dry footage and from drawings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.random import Generator

import streamfilt as sf
from streamfilt.core.frame import Format, Frame, Plane, Window

from ..scenes.canvas import between, chance
from ..scenes.recording import encoded
from ..scenes.scenery import Footage

SIDE, LENGTH = 160, 5
_CROPS_EACH, _CLIPS_TO_A_DRAWING = 48, 7


def crops(random: Generator, clips: Sequence[Path]) -> list[Plane]:
    """Runs of `LENGTH` small RGB pictures, from the clips and from some dead-leaves drawings."""
    found = []
    for path in [*clips, *[None] * (len(clips) // _CLIPS_TO_A_DRAWING)]:
        footage = Footage.read(path) if path else Footage.dead_leaves(random)
        found += [_crop(random, footage) for _ in range(_CROPS_EACH)]
    return found


def _crop(random: Generator, footage: Footage) -> Plane:
    # The smaller of two sizes and the busiest of a few places: most compressed footage is softer than a photograph.
    pictures = min((footage.sized(random, (SIDE, SIDE)) for _ in range(2)), key=lambda run: run[0][0].size)
    first = random.integers(max(len(pictures) - LENGTH, 0) + 1)
    run = [pictures[min(first + step, len(pictures) - 1)] for step in range(LENGTH)]
    spare = np.maximum(np.subtract(run[0][0].shape, SIDE), 0) // 2
    places = random.integers(0, spare + 1, (random.choice([1, 3, 8]), 2))

    def part(plane: Plane, place: Plane, scale: int) -> Plane:
        return plane[scale * place[0] :, scale * place[1] :][: scale * SIDE // 2, : scale * SIDE // 2]

    place = max(places, key=lambda place: cv2.Laplacian(part(run[0][0], place, 2), cv2.CV_16S).std())
    parts = (
        [cv2.resize(part(y, place, 2), (SIDE, SIDE)), cv2.resize(part(uv, place, 1), (SIDE, SIDE))] for y, uv in run
    )
    return np.array([cv2.cvtColor(np.dstack(planes), cv2.COLOR_YUV2RGB) for planes in parts])


def _layer(random: Generator, pool: Sequence[Plane], count: int) -> list[Plane]:
    """`count` float pictures of one crop, at another exposure and sharpness. It moves as filmed, or is warped."""
    run = pool[random.integers(len(pool))][:count]
    filmed = count > 1 and chance(random, 0.5) and not np.array_equal(run[0], run[-1])
    run = np.rot90(run if filmed else run[:1], random.integers(4), (1, 2))[..., random.permutation(3)]
    curves = (np.arange(256.0)[:, None] / 255) ** (random.uniform(0.6, 1.4) * random.uniform(0.85, 1.15, 3))
    table = np.float32(255 * curves * random.uniform(0.75, 1.25))[:, None]
    images = [cv2.LUT(np.ascontiguousarray(image), table) for image in run]
    if chance(random, 0.35):
        amount, width = random.uniform(-0.7, 1.2), random.uniform(0.7, 1.5)
        images = [image + amount * (image - cv2.GaussianBlur(image, (0, 0), width)) for image in images]
    if len(images) == count:
        return images
    grid = np.float32(np.mgrid[:SIDE, :SIDE][::-1].transpose(1, 2, 0))
    bends = random.normal(0, random.choice([0, 0.1, 0.4, 1]), (random.choice([2, 6, 16]),) * 2 + (2,))
    flow = np.float32(cv2.resize(bends, (SIDE, SIDE)) + random.normal(0, random.choice([0.05, 1, 3]), 2))
    times = range(-(count // 2), count - count // 2)
    return [cv2.remap(images[0], grid + t * flow, None, cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT) for t in times]


def _lettering(random: Generator) -> Plane:
    """How far some text and a line cover each sample."""
    cover = np.zeros((SIDE, SIDE), np.uint8)
    one, other = random.integers(0, SIDE, (2, 2)).tolist()
    words = "".join(random.choice(list("aabcdeefghiijklmnoprsttuwxyzABEHKMORSW0123456789.,:-    "), 24))
    size, bold = random.uniform(0.35, 0.9), 1 + chance(random, 0.25)
    cv2.putText(cover, words[: random.integers(4, 25)], (one[0] // 3, one[1]), 0, size, (255,), bold)
    if chance(random, 0.3):
        end = [other, (one[0], other[1]), (other[0], one[1])][random.integers(3)]
        cv2.line(cover, one, end, (255,), 1, cv2.LINE_AA)
    if chance(random, 0.3):  # strokes one pixel thin, which not every version of OpenCV has a font for
        left, top = random.integers(0, SIDE, 2)
        for x in range(left // 3, left + 30, random.integers(7, 12)):
            corners = random.integers(0, 3, (random.integers(3, 7), 2)) * (3, 5)
            cv2.polylines(cover, [np.int32(corners + np.array([x, top]))], False, (255,))
    return np.float32(cover > 110 if chance(random, 0.5) else cover / 255)[..., None]


def _scene(random: Generator, pool: Sequence[Plane], count: int, graphic: float) -> list[Plane]:
    """Clean RGB pictures. With the chance `graphic` they have clipped areas, bars and text."""
    images = _layer(random, pool, count)
    if count > 1 and chance(random, 0.3):
        start, speed = random.uniform(0, SIDE, 2), random.normal(0, 5, 2)
        for t, (image, front) in enumerate(zip(images, _layer(random, pool, count))):
            disc = cv2.circle(np.zeros((SIDE, SIDE), np.uint8), np.int32(start + t * speed).tolist(), 45, (1,), -1)
            image[disc > 0] = front[disc > 0]
    if chance(random, 0.55):
        grain, channels = between(random, 0.5, 4), random.choice([1, 3])
        images = [image + grain * random.standard_normal((SIDE, SIDE, channels), np.float32) for image in images]
    if chance(random, graphic):
        if chance(random, 0.4):
            black, gain = random.uniform(0, 70), random.uniform(1, 2.5)
            images = [np.clip((image - black) * gain, 0, 255) for image in images]
        if chance(random, 0.5):
            rows, level = random.integers(10, 80), 255 * chance(random, 0.25)
            for image in images:
                image[-rows:] = level
        for _ in range(random.integers(0, 5)):
            ink = [(255,) * 3, (255,) * 3, (0,) * 3, random.integers(0, 256, 3)][random.integers(4)]
            cover = _lettering(random)
            images = [image + cover * (np.float32(ink) - image) for image in images]
    return [np.ascontiguousarray(np.clip(np.rint(image), 0, 255), np.uint8) for image in images]


def _as_yuv(image: Plane) -> Frame:
    flat = cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb).astype(np.float32)
    chroma = (cv2.resize(flat[..., c], (SIDE // 2,) * 2, interpolation=cv2.INTER_AREA) for c in (2, 1))
    planes = (16 + flat[..., 0] * 219 / 255, *(128 + (c - 128) * 224 / 255 for c in chroma))
    return Frame(tuple(np.rint(plane).astype(np.uint8) for plane in planes), Format("yuv", 8, False))


def _as_gray(image: Plane) -> Frame:
    return Frame.from_array(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY))


def _through_h264(frames: Sequence[Frame], crf: int) -> list[Frame]:
    clip = np.array([frame.planes[0] for frame in frames]), np.array([frame.planes[1:] for frame in frames])
    luma, chroma = encoded(clip, "libx264", {"crf": str(crf), "preset": "veryfast"})
    return [frames[0].with_planes([y, *uv]) for y, uv in zip(luma, chroma)]


def _through_jpeg(image: Plane, quality: int) -> Frame:
    flip = np.s_[..., ::-1] if image.ndim == 3 else np.s_[...]
    packed = cv2.imencode(".jpg", image[flip], [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return Frame.from_array(cv2.imdecode(packed, cv2.IMREAD_UNCHANGED)[flip])


def spoilt(random: Generator, pool: Sequence[Plane], count: int, family: str) -> tuple[list[Frame], list[Frame]]:
    """`count` frames, clean and with impulses of one family."""

    def add(stage: Any, frames: Sequence[Frame], **values: float) -> list[Frame]:
        return [stage.bind(seed=int(random.integers(1, 2**31)), **values).apply(Window([frame])) for frame in frames]

    images = _scene(random, pool, count, 0.9 if family == "extreme" else 0.25)
    kinds = [sf.noise.salt_pepper, sf.noise.impulse, sf.noise.uniform]
    if family != "smeared":
        kind, most = (kinds[2], 0.75) if family == "uniform" else (kinds[random.integers(2)], 0.92)
        density = random.uniform(0.1, most) if chance(random, 0.5) else between(random, 0.002, 0.2)
        clean = list(map([_as_gray, Frame.from_array, _as_yuv][random.choice(3, p=[0.55, 0.3, 0.15])], images))
        if chance(random, 0.1):
            clean = add(sf.noise.gaussian, clean, sigma=random.uniform(3, 20))
        return clean, add(kind, clean, density=density)
    density = between(random, 0.007, 0.14) if chance(random, 0.5) else random.uniform(0.04, 0.4)
    ways = ["subsampled", "subsampled H.264", "H.264", "colour JPEG", "grey JPEG", "grain"]
    way = random.choice(ways, p=[0.18, 0.18, 0.2, 0.11, 0.28, 0.05])
    source = _as_yuv if way == "H.264" else _as_gray if way in ("grey JPEG", "grain") else Frame.from_array
    clean = list(map(source, images))
    noisy = add(kinds[random.integers(3)], clean, density=density)
    if way.startswith("subsampled"):
        clean, noisy = list(map(_as_yuv, images)), [_as_yuv(np.dstack(frame.planes)) for frame in noisy]
    if way.endswith("H.264"):
        return clean, _through_h264(noisy, random.integers(14, 32))
    if way.endswith("JPEG"):
        quality = int(random.integers(40, 98))
        return clean, [_through_jpeg(np.dstack(frame.planes).squeeze(), quality) for frame in noisy]
    return clean, add(sf.noise.gaussian, noisy, sigma=random.uniform(2, 15)) if way == "grain" else noisy
