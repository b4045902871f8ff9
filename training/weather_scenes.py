"""Short grey clips with known weather: scikit-image's photographs and drawn textures, set in motion."""

import io
from functools import cache

import av
import cv2
import numpy as np
from skimage import data

from streamfilt.noise._rain_snow import Fall

HEIGHT, WIDTH = 192, 256
PHOTOGRAPHS = "astronaut brick camera chelsea coffee coins grass gravel rocket page text immunohistochemistry"
Y, X = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)


def between(random, low, high):
    """Evenly spread on a logarithmic scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@cache
def pictures():
    found = [getattr(data, name)() for name in PHOTOGRAPHS.split()] + [data.stereo_motorcycle()[0]] * 3
    found += [data.astronaut(), data.camera(), data.coffee()]
    random = np.random.default_rng(0)
    for smallest in (1.5, 2, 3, 5, 8, 12):
        leaves = np.full((768, 768), 100, np.uint8)
        for _ in range(int(120_000 / smallest**2)):
            size = min(smallest / np.sqrt(random.random() + 1e-6), 120)
            axes = int(size * between(random, 1, 4)), int(size * between(random, 0.3, 1))
            box = (
                tuple(random.uniform(0, 768, 2)),
                (2 * axes[0], 2 * axes[1] + 1),
                random.choice([0, 90, random.uniform(0, 180)]),
            )
            shade = int(255 * random.random() ** 1.5)
            if random.random() < 0.6:
                cv2.ellipse(leaves, box, shade, -1, cv2.LINE_AA)
            else:
                cv2.fillConvexPoly(leaves, cv2.boxPoints(box).astype(np.int32), shade, cv2.LINE_AA)
        found.append(cv2.resize(leaves, (512, 512), interpolation=cv2.INTER_AREA))
    return [(cv2.cvtColor(p, cv2.COLOR_RGB2GRAY) if p.ndim == 3 else p).astype(np.float32) for p in found]


def texture(random):
    picture = pictures()[random.integers(len(pictures()))]
    zoom = between(random, 0.45, 1.8)
    picture = cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    if random.random() < 0.25:
        picture = cv2.GaussianBlur(picture, (0, 0), between(random, 0.6, 4))
    picture = np.clip(picture / 255, 0, 1)
    picture = (1 - picture if random.random() < 0.15 else picture) ** between(random, 0.7, 2)
    contrast = random.uniform(0.7, 1.2) if random.random() < 0.7 else random.uniform(0.03, 0.6)
    return np.rot90(
        10 + 235 * (contrast * picture + random.uniform(0, 0.8) * max(1 - contrast, 0)), random.integers(4)
    ).copy()


def clouds(random, size):
    coarse = random.standard_normal((int(HEIGHT / size) + 2, int(WIDTH / size) + 2)).astype(np.float32)
    return cv2.resize(coarse, (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)


def layer(random, times, speed, bend, mask=None):
    """A textured sheet that slides, turns, grows and bends: (picture, opacity) at each time."""
    picture = texture(random)
    origin = random.uniform(0, picture.shape[::-1]) - (WIDTH / 2, HEIGHT / 2)
    velocity = speed * random.standard_normal(2) * (1, 0.5)
    shake = np.cumsum(min(speed, 4) * between(random, 0.03, 0.5) * random.standard_normal((len(times), 2)), axis=0)
    turn, grow = min(speed, 6) * between(random, 0.0003, 0.005) * random.standard_normal(2)
    size, rate = between(random, 10, 90), between(random, 0.15, 0.9)
    bends = [bend * size / 40 * clouds(random, size) for _ in range(4)]
    smear = velocity * random.choice([0, 0.3, 0.6])
    method = random.choice([cv2.INTER_LINEAR, cv2.INTER_CUBIC, cv2.INTER_CUBIC])
    coarse = random.choice([1, 1, random.uniform(1, 1.7)])  # sampling too coarsely makes fine texture flicker
    shimmer = clouds(random, between(random, 2, 40)) * (between(random, 0.005, 0.06) if random.random() < 0.3 else 0)
    for time, jolt in zip(times, shake - shake[len(times) // 2]):
        u, v, sine, cosine = X - WIDTH / 2, Y - HEIGHT / 2, float(np.sin(rate * time)), float(np.cos(rate * time))
        shift = velocity * time + jolt
        x = (X + shift[0] + time * (grow * u + turn * v) + sine * bends[0] + cosine * bends[1]).astype(np.float32)
        y = (Y + shift[1] + time * (grow * v - turn * u) + sine * bends[2] + cosine * bends[3]).astype(np.float32)
        seen = cv2.remap(
            picture,
            float(coarse) * x + float(origin[0]),
            float(coarse) * y + float(origin[1]),
            method,
            borderMode=cv2.BORDER_REFLECT,
        )
        seen *= 1 + shimmer * float(np.sin(2 * rate * time + 1))
        alpha = np.ones_like(seen) if mask is None else cv2.remap(mask, x, y, cv2.INTER_LINEAR)
        if (length := int(np.abs(smear).max() / 2)) > 0:
            line = np.zeros((2 * length + 1,) * 2, np.float32)
            cv2.line(line, tuple(np.int32(length - smear / 2)), tuple(np.int32(length + smear / 2)), 1)
            seen, alpha = (cv2.filter2D(p, -1, line / line.sum()) for p in (seen, alpha))
        yield seen, alpha


def outline(random):
    mask = np.zeros((HEIGHT, WIDTH), np.uint8)
    centre, size = random.uniform(0, (WIDTH, HEIGHT)), between(random, 12, 110)
    for _ in range(random.integers(1, 6)):
        axes = size * between(random, 0.08, 1), size * between(random, 0.7, 2.5)
        box = tuple(centre + 0.4 * size * random.standard_normal(2)), axes, random.normal(0, 40)
        cv2.ellipse(mask, box, 255, -1, cv2.LINE_AA)
    return cv2.GaussianBlur(mask.astype(np.float32) / 255, (0, 0), between(random, 0.4, 1.5))


def glow(random):
    """A night sky around a lamp: from 1 at the lamp, to nearly 0."""
    x, y = random.uniform(0, (WIDTH, HEIGHT))
    return 1 / (1 + (np.hypot(X - x, Y - y) / between(random, 20, 120)) ** 2).astype(np.float32)


def scene(random, count, still):
    """`count` frames without weather, as floats."""
    times = np.arange(count) - count // 2
    bend = 0 if random.random() < (0.8 if still else 0.4) else between(random, 0.1, 2.5)
    clip = np.array([seen for seen, _ in layer(random, times, 0 if still else between(random, 0.2, 10), bend)])
    for _ in range(random.choice([0, 0, 1, 2, 3, 5])):
        sheet = layer(random, times, between(random, 0.5, 20), between(random, 0.1, 4), outline(random))
        for frame, (seen, alpha) in zip(clip, sheet):
            frame += alpha * (seen - frame)
    if random.random() < 0.3:
        balls(random, clip, times)
    if random.random() < 0.15:
        words = "".join(random.choice(list("ABCDEFGHIKLMNOPRSTabcdefghilmnoprstu 0123456789:"), 90))
        row, pace, size = random.integers(20, HEIGHT), random.choice([0, 0, 2, 5]), between(random, 0.35, 1)
        for i, frame in enumerate(clip):
            ink = np.zeros(frame.shape, np.uint8)
            cv2.putText(ink, words, (int(-pace * i), int(row)), cv2.FONT_HERSHEY_SIMPLEX, size, 255, 1, cv2.LINE_AA)
            frame += ink / np.float32(255) * (235 - frame)
    if random.random() < (0.1 if still else 0.25):
        gain = times * random.normal(0, between(random, 0.005, 0.05)) + random.normal(
            0, between(random, 0.002, 0.02), count
        )
        clip *= (1 + gain[:, None, None]).astype(np.float32)
    if random.random() < 0.08:  # lightning, or a photographer's flash
        start = random.integers(4, count - 4)
        clip[start : start + random.integers(1, 3)] += between(random, 4, 40) * np.clip(
            1 + 0.3 * clouds(random, 150), 0, 2
        )
    return np.clip(clip, 0, 255)


def balls(random, clip, times):
    """A small, solid, fast thing, which is no weather."""
    radius, shade = between(random, 3, 12), random.uniform(170, 250)
    heading, speed = random.normal(0, 0.5) + np.pi * random.integers(2), between(random, 4, 30)
    centre = random.uniform((50, 40), (WIDTH - 50, HEIGHT - 40))
    shutter = np.linspace(-0.5, 0.5, 5) * random.choice([0, 0, 0.3])
    for frame, time in zip(clip, times):
        path = [centre + speed * (time + t) * np.array([np.cos(heading), np.sin(heading)]) for t in shutter]
        alpha = np.mean([np.clip(radius + 0.5 - np.hypot(X - x, Y - y), 0, 1) for x, y in path], axis=0)
        frame += (alpha * (shade - frame)).astype(np.float32)


def fall(random, hazy):
    density, wind = between(random, 0.02, 0.45), random.normal(0, random.choice([0.06, 0.2, 0.5]))
    if hazy:
        density = random.uniform(0.08, 0.4)
    if random.random() < (0.15 if hazy else 0.55):
        radius, speed = between(random, 0.25, 1.2), between(random, 25, 120)
        return Fall(
            density,
            wind,
            radius,
            speed,
            between(random, 0.12, 0.5),
            between(random, 0.14, 0.9),
            random.uniform(2, 8),
            0,
            random.random() ** 2,
        )
    radius = between(random, 0.6, 2.4)
    return Fall(
        min(1.5 * density, 0.5),
        wind,
        radius,
        radius * between(random, 1.2, 12),
        between(random, 0.15, 0.7),
        between(random, 0.2, 0.95),
        random.uniform(3, 11),
        random.uniform(0.3, 1.2),
        random.uniform(0.25, 1),
    )


def through_h264(clip, crf):
    buffer = io.BytesIO()
    with av.open(buffer, "w", "h264") as container:
        stream = container.add_stream("libx264", 25, {"crf": str(crf), "preset": "veryfast", "threads": "1"})
        stream.width, stream.height = WIDTH, HEIGHT
        for luma in clip:
            planes = np.vstack([luma, np.full((HEIGHT // 2, WIDTH), 128, np.uint8)])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
        container.mux(stream.encode())
    buffer.seek(0)
    with av.open(buffer, "r", "h264") as container:
        return np.array([frame.to_ndarray()[:HEIGHT] for frame in container.decode(video=0)])


def pair(seed, count):
    """(with weather, without), as uint8 clips. One clip in fourteen is dry."""
    random = np.random.default_rng(seed)
    hazy, night = random.random() < 0.27, random.random() < 0.1
    clean = scene(random, count, random.random() < (0.7 if hazy else 0.25))
    if night:
        lamp = glow(random)
        clean = clean * between(random, 0.03, 0.4) + 15 + random.uniform(0, 130) * lamp
    wet = clean.copy()
    if random.random() > (0 if hazy else 0.1):
        kind, white = fall(random, hazy), random.uniform(200, 255)
        if night:  # far, lit flakes: small, solid, slow, and all on one course
            radius, speed, opacity = between(random, 0.5, 1.3), between(random, 1.2, 6), random.uniform(0.4, 1)
            kind = Fall(kind.density / 2, kind.wind, radius, speed, 0.4, opacity, 7, random.uniform(0.05, 0.6), 0.3)
        cover = np.array([kind.cover((HEIGHT, WIDTH), seed, i) for i in range(count)])
        if night:
            cover *= 0.35 + 0.65 * lamp
        elif random.random() < 0.3:
            cover *= np.clip(0.8 + 0.5 * clouds(random, 120), 0, 1)
        if random.random() < 0.35:  # ragged edges and uneven insides, as real flakes have
            size, depth = between(random, 2, 8), random.uniform(0.1, 0.35)
            cover = np.clip(cover * [1 + depth * clouds(random, size) for _ in cover] - random.uniform(0, 0.04), 0, 1)
        if hazy:  # Particles too far to tell apart. What covers a pixel half the time is haze: only its flicker goes.
            far = Fall(
                random.uniform(0.6, 0.93),
                kind.wind,
                between(random, 0.7, 2.2),
                between(random, 2, 10),
                0.5,
                between(random, 0.05, 0.35),
                2.5,
                1,
                1,
            )
            haze = np.array([far.cover((HEIGHT, WIDTH), seed + 1, i) for i in range(count)])
            depth = np.clip(0.9 + 0.4 * clouds(random, 120), 0, 1)
            cover = 1 - (1 - cover) * (1 - haze)
            clean += depth * np.median(cover) * np.maximum(white - clean, 0)
            cover *= depth
        additive = not hazy and not kind.flutter and random.random() < 0.3
        wet += cover * (150 if additive else np.maximum(white - wet, 0))
    if random.random() < (0.5 if hazy or night else 0.12):  # a camera's sharpening gives each flake a dark halo
        width, amount = random.uniform(0.8, 3), random.uniform(0.2, 0.8)
        for frame in (*wet, *clean):
            frame += amount * (frame - cv2.GaussianBlur(frame, (0, 0), width))
    sigma = random.choice(
        [0, between(random, 0.5, 3), between(random, 3, 20)], p=[0.85, 0.13, 0.02] if hazy else [0.33, 0.54, 0.13]
    )
    grain = np.float32(sigma) * random.standard_normal(clean.shape, np.float32)
    wet, clean = (np.clip(np.rint(clip + grain), 0, 255).astype(np.uint8) for clip in (wet, clean))
    if sigma < 3 and random.random() < (0.7 if hazy else 0.35):
        wet = through_h264(wet, random.integers(14, 25) + 4 * hazy)
    elif random.random() < 0.3:
        quality = [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(65, 93))]
        for frame in (*wet, *clean):
            frame[:] = cv2.imdecode(cv2.imencode(".jpg", frame, quality)[1], cv2.IMREAD_GRAYSCALE)
    return wet, clean
