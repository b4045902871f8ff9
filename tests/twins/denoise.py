"""The denoiser's two passes, one block at a time and in float64."""

import cv2
import numpy as np

TAPER = np.outer(*[[0.2, 0.42, 0.58, 0.8, 0.8, 0.58, 0.42, 0.2]] * 2)


def bordered(plane):
    """Mirrored once, and beyond that the far edge: 8 samples before each side, 24 after."""

    def places(size):
        return [max(0, min(size - 1, -1 - i if i < 0 else min(i, 2 * size - 1 - i))) for i in range(-8, size + 24)]

    return plane[np.ix_(places(plane.shape[0]), places(plane.shape[1]))].astype(float)


def spectrum_at(picture, y, x):
    return cv2.dct(picture[y : y + 8, x : x + 8].copy())


def evidence(power, own, beside):
    power[0, 0] = 0
    wide = np.pad(power, 1, "reflect")
    return own * power + beside * (wide[:-2, 1:-1] + wide[2:, 1:-1] + wide[1:-1, :-2] + wide[1:-1, 2:]) / 4


class Canvas:
    def __init__(self, shape):
        self.sums, self.weights = np.zeros(shape), np.full(shape, 1e-30)

    def add(self, y, x, spectrum, weight):
        self.sums[y : y + 8, x : x + 8] += weight * TAPER * cv2.idct(spectrum)
        self.weights[y : y + 8, x : x + 8] += weight * TAPER

    def add_shrunk(self, y, x, spectrum, odds, weight):
        gain = odds / (odds + 1)
        gain[0, 0] = 1
        self.add(y, x, spectrum * gain, weight / ((gain**2).sum() - 0.7))

    def picture(self):
        return self.sums / self.weights


def clean(planes, counts, variances, levels):
    """`variances` is 8×8, in the planes' own units. The result is not rounded."""
    height, width = planes[0].shape
    own, *others = map(bordered, planes)
    merged, pilot, out = (Canvas(own.shape) for _ in range(3))
    rows, columns = (height + 3) // 4 + 4, (width + 3) // 4 + 4
    left = np.zeros((rows, columns))
    for row, column in np.ndindex(rows, columns):
        y, x, noise = 4 * row, 4 * column, variances * levels[row, column]
        spectra, shares = [spectrum_at(own, y, x)], [np.ones((8, 8))]
        for other, count in zip(others, counts):
            spectra.append(spectrum_at(other, y, x))
            power = (spectra[-1] - spectra[0]) ** 2 / noise
            whole, coarse = (part.mean() / (1 + 1 / count) for part in (power, power[:4, :4]))
            doubt = 1 + 4 * max(whole - 1.12, 0) + 1.8 * max(coarse - 1.15, 0)
            shares.append(np.maximum(1.1 * count / doubt - 0.04 * power, 0))
        mean, rest = np.average(spectra, axis=0, weights=shares), 1 / sum(shares)
        left[row, column] = rest.mean() * levels[row, column]
        merged.add(y, x, mean, 1 / rest.mean())
        pilot.add_shrunk(y, x, mean, evidence(mean**2 / (noise * rest), 0.058, 0.225) ** 4, 1 / rest.mean())
    merged, pilot = merged.picture(), pilot.picture()
    for row, column in np.ndindex(rows - 1, columns - 1):
        y, x, noise = 4 * row + 2, 4 * column + 2, variances * left[row : row + 2, column : column + 2].mean()
        out.add_shrunk(y, x, spectrum_at(merged, y, x), evidence(spectrum_at(pilot, y, x) ** 2 / noise, 0.6, 0.47), 1)
    return out.picture()[8 : 8 + height, 8 : 8 + width]
