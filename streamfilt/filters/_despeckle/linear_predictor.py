"""Least-squares autoregressive interpolation, the last step of `effort: best`. It learns the texture nearby."""

import cv2
import numpy as np

from ...core.array_types import Floats, FloatStack
from .inpainting import STEP, Fill, with_other_channels

CELL = 8  # samples on the side of a square that shares its weights
PAIRS = (0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0), (1, 2), (2, 1), (1, -2), (2, -1)  # down and across
USUAL = np.array([0.37, 0.37, -0.08, -0.08, -0.04, -0.04, 0, 0, 0, 0])
"""The weights of the pairs of opposite neighbours where there is nothing to fit. They always sum to a half."""


def polish(fill: Fill, given: FloatStack, trust: FloatStack) -> FloatStack:
    """The fill's estimate, with its holes moved towards the fitted prediction."""
    estimate = fill.estimate
    height, width = given.shape[1:]
    bends = _bends(estimate)
    taps = _fit(bends, trust)
    size = taps.shape[1] * CELL, taps.shape[0] * CELL
    weights = [cv2.resize(taps[..., pair], size)[:height, :width] for pair in range(len(PAIRS))]
    for turn in range(2):
        alone = estimate.copy()
        for weight, bend in zip(weights, _bends(estimate) if turn else bends):
            alone += weight * bend
        candidate = with_other_channels(alone, given, trust, fill.apart)
        estimate = trust * given + (1 - trust) * (estimate + np.float32(STEP) * (candidate - estimate))
    return estimate


def _bends(estimate: FloatStack) -> Floats:
    """For each pair of neighbours, their sum less twice the sample."""
    height, width = estimate.shape[1:]
    padded = np.pad(estimate, ((0, 0), (2, 2), (2, 2)), "edge")
    twice = 2 * estimate
    bends = np.empty((len(PAIRS), *estimate.shape), np.float32)
    for (y, x), bend in zip(PAIRS, bends):
        ahead = padded[:, 2 + y :, 2 + x :][:, :height, :width]
        behind = padded[:, 2 - y :, 2 - x :][:, :height, :width]
        np.add(ahead, behind, out=bend)
        bend -= twice
    return bends


def _fit(bends: Floats, trust: FloatStack) -> Floats:
    """For each cell, the weights that best cancel the bends of the trusted samples in and around it."""
    count, planes, height, width = bends.shape
    rows, columns = -(-height // CELL), width // CELL
    # A sharp edge must not outweigh all else in its cell.
    rough = cv2.GaussianBlur((bends[0] ** 2 + bends[1] ** 2).mean(axis=0), (5, 5), 1.5)
    scaled = np.zeros((count, planes, rows * CELL, width), np.float32)
    np.multiply(bends, np.sqrt(trust / np.sqrt(rough / 30 + 1)), scaled[:, :, :height])
    cells = scaled.reshape(count, planes, rows, CELL, columns, CELL).transpose(2, 4, 0, 1, 3, 5)
    cells = cells.reshape(rows, columns, count, -1)
    own = (cells @ cells.swapaxes(2, 3)).astype(np.float64) / cells.shape[-1]
    products: Floats = cv2.GaussianBlur(own.reshape(rows, columns, -1), (5, 5), 0.8).reshape(own.shape)
    # Ridge regression towards `USUAL`. A Lagrange multiplier, the `shift`, then makes the weights sum to a half.
    ridge = (1 + 0.003 * (products[..., 0, 0] + products[..., 1, 1]))[..., None]
    sides = np.stack([ridge * USUAL, np.ones((rows, columns, count))], axis=-1)
    solved = np.linalg.solve(products + ridge[..., None] * np.eye(count), sides)
    free, shift = solved[..., 0], solved[..., 1]
    multiplier = (0.5 - free.sum(axis=-1)) / shift.sum(axis=-1)
    return np.asarray(free + shift * multiplier[..., None], np.float32)
