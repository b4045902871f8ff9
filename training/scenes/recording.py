"""What stands between a scene and its file: the lens, the sensor or film stock, and the encoder."""

from fractions import Fraction

import av
import cv2
import numpy as np
from numpy.random import Generator

from streamfilt.core.frame import Plane

from .canvas import LENGTH, Canvas, between, chance, clouds

Clip = tuple[Plane, Plane]
"""8-bit luma and chroma, shaped as a `Canvas` has them."""


def refocus(random: Generator, canvases: list[Canvas], amount: float) -> None:
    """Sharpen, which gives each flake a dark halo, or with a negative `amount` soften."""
    width = random.uniform(0.8, 2.5)
    for canvas in canvases:
        for frame in canvas.luma:
            frame += amount * (frame - cv2.GaussianBlur(frame, (0, 0), width))


def add_grain(random: Generator, canvases: list[Canvas], sigma: float) -> None:
    """The same grain on each."""
    grain = random.standard_normal(canvases[0].luma.shape, np.float32)
    if chance(random, 0.4):
        width = random.uniform(0.5, 1.2)
        grain = np.array([cv2.GaussianBlur(frame, (0, 0), width) for frame in grain])
        grain /= grain[0].std()
    colour = random.standard_normal(canvases[0].chroma.shape, np.float32) * (sigma * random.choice([0, 0.3, 1]).item())
    for canvas in canvases:
        canvas.luma += sigma * grain
        canvas.chroma += colour


def age(random: Generator, canvas: Canvas) -> None:
    """Old film: an unsteady gate, and light that flickers unevenly."""
    weave, flicker, blotchy = between(random, 0.2, 2.5), between(random, 0.005, 0.08), between(random, 0.003, 0.04)
    how = {"flags": cv2.INTER_CUBIC, "borderMode": cv2.BORDER_REFLECT}
    size = between(random, 50, 200)
    for index in range(LENGTH):
        move = np.column_stack([np.eye(2), random.normal(0, weave, 2)])
        light = 1 + random.normal(0, flicker) + blotchy * clouds(random, canvas.shape, size)
        canvas.luma[index] = cv2.warpAffine(canvas.luma[index], move, canvas.shape[::-1], **how) * light
        for plane in canvas.chroma[index]:
            plane[:] = cv2.warpAffine(plane, move * (1, 1, 0.5), plane.shape[::-1], **how)


def wear(random: Generator, canvas: Canvas) -> None:
    """A worn print: soft, flat, shrunk a little differently in each frame, and mottled."""
    softness, contrast, shrinkage = between(random, 0.4, 1.5), between(random, 0.4, 1), between(random, 0.05, 0.6)
    mottle, across, down = between(random, 0.4, 2.5), between(random, 2, 8), between(random, 2, 40)
    middle, (y, x) = canvas.luma[0].mean(), np.indices(canvas.shape, np.float32)
    for frame in canvas.luma:
        places = (each + shrinkage * clouds(random, canvas.shape, 150) for each in (x, y))
        soft = cv2.GaussianBlur(cv2.remap(frame, *places, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT), (0, 0), softness)
        frame[:] = middle + contrast * (soft - middle) + mottle * clouds(random, canvas.shape, across, down)


def encoded(clip: Clip, codec: str, options: dict[str, str]) -> Clip:
    """The clip after a real encoder and decoder."""
    count, height, width = clip[0].shape
    encoder = av.CodecContext.create(codec, "w")
    decoder = av.CodecContext.create(encoder.codec.canonical_name, "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = width, height, "yuv420p", Fraction(1, 25)
    encoder.options, encoder.thread_count, decoder.thread_count = options, 1, 1
    packets = []
    for index, (luma, chroma) in enumerate(zip(*clip)):
        frame = av.VideoFrame.from_ndarray(np.vstack([luma, chroma.reshape(-1, width)]), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    frames = np.array([f.to_ndarray() for p in [*packets, *encoder.encode(None), None] for f in decoder.decode(p)])
    return frames[:, :height].copy(), frames[:, height:].reshape(count, 2, height // 2, -1).copy()


def delivery(random: Generator, interlaced: bool) -> tuple[str, dict[str, str]]:
    """A codec and its options, as broadcasters and cameras use them."""
    flags = {"flags": "+ildct+ilme"} if interlaced else {}
    if chance(random, 0.5 if interlaced else 0.12):
        quantiser = str(random.integers(2, 7))
        return "mpeg2video", {"qmin": quantiser, "qmax": quantiser, "g": "12", "bf": "2", **flags}
    preset = "fast" if chance(random, 0.3) else "veryfast"
    crf = str(random.integers(15, 25 if chance(random, 0.85) else 34))
    # Without `cpu-independent`, x264 gives other bits each time on a processor with AVX-512.
    return "libx264", {"crf": crf, "preset": preset, "x264-params": "cpu-independent=1", **flags}


def as_pictures(clip: Clip, quality: int) -> Clip:
    """Each luma plane after JPEG."""
    pictures = (cv2.imencode(".jpg", luma, [cv2.IMWRITE_JPEG_QUALITY, quality])[1] for luma in clip[0])
    return np.array([cv2.imdecode(picture, cv2.IMREAD_GRAYSCALE) for picture in pictures]), clip[1]


def woven(clip: Clip) -> Clip:
    """Each two frames as the top and the bottom field of one."""
    luma, chroma = (part[0::2].copy() for part in clip)
    luma[:, 1::2], chroma[:, :, 1::2] = clip[0][1::2, 1::2], clip[1][1::2, :, 1::2]
    return luma, chroma


def fields(clip: Clip) -> Clip:
    """The fields of interlaced frames, in their order in time."""
    luma, chroma = (np.array([frame[..., parity::2, :] for frame in part for parity in (0, 1)]) for part in clip)
    return luma, chroma
