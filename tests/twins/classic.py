"""The papers' filters, one sample at a time, as they are printed."""

import math

import numpy as np


def growing(image, y, x, radius):
    return image[max(0, y - radius) : y + radius + 1, max(0, x - radius) : x + radius + 1]


def fixed(image, y, x, radius):
    rows, columns = (np.clip(range(c - radius, c + radius + 1), 0, n - 1) for c, n in zip((y, x), image.shape))
    return image[np.ix_(rows, columns)]


def ramp(m, t1, t2):
    return 0 if m <= t1 else 1 if m >= t2 else (m - t1) / (t2 - t1)


def blend(x, m, f):
    return math.floor((1 - f) * x + f * m + 0.5 + 1e-9)


def mean(plane, size):
    return np.reshape([round(fixed(plane, *at, size // 2).mean()) for at in np.ndindex(plane.shape)], plane.shape)


def adaptive_median(plane, max_size):
    out = plane.astype(int)
    for at in np.ndindex(plane.shape):
        for radius in range(1, max_size // 2 + 1):
            window = growing(plane, *at, radius)
            out[at] = math.ceil(median := np.median(window))
            if window.min() < median < window.max():
                if window.min() < plane[at] < window.max():
                    out[at] = plane[at]
                break
    return out


def fbamf(plane, suspect, max_size, t1, t2):
    image, out = plane.astype(int), plane.astype(int)
    for at in map(tuple, np.argwhere(suspect)):
        for radius in range(1, max_size // 2 + 1):
            window = growing(image, *at, radius)
            clean = window[~growing(suspect, *at, radius)]
            if clean.size:
                out[at] = blend(image[at], clean.mean(), ramp(np.abs(window - image[at]).max(), t1, t2))
                break
        else:
            out[at] = blend(0, window.mean(), 1)
    return out


def _switch(plane, suspect, weight):
    """The output, and the median taken for each suspect."""
    image, out, medians = plane.astype(int), plane.astype(int), {}
    width = plane.shape[1]
    for y, x in np.argwhere(suspect):
        for radius in (1, 2, 3):
            if len(samples := growing(image, y, x, radius)[~growing(suspect, y, x, radius)]):
                break
        else:
            samples = [
                out[v, u] if v >= 0 and 0 <= u < width else image[max(v, 0), np.clip(u, 0, width - 1)]
                for v, u in ((y - 1, x - 1), (y - 1, x), (y - 1, x + 1), (y, x - 1))
            ]
        medians[y, x] = np.median(samples)
        out[y, x] = blend(image[y, x], medians[y, x], weight(fixed(image, y, x, 1)))
    return out, medians


def nafsm(plane, suspect, t1, t2):
    return _switch(plane, suspect, lambda window: ramp(np.abs(window - window[1, 1]).max(), t1, t2))[0]


def nasbsm(plane, suspect, similarity):
    def weight(window):
        s = 1 - np.abs(window - window[1, 1]) / np.iinfo(plane.dtype).max
        t = (s.max() - s.min()) / 6 - 1e-12
        return 0 if s.mean() < t else s.mean() if s.mean() < 2 * t else 1

    if similarity == "noisy":
        return _switch(plane, suspect, weight)[0]
    repaired, medians = _switch(plane, suspect, lambda _: 1)
    out = repaired.copy()
    for at in medians:
        out[at] = blend(int(plane[at]), repaired[at], weight(fixed(repaired, *at, 1)))
    return out


def otsu_median(plane, suspect, size, t3):
    out, radius = plane.astype(int), (size or (5 if suspect.mean() > 0.45 else 3)) // 2
    for at in map(tuple, np.argwhere(suspect)):
        window = fixed(plane, *at, radius)
        clean = window[~fixed(suspect, *at, radius)]
        median = np.median(clean if clean.size else window)
        if abs(median - plane[at]) > t3:
            out[at] = math.ceil(median)
    return out


def within_classes(levels, t1, t2):
    """The squared error left by Otsu's three classes."""
    classes = levels[levels <= t1], levels[(levels > t1) & (levels < t2)], levels[levels >= t2]
    return sum(c.var() * c.size for c in classes if c.size)


def ifaf(image, alpha, iterations, span):
    """On floats, for a picture in which no block is flat or clipped."""
    height, width = image.shape
    for _ in range(iterations):
        q = alpha * min(
            image[y : y + 8, x : x + 8].std() for y in range(0, height - 7, 8) for x in range(0, width - 7, 8)
        )
        padded, gain = np.pad(image, 2, "edge"), 0

        def shifted(y, x, padded=padded):
            return padded[2 + y : 2 + y + height, 2 + x : 2 + x + width]

        for dy, dx in {(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)} - {(0, 0)}:
            g = [shifted(y + dy, x + dx) - shifted(y, x) for y, x in ((0, 0), (dx, -dy), (-dx, dy))]
            s = np.median(np.maximum(0, 1 - np.abs(g) / q), axis=0)
            gain = gain + span / 8 * np.sign(g[0]) * np.minimum(s, np.abs(g[0]) / span)
        image = image + gain
    return image
