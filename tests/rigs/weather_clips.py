"""Small clips with known motion, for the tests of motion, weather and dirt."""

import cv2
import numpy as np
from skimage import data

from streamfilt.core.frame import Format, Frame
from streamfilt.core.frame_in_flight import Item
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


def woven(clip):
    """Each two frames as the top and the bottom field of one."""
    found = []
    for index, (top, bottom) in enumerate(zip(clip[::2], clip[1::2])):
        planes = [plane.copy() for plane in top.planes]
        for plane, later in zip(planes, bottom.planes):
            plane[1::2] = later[1::2]
        found.append(Frame(tuple(planes), top.format, index, interlaced=True))
    return found


def with_ball(pictures, radius=5):
    for i, picture in enumerate(pictures):
        cv2.circle(picture, (20 + 18 * i, 60 + 3 * i), radius, (240, 240, 240), -1, cv2.LINE_AA)
    return pictures


def with_ticker(pictures):
    for i, picture in enumerate(pictures):
        cv2.putText(picture, "Snow closes the pass tonight", (-4 * i, 145), cv2.FONT_HERSHEY_SIMPLEX, 0.6, (255,) * 3)
    return pictures


def with_sparks(pictures):
    """A firework over the scene at night."""
    random = np.random.default_rng(1)
    ways = random.normal(0, 1, (120, 3))
    ways = 130 * ways[:, :2] / np.linalg.norm(ways, axis=1, keepdims=True)
    for i, picture in enumerate(pictures):
        picture //= 5
        for tail, head in zip(*(np.int32((120, 70) + ways * (1 - 0.95 ** (i + age))) for age in (4, 7))):
            cv2.line(picture, tail.tolist(), head.tolist(), (255, 190, 110), 1, cv2.LINE_AA)
    return pictures


DRY = {
    "sparks": lambda: frames(with_sparks(pan(step=(0, 0)))),
    "pan": lambda: frames(pan(step=(4.3, -1.1))),
    "still": lambda: frames(pan(step=(0, 0))),
    "noise": lambda: through(frames(pan()), "noise", "gaussian", sigma=15),
    "cuts": lambda: frames(pan(5) + pan(1, photo=data.chelsea) + pan(6, photo=data.astronaut)),
    "repeats": lambda: frames([p for p in pan(5) for _ in range(3)]),
    "fade": lambda: frames([cv2.convertScaleAbs(p, alpha=i / 11) for i, p in enumerate(pan())]),
    "flashes": lambda: frames([cv2.convertScaleAbs(p, alpha=1 + 0.2 * (i % 5 == 0)) for i, p in enumerate(pan())]),
    "ticker": lambda: frames(with_ticker(pan())),
    "ball": lambda: frames(with_ball(pan())),
    "one frame": lambda: frames(pan(1)),
}
