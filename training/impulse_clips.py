"""Short clips with and without impulses, made from drawings and from the photographs that scikit-image ships."""

from fractions import Fraction
from functools import cache
from pathlib import Path

import av
import cv2
import numpy as np
import skimage.data

import streamfilt as sf
from streamfilt.core.frame import Format, Frame, Window

SIDE = 192
PHOTOGRAPHS = {
    "astronaut.png": 3, "camera.png": 2, "coffee.png": 2, "chelsea.png": 1, "coins.png": 1, "motorcycle_left.png": 2,
    "rocket.jpg": 1, "ihc.png": 1, "brick.png": 1, "grass.png": 1, "gravel.png": 1, "moon.png": 1, "page.png": 1,
    "text.png": 1, "retina.jpg": 1,
}  # fmt: skip
"""How often each is drawn."""


@cache
def photograph(name):
    return cv2.imread(str(Path(skimage.data.__file__).parent / name))


def layer(random, count):
    """Part of a photograph at some scale and exposure, as `count` float pictures in which it drifts and bends."""
    source = photograph(random.choice([name for name, times in PHOTOGRAPHS.items() for _ in range(times)]))
    side = min(int(SIDE * random.choice([0.6, 0.8, 1, 1, 1, 1.4, 2])), *source.shape[:2])
    top, left = (random.integers(whole - side + 1) for whole in source.shape[:2])
    how = cv2.INTER_AREA if side > SIDE else cv2.INTER_CUBIC
    image = cv2.resize(source[top : top + side, left : left + side], (SIDE, SIDE), interpolation=how)
    image = np.rot90(image, random.integers(4))[..., random.permutation(3)]
    image = np.float32(255 * (image / 255) ** random.uniform(0.6, 1.5) * random.uniform(0.7, 1.2))
    grid = np.float32(np.mgrid[:SIDE, :SIDE][::-1].transpose(1, 2, 0))
    bends = random.normal(0, random.choice([0, 0.1, 0.4, 1]), (random.choice([2, 6, 16]),) * 2 + (2,))
    flow = np.float32(cv2.resize(bends, (SIDE, SIDE)) + random.normal(0, random.choice([0.05, 1, 3]), 2))
    times = range(-(count // 2), count - count // 2)
    return [cv2.remap(image, grid + t * flow, None, cv2.INTER_LANCZOS4, None, cv2.BORDER_REFLECT) for t in times]


def lettering(random):
    """How far some text and a line cover each sample."""
    cover = np.zeros((SIDE, SIDE), np.uint8)
    one, other = random.integers(0, SIDE, (2, 2)).tolist()
    words = "".join(random.choice(list("aabcdeefghiijklmnoprsttuwxyzABEHKMORSW0123456789.,:-    "), 24))
    size, bold = random.uniform(0.35, 0.9), 1 + int(random.random() < 0.25)
    cv2.putText(cover, words[: random.integers(4, 25)], (one[0] // 3, one[1]), 0, size, (255,), bold)
    if random.random() < 0.3:
        cv2.line(
            cover, one, [other, (one[0], other[1]), (other[0], one[1])][random.integers(3)], (255,), 1, cv2.LINE_AA
        )
    return np.float32(cover > 110 if random.random() < 0.5 else cover / 255)[..., None]


def scene(random, count, graphic):
    """Clean RGB pictures. With the chance `graphic` they have clipped areas, bars and text."""
    images = layer(random, count)
    if count > 1 and random.random() < 0.5:
        start, speed = random.uniform(0, SIDE, 2), random.normal(0, 5, 2)
        for t, (image, front) in enumerate(zip(images, layer(random, count))):
            disc = cv2.circle(np.zeros((SIDE, SIDE), np.uint8), np.int32(start + t * speed).tolist(), 50, (1,), -1)
            image[disc > 0] = front[disc > 0]
    grain = random.uniform(0.5, 3) * (random.random() < (0.4 if count == 1 else 0.7))
    channels = random.choice([1, 3])
    images = [image + grain * random.standard_normal((SIDE, SIDE, channels), np.float32) for image in images]
    if random.random() < graphic:
        if random.random() < 0.4:
            black, gain = random.uniform(0, 70), random.uniform(1, 2.5)
            images = [np.clip((image - black) * gain, 0, 255) for image in images]
        if random.random() < 0.5:
            rows, level = random.integers(10, 90), 255 * (random.random() < 0.25)
            for image in images:
                image[-rows:] = level
        for _ in range(random.integers(0, 5)):
            ink = [(255,) * 3, (255,) * 3, (0,) * 3, random.integers(0, 256, 3)][random.integers(4)]
            cover = lettering(random)
            images = [image + cover * (np.float32(ink) - image) for image in images]
    return [np.ascontiguousarray(np.clip(np.rint(image), 0, 255), np.uint8) for image in images]


def as_yuv(image):
    flat = cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb).astype(np.float32)
    chroma = (cv2.resize(flat[..., c], (SIDE // 2,) * 2, interpolation=cv2.INTER_AREA) for c in (2, 1))
    planes = (16 + flat[..., 0] * 219 / 255, *(128 + (c - 128) * 224 / 255 for c in chroma))
    return Frame(tuple(np.rint(plane).astype(np.uint8) for plane in planes), Format("yuv", 8, False))


def through_h264(frames, crf):
    """The frames, after encoding."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = SIDE, SIDE, "yuv420p", Fraction(1, 25)
    encoder.options = {"crf": str(crf), "preset": "veryfast", "threads": "1"}
    packets = []
    for index, frame in enumerate(frames):
        raw = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, SIDE)
        packed = av.VideoFrame.from_ndarray(raw, format="yuv420p")
        packed.pts = index
        packets += encoder.encode(packed)
    decoded = [out for packet in [*packets, *encoder.encode(None), None] for out in decoder.decode(packet)]
    return [
        frames[0].with_planes(
            np.frombuffer(p, np.uint8).reshape(-1, p.line_size)[:, : p.width].copy() for p in out.planes
        )
        for out in decoded
    ]


def through_jpeg(image, quality):
    flip = np.s_[..., ::-1] if image.ndim == 3 else np.s_[...]
    return cv2.imdecode(cv2.imencode(".jpg", image[flip], [cv2.IMWRITE_JPEG_QUALITY, quality])[1], -1)[flip]


def spoilt(random, count, family):
    """`count` frames, clean and with impulses of one family."""

    def add(stage, frames, **values):
        return [stage.bind(seed=int(random.integers(1, 2**31)), **values).apply(Window([frame])) for frame in frames]

    def arrays(frames):
        return [np.dstack(frame.planes).squeeze() for frame in frames]

    images = scene(random, count, 1 if family == "extreme" else 0.25)
    rgb, yuv = list(map(Frame.from_array, images)), list(map(as_yuv, images))
    gray = [Frame.from_array(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)) for image in images]
    kinds = [sf.noise.salt_pepper, sf.noise.impulse, sf.noise.uniform]
    if family != "smeared":
        kind = kinds[2 if family == "uniform" else random.integers(2)]
        density = (
            random.uniform(0.1, 0.8 if family == "uniform" else 0.92)
            if random.random() < 0.55
            else np.exp(random.uniform(-5.3, -1.8))
        )
        clean = [gray, gray, gray, rgb, rgb, yuv][random.integers(6)]
        if random.random() < 0.1:
            clean = add(sf.noise.gaussian, clean, sigma=random.uniform(3, 20))
        return clean, add(kind, clean, density=density)
    density = np.exp(random.uniform(-5, -2)) if random.random() < 0.5 else random.uniform(0.04, 0.4)
    way = random.integers(9)
    clean = [rgb, rgb, rgb, rgb, rgb, yuv, yuv, gray, gray][way]
    noisy = add(kinds[random.integers(3)], clean, density=density)
    if way < 4:
        clean, noisy = yuv, list(map(as_yuv, arrays(noisy)))
    if way in (2, 3, 5, 6):
        return clean, through_h264(noisy, random.integers(14, 32))
    if way == 8 and random.random() < 0.4:
        return clean, add(sf.noise.gaussian, noisy, sigma=random.uniform(2, 15))
    quality = int(random.integers(40, 98))
    return clean, noisy if way < 2 else [Frame.from_array(through_jpeg(image, quality)) for image in arrays(noisy)]
