"""Fits the networks of `despeckle`'s judge, on pictures drawn here and on those that scikit-image ships.

    python fitting/despeckle.py [--pictures 1500] [--steps 20000] [--output FILE]

Each round's network is fitted to what the real filter shows it, given the rounds before.
"""

import argparse
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
import cv2
import numpy as np
import skimage.data

import streamfilt as sf
from streamfilt.filters._despeckle import colour, judge, plan, spatial
from streamfilt.filters._despeckle.tiles import LANES, Tile, empty
from streamfilt.frame import Format, Frame, Window

ROUNDS = {"uniform": 6, "smeared": 3}
TOLERANCE = {"uniform": 4, "smeared": 12}
"""A sample this near the truth is half trusted."""
PHOTOGRAPHS = [
    "astronaut.png",
    "astronaut.png",
    "astronaut.png",
    "camera.png",
    "camera.png",
    "chelsea.png",
    "coffee.png",
    "coffee.png",
    "coins.png",
    "motorcycle_left.png",
    "motorcycle_right.png",
    "rocket.jpg",
    "ihc.png",
    "brick.png",
    "grass.png",
    "gravel.png",
    "moon.png",
    "page.png",
    "text.png",
    "retina.jpg",
]
SIDE = 192


def picture(random, photographs):
    """A clean RGB picture: part of a photograph at some scale, now and then with shapes, text and bars on it."""
    source = photographs[random.integers(len(photographs))]
    side = min(int(SIDE * random.choice([0.6, 0.8, 1, 1, 1, 1.4, 2])), *source.shape[:2])
    top, left = (random.integers(whole - side + 1) for whole in source.shape[:2])
    how = cv2.INTER_AREA if side > SIDE else cv2.INTER_CUBIC
    image = cv2.resize(source[top : top + side, left : left + side], (SIDE, SIDE), interpolation=how)
    image = np.rot90(image, random.integers(4))[..., random.permutation(3)]
    image = 255 * (image / 255) ** random.uniform(0.6, 1.5) * random.uniform(0.7, 1.2)
    if random.random() < 0.4:
        image += random.normal(0, random.uniform(0.5, 3), (SIDE, SIDE, random.choice([1, 3])))
    image = np.ascontiguousarray(np.clip(np.rint(image), 0, 255), np.uint8)
    if random.random() < 0.2:
        if random.random() < 0.5:
            image[-random.integers(10, 50) :] = 0
        for _ in range(random.integers(1, 4)):
            ink = [(255,) * 3, (0,) * 3, tuple(random.integers(0, 256, 3).tolist())][random.integers(3)]
            one, other = random.integers(0, SIDE, (2, 2)).tolist()
            words = "".join(random.choice(list("abcdefghkmnoprstuwyzABEHKMRSW0123456789  "), 16))
            layer = np.zeros((SIDE, SIDE), np.uint8)
            cv2.putText(layer, words, (one[0] // 2, one[1]), 0, random.uniform(0.35, 0.8), (255,))
            cv2.line(layer, one, other, (255,), 1, cv2.LINE_AA)
            cover = (layer > 110 if random.random() < 0.5 else layer / 255)[..., None]
            image = np.rint(image + cover * (np.array(ink) - image)).astype(np.uint8)
    return image


def as_yuv(image):
    flat = cv2.cvtColor(image, cv2.COLOR_RGB2YCrCb).astype(np.float32)
    chroma = (cv2.resize(flat[..., c], (SIDE // 2,) * 2, interpolation=cv2.INTER_AREA) for c in (2, 1))
    planes = (16 + flat[..., 0] * 219 / 255, *(128 + (c - 128) * 224 / 255 for c in chroma))
    return Frame(tuple(np.rint(plane).astype(np.uint8) for plane in planes), Format("yuv", 8, False))


def through_h264(frames, crf):
    """The last of the frames, after encoding."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = SIDE, SIDE, "yuv420p", Fraction(1, 25)
    encoder.options = {"crf": str(crf), "preset": "veryfast", "threads": "1"}
    packets = []
    for index, frame in enumerate(frames):
        raw = np.concatenate([plane.ravel() for plane in frame.planes]).reshape(-1, SIDE)
        packed = av.VideoFrame.from_ndarray(raw, format="yuv420p")
        packed.pts = index
        packets += encoder.encode(packed)
    last = [out for packet in [*packets, *encoder.encode(None), None] for out in decoder.decode(packet)][-1]
    rows = (np.frombuffer(plane, np.uint8).reshape(-1, plane.line_size)[:, : plane.width] for plane in last.planes)
    return frames[0].with_planes(plane.copy() for plane in rows)


def spoil(random, image):
    """The picture as a clean frame and as one with impulses, in one of the ways that they come."""

    def hit(frame):
        step = kind.bind(density=density, seed=int(random.integers(1, 2**31)))
        return step.apply(Window([frame]))

    rgb, gray, yuv = Frame.from_array(image), Frame.from_array(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)), as_yuv(image)
    if random.random() < 0.5:
        kind = sf.noise.uniform
        density = random.uniform(0.1, 0.75) if random.random() < 0.6 else np.exp(random.uniform(-5.3, -1.8))
        clean = [gray, gray, gray, rgb, rgb, yuv][random.integers(6)]
        if random.random() < 0.1:
            clean = sf.noise.gaussian.bind(sigma=random.uniform(3, 20), seed=1).apply(Window([clean]))
        return clean, hit(clean)
    kind = [sf.noise.uniform, sf.noise.salt_pepper, sf.noise.impulse][random.integers(3)]
    density = np.exp(random.uniform(-5, -2)) if random.random() < 0.5 else random.uniform(0.04, 0.35)
    way = random.integers(7)
    if way == 0:
        return yuv, as_yuv(hit(rgb).to_array(image))
    if way < 4:
        frames = [hit(yuv) if way == 1 else as_yuv(hit(rgb).to_array(image)) for _ in range(random.integers(1, 4))]
        return yuv, through_h264(frames, random.integers(14, 32))
    clean, like = (rgb, image) if way == 4 else (gray, gray.planes[0])
    noisy = hit(clean).to_array(like)
    if way == 6 and random.random() < 0.4:
        return clean, Frame.from_array(sf.noise.gaussian(noisy, sigma=random.uniform(2, 15), seed=2))
    flipped = noisy[..., ::-1] if way == 4 else noisy
    packed = cv2.imencode(".jpg", flipped, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(40, 98))])[1]
    noisy = cv2.imdecode(packed, cv2.IMREAD_UNCHANGED)
    return clean, Frame.from_array(noisy[..., ::-1] if way == 4 else noisy)


def cases(random, count):
    """For each kind, the jobs that the survey sends to it, each with its clean planes."""
    folder = Path(skimage.data.__file__).parent
    photographs = [cv2.imread(str(folder / name)) for name in PHOTOGRAPHS]
    found = {kind: [] for kind in ROUNDS}
    for _ in range(count):
        clean, noisy = spoil(random, picture(random, photographs))
        if turned := plan.wants_yuv(noisy):
            clean, noisy = colour.to_yuv(clean), colour.to_yuv(noisy)
        for job in plan.jobs(noisy, best=True, smeared=turned):
            if not job.by_level:
                found[job.finding.kind].append((job, [clean.planes[number] for number in job.group]))
    return found


def examples(random, job, clean, networks):
    """Measures, errors of the given samples and weights, for some samples of one job after these networks."""
    tile = Tile(0, 0, *clean[0].shape, 8)
    given, truth = tile.read(job.planes, 1), tile.read(clean, 1)
    measures = empty(len(given), given[0].size // LANES, judge.MEASURES, LANES)

    def record(given, trust, estimate, alone, helped):
        for c, out in enumerate(measures):
            judge.describe(given[c], trust[c], estimate[c], alone[c], helped[c], job.facts, 0, out)
        return trust, estimate

    judges = [partial(judge.judge, network, facts=job.facts) for network in networks]
    _, estimate = spatial.sift(given, [*judges, record], job.finding.density, random.random() < 0.5)
    inner = np.zeros(given.shape, bool)
    inner[:, 8 : 8 + tile.height, 8 : 8 + tile.width] = True
    # Samples that stand out are few and matter most, so they are drawn more often and weigh less.
    interest = (1 + np.minimum(np.abs(measures[:, :, -2]), 40) / 4).ravel() * inner.ravel()
    chance = interest * (0.08 * clean[0].size / interest.sum())
    at = np.flatnonzero(random.random(len(chance), np.float32) < chance)
    rows = measures.reshape(-1, judge.MEASURES, LANES)[at // LANES, :, at % LANES]
    weight = interest[inner.ravel()].mean() / interest[at]
    # Each picture counts by its error relative to what can be reached on it, as in a mean of decibels.
    usual = np.square(estimate - truth)[inner].mean() if networks else np.square(given - truth).mean() / 20
    return np.column_stack([rows, (truth - given).ravel()[at], weight, weight / (usual + 3)]).astype(np.float32)


def fit(random, table, network, steps, tolerance):
    """Adam on the cross-entropy of the trust plus the squared error of the repaired sample."""
    layers = [layer.copy() for layer in network]
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    random.shuffle(order := np.arange(len(table)))
    table, size = table[order], 1024
    for step in range(steps):
        batch = table[random.integers(len(table) - size) :][:size]
        to_guess, to_mean, to_truth, weight, relative = batch[:, -5:].T
        inputs = [batch[:, :-5]]
        for layer in layers[:2]:
            inputs.append(np.maximum(inputs[-1] @ layer[:-1] + layer[-1], 0))
        clean, change, mix, _ = (1 / (1 + np.exp2(-np.clip(inputs[-1] @ layers[2][:-1] + layers[2][-1], -20, 20)))).T
        way = to_guess + mix * (to_mean - to_guess)
        error = (change * way - to_truth) * relative
        slope = np.zeros((size, 4), np.float32)
        slope[:, 0] = (clean - 1 / (1 + np.square(np.square(to_truth / tolerance)))) * weight * (1 + abs(to_guess) / 8)
        slope[:, 1] = error * way * change * (1 - change)
        slope[:, 2] = error * change * (to_mean - to_guess) * mix * (1 - mix)
        rate = 0.008 * min((step + 1) / 200, 1 - step / steps)
        for number in (2, 1, 0):
            gradient = np.vstack([inputs[number].T @ slope, slope.sum(axis=0)]) / size
            if number:
                slope = (slope @ layers[number][:-1].T) * (inputs[number] > 0)
            means[number] += 0.1 * (gradient - means[number])
            squares[number] += 0.005 * (gradient * gradient - squares[number])
            layers[number] -= rate * means[number] / (np.sqrt(squares[number]) + 1e-8)
    return tuple(layers)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pictures", type=int, default=1500)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--output", type=Path, default=judge.NETWORKS)
    options = parser.parse_args()
    random = np.random.default_rng(1)
    stored = {}
    for kind, found in cases(random, options.pictures).items():
        shapes = (judge.MEASURES - 2, judge.HIDDEN), (judge.HIDDEN, judge.HIDDEN), (judge.HIDDEN, 4)
        network = [random.normal(0, rows**-0.5, (rows + 1, columns)).astype(np.float32) for rows, columns in shapes]
        networks = []
        for turn in range(ROUNDS[kind]):
            table = np.vstack([examples(random, job, clean, networks) for job, clean in found])
            network = fit(random, table, network, options.steps, TOLERANCE[kind])
            networks.append(network)
            print(f"{kind}, round {turn + 1}: {len(table)} samples of {len(found)} pictures", flush=True)
        stored |= {f"{kind}{layer}": np.stack(weights) for layer, weights in enumerate(zip(*networks))}
    np.savez(options.output, **stored)


if __name__ == "__main__":
    main()
