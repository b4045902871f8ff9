"""Small clips with known motion, for the tests of motion and weather."""

import cv2
import numpy as np
from skimage import data

from streamfilt.core.chain_item import Item
from streamfilt.core.frame import Format, Frame
from streamfilt.core.registry import find
from streamfilt.pipeline.chain import run_chain


def pan(count=12, step=(1.25, 0.5), size=(160, 240), photo=data.coffee):
    """RGB pictures of a photograph that slides by `step` (x, y) a frame."""
    scene = (photo() * 0.8).astype(np.uint8)
    moves = (np.float32([[1, 0, -60 - i * step[0]], [0, 1, -40 - i * step[1]]]) for i in range(count))
    return [
        cv2.warpAffine(scene, m, size[::-1], flags=cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT) for m in moves
    ]


def frames(pictures, model="yuv", depth=8):
    """RGB pictures as frames: `rgb`, `gray`, or `yuv` with chroma of half the size."""
    found = []
    for index, picture in enumerate(pictures):
        y, *chroma = cv2.split(cv2.cvtColor(picture, cv2.COLOR_RGB2YCrCb))
        planes = {"rgb": cv2.split(picture), "gray": [y], "yuv": [y, *(c[::2, ::2].copy() for c in chroma)]}[model]
        if depth > 8:
            planes = [np.rint(p * ((2**depth - 1) / 255)).astype(np.uint16) for p in planes]
        found.append(Frame(tuple(planes), Format(model, depth), index))
    return found


def through(clip, kind, name, threads=1, **values):
    step = find(kind, name).bind(**values, **({"seed": 3} if kind == "noise" else {}))
    return [item.frame for item in run_chain(map(Item.of, clip), [step], threads)]


def error(clip, truth, plane=0):
    return np.mean([(a.planes[plane].astype(float) - b.planes[plane]) ** 2 for a, b in zip(clip, truth, strict=True)])


def gain(given, result, truth, plane=0):
    return 10 * np.log10(error(given, truth, plane) / error(result, truth, plane))
