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


def with_caption(clip, opacity=1.0, speed=0, shown=slice(None)):
    """The frames under thin white words, and for each word its cover in every frame."""
    covers = np.zeros((4, len(clip), *clip[0].planes[0].shape), np.uint8)
    for number, (word, word_covers) in enumerate(zip(["Hill", "11:41", "till", "LIVE"], covers)):
        for i, cover in list(enumerate(word_covers))[shown]:
            place = 25 + 55 * number - speed * i, 120
            cv2.putText(cover, word, place, cv2.FONT_HERSHEY_SIMPLEX, 0.55, 255, 1, cv2.LINE_AA)
    lettered = []
    for frame, cover in zip(clip, covers.max(axis=0) * (opacity / 255)):
        luma = np.rint(frame.planes[0] + cover * (235.0 - frame.planes[0])).astype(np.uint8)
        lettered.append(frame.with_planes([luma, *frame.planes[1:]]))
    return lettered, covers > 128


def worst_word(result, truth, plain, covers):
    """The share of its contrast that the worst word keeps, in its worst frame."""
    got, wanted, behind = (np.array([frame.planes[0] for frame in clip], float) for clip in (result, truth, plain))
    places = [(i, on & (behind[i] < 180)) for word in covers for i, on in enumerate(word)]
    return min((got - behind)[i][on].sum() / (wanted - behind)[i][on].sum() for i, on in places if on.sum() > 30)


def swaying(pictures, reach, wavelength, rate):
    """The pictures, bent by waves that cross them."""
    y, x = np.indices(pictures[0].shape[:2], np.float32)
    bent = []
    for i, picture in enumerate(pictures):
        across = reach * np.sin((y + 0.4 * x) / wavelength + rate * i)
        down = reach * np.cos((x - 0.7 * y) / (1.7 * wavelength) + 1.3 * rate * i)
        bent.append(cv2.remap(picture, x + across, y + down / 2, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT))
    return bent


def tree(count=16):
    """Sky through two layers of leaves, which the wind moves against each other. Also, where the sky shows."""
    random, gaps = np.random.default_rng(4), 1
    for rate in (0.5, -0.8):
        leaves = cv2.GaussianBlur(random.normal(0, 1, (160, 240)), (0, 0), 2.2)
        layer = np.float32(np.clip((leaves / leaves.std() - 0.35) * 3, 0, 1))
        gaps = gaps * np.array(swaying([layer] * count, 2.5, 14, rate))[..., None]
    green = np.array(swaying([p // 3 for p in pan(count, (0, 0))], 2.5, 14, 0.5))
    return list(np.uint8(green + gaps * (np.array([215, 225, 245]) - green))), gaps[..., 0] > 0.5


def with_dancer(pictures):
    """At ten frames a second, a light leg is somewhere else in every frame. Also, where it is."""
    covers = np.zeros((len(pictures), *pictures[0].shape[:2]), np.uint8)
    for i, (picture, cover) in enumerate(zip(pictures, covers)):
        foot = int(120 + 70 * np.sin(1.4 * np.sin(1.1 * i))), int(70 + 70 * np.cos(1.4 * np.sin(1.1 * i)))
        cv2.line(cover, (120, 70), foot, 1, 11)
        cv2.line(picture, (120, 20), (120, 70), (170, 60, 60), 22)
        picture[cover > 0] = 215, 190, 170
    return pictures, covers > 0


DRY = {
    "water": lambda: frames(swaying(pan(step=(0, 0), photo=data.rocket), 4, 5, 0.9)),
    "leaves": lambda: frames(tree(12)[0]),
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
