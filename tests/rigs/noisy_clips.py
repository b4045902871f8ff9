"""Small drawn clips, and sensor noise for them."""

from functools import cache

import cv2
import numpy as np

from streamfilt.core.frame import Format, Frame
from streamfilt.core.frame_in_flight import Item
from streamfilt.core.registry import find
from streamfilt.demo import Street
from streamfilt.pipeline.chain import run_chain


@cache
def street(count=12, first=0):
    """Grey frames of 320×180."""
    scene = Street(640, 360)
    frames = (cv2.cvtColor(scene.frame(first + i), cv2.COLOR_RGB2GRAY) for i in range(count))
    return np.array([cv2.resize(frame, (320, 180), interpolation=cv2.INTER_AREA) for frame in frames])


def weave(count=12, seed=0):
    """Nothing but fine texture, which looks like noise in any one frame, sliding by a pixel and a half."""
    cloth = cv2.GaussianBlur(np.random.default_rng(seed).normal(128, 50, (360, 640 + 3 * count)), (0, 0), 1.2)
    halved = [cv2.resize(cloth[:, 3 * i :][:, :640], (320, 180), interpolation=cv2.INTER_AREA) for i in range(count)]
    return rounded(np.array(halved))


def rounded(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def grainy(clip, sigma, blur=0, seed=0):
    """`sigma` may differ from sample to sample. `blur` makes the grain coarse."""
    noise = np.random.default_rng(seed).normal(size=clip.shape)
    if blur:
        noise = np.array([cv2.GaussianBlur(frame, (0, 0), blur) for frame in noise])
    return rounded(clip + sigma * noise / noise.std())


def framed(clip):
    return [Frame((plane,), Format("gray"), index, index / 25) for index, plane in enumerate(clip)]


def through(frames, name, threads=1, **values):
    return [item.frame for item in run_chain(map(Item.of, frames), [find("filter", name).bind(**values)], threads)]


def spoilt(clip, **noises):
    steps = [find("noise", name).bind(seed=seed, **values) for seed, (name, values) in enumerate(noises.items())]
    return samples(item.frame for item in run_chain(map(Item.of, framed(clip)), steps))


def samples(frames):
    return np.array([frame.planes[0] for frame in frames])


def psnr(a, b):
    return 10 * np.log10(255**2 / max(np.mean((np.asarray(a, float) - b) ** 2), 1e-9))
