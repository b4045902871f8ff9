"""Tells the picture's own black and white from impulses, by shapes that chance would not make."""

import math
from functools import lru_cache

import cv2
import numpy as np

from ...core.array_types import Counts, Marks, Samples
from ...core.frame import Plane
from ...simd.jit import inline, kernel
from ...simd.vectors import BYTES, SampleVector, add_sat, bits, convert, load, splat, store, sub_sat, vmin, where
from .detection.estimator import Finding

DARK, BRIGHT, NEAR = 1, 2, 4  # bit flags
UNSURE = 128  # the first trust, of 255, in a mark among too many
LIKELY = 230  # that in a mark in a stroke
WINDOWS = (3, 3), (7, 3), (15, 3), (7, 7)
"""Across and down, in cells of 4×4 samples: a glyph, a word, a line of text, a patch."""
STRIP = 288
"""Rows at a time, to stay in cache."""
RARITY = 14.5
"""A shape is the picture's own if the natural logarithm of its odds against chance is at least this."""


def classes(plane: Plane, finding: Finding, shift: int) -> Marks:
    """`DARK` or `BRIGHT` for each sample at a level that the impulses take, else 0."""
    marks = np.zeros(plane.shape, np.uint8)
    for mark, band in ((DARK, finding.dark), (BRIGHT, finding.bright)):
        if band.chance:
            _mark(plane.reshape(-1), band.first << shift, ((band.last + 1) << shift) - 1, mark, marks.reshape(-1))
    return marks


@kernel
def _mark(samples: Samples, first: int, last: int, mark: int, marks: Marks) -> None:
    for i in range(len(samples)):
        marks[i] |= mark if first <= samples[i] <= last else 0


def first_trust(marks: Marks, finding: Finding) -> Marks:
    """255 for a sample of the picture, 0 for an impulse, and between them where the classifier must look closer.

    Those are the marks in a straight stroke, and wherever there are more than chance would put there, as in text.
    Around such places the marks get 1 or 254: only other frames can overrule those.
    """
    # The detector's chances may be a little low, and the marks' own share is too high by the picture's black and white.
    some = marks[:: 1 + marks.size // 200_000]
    dark, bright = (
        min(np.count_nonzero(some == mark) / some.size, band.chance * 1.15, 0.995)
        for mark, band in ((DARK, finding.dark), (BRIGHT, finding.bright))
    )
    trust = np.empty_like(marks)
    halo = 32 if dark + bright < 0.6 else 96  # rows of overlap: under dense noise, only larger shapes are rare
    for top in range(0, len(marks), STRIP):
        first = max(top - halo, 0)
        strip = _strip_trust(marks[first : top + STRIP + halo], dark, bright)
        trust[top : top + STRIP] = strip[top - first :][:STRIP]
    return trust


def _strip_trust(marks: Marks, dark: float, bright: float) -> Marks:
    loose = _without_areas(marks, min(dark + bright, 0.995))
    trust: Marks = cv2.threshold(loose, 0, 255, cv2.THRESH_BINARY_INV)[1]
    crowded = _crowded(loose, dark, bright)
    if crowded is not None:
        close = crowded & np.uint8(DARK | BRIGHT)
        cv2.copyTo(np.clip(trust, np.uint8(1), np.uint8(254)), cv2.min(crowded, marks), trust)
        # Beside text, even the black of a bar may be an impulse in a stroke.
        cv2.copyTo(np.minimum(trust, np.uint8(LIKELY)), cv2.min(close, marks), trust)
        cv2.copyTo(np.full_like(trust, UNSURE), cv2.bitwise_and(close, loose), trust)
    strokes = _strokes(loose, _run_length(dark, bright), _run_length(bright, dark))
    if strokes is not None:
        np.maximum(trust, strokes * np.uint8(LIKELY), out=trust)
    return trust


@kernel
def count_cells(marks: Marks) -> Counts:
    """How many dark marks, and how many bright ones, each cell of 4×4 samples holds."""
    height, width = marks.shape
    cells = np.empty((2, (height + 3) // 4, (width + 3) // 4), np.uint8)
    columns = np.empty(4 * cells.shape[2], np.uint8)
    fours = columns.view(np.uint32)
    for y in range(cells.shape[1]):
        columns[:] = 0
        for row in marks[4 * y : 4 * y + 4]:
            for x in range(width):  # dark marks are counted in the low four bits, and bright ones in the high
                columns[x] += (row[x] & DARK) | (row[x] & BRIGHT) << 3
        for kind in range(2):
            out = cells[kind, y]
            for x in range(len(out)):  # the product's top byte is the sum of the four bytes
                out[x] = np.uint32((fours[x] >> 4 * kind & 0x0F0F0F0F) * 0x01010101) >> 24
    return cells


def _crowded(marks: Marks, *chances: float) -> Marks | None:
    """`NEAR` in the windows that hold too many of a mark, and that mark where they gather. None if none does."""
    height, width = marks.shape
    both = count_cells(marks)
    crowded = np.zeros_like(both[0])
    for mark, cells, chance in zip((DARK, BRIGHT), both, chances):
        found = np.zeros_like(cells)
        for window in WINDOWS:
            found |= _over(cells, window, chance, RARITY)
        if found.any():
            # A long window is too full as well if only one end of it is, so each part must show some excess.
            gathered = found & _over(cells, WINDOWS[0], chance, 3.5)
            crowded |= gathered * np.uint8(mark) | found * np.uint8(NEAR)
    if not crowded.any():
        return None
    return cv2.resize(crowded, None, fx=4, fy=4, interpolation=cv2.INTER_NEAREST)[:height, :width]


def _over(cells: Counts, window: tuple[int, int], chance: float, rarity: float) -> Marks:
    """1 in every cell of each window that holds too many marks."""
    counts = cv2.boxFilter(cells, cv2.CV_16U, window, normalize=False, borderType=cv2.BORDER_CONSTANT)
    over = (counts >= _too_many(16 * math.prod(window), chance, rarity)).view(np.uint8)
    return cv2.dilate(over, np.ones(window[::-1], np.uint8)) if over.any() else over


@lru_cache(64)
def _too_many(samples: int, chance: float, rarity: float) -> int:
    """The least count that Chernoff's bound makes rare enough."""
    chance = max(chance * 1.02, 1e-3)
    for count in range(int(samples * chance) + 1, samples):
        rest = samples - count
        surprise = count * math.log(count / samples / chance) + rest * math.log(rest / samples / (1 - chance))
        if surprise >= rarity:
            return count
    return samples + 1


def _strokes(marks: Marks, dark_length: int, bright_length: int) -> Marks | None:
    """1 for each mark in a long run across, down or diagonally; None if there is no such run."""
    height, width = marks.shape
    padded, turned = _padded(marks), _padded(cv2.transpose(marks))
    strokes, across = np.zeros_like(padded), np.zeros_like(turned)
    found = mark_runs(turned, turned.shape[1], dark_length, bright_length, across)
    if found:
        strokes[2 : 2 + height, :width] = cv2.transpose(across[2 : 2 + width, :height])
    for lean in (-1, 0, 1):
        found |= mark_runs(padded, padded.shape[1] + lean, dark_length, bright_length, strokes)
    return strokes[2 : 2 + height, :width] if found else None


def _padded(marks: Marks) -> Marks:
    """With empty rows above and below, and rows longer than a vector that end in an empty column."""
    return cv2.copyMakeBorder(marks, 2, 3, 0, max(1, BYTES + 1 - marks.shape[1]), cv2.BORDER_CONSTANT, value=(0,))


def _without_areas(marks: Marks, density: float) -> Marks:
    """Where a whole square is marked, as in a bar or a clipped sky, the commoner mark is the picture's."""
    rarity = -math.log(max(density, 1e-6))
    # Wide enough that impulses along an area's edge seldom pass for one more row of it.
    side = math.ceil(max(3, min(6.2 / rarity, 13), math.sqrt(18 / rarity))) | 1
    square = np.ones((side, side), np.uint8)
    cores = cv2.erode(marks, square, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
    # The side of the square in which the two marks are counted. The denser the noise, the more it takes.
    poll = min(max(7, int(6 * density**0.5 / (1 - density))), 127) | 1
    reach = max(side, poll) // 2
    left, top, width, height = cv2.boundingRect(cores)
    if not width:
        return marks
    part = np.s_[max(top - reach, 0) : top + height + reach, max(left - reach, 0) : left + width + reach]
    loose = marks.copy()
    # Under dense noise, an area that is only nearly black has no plain samples either, and chance would decide it.
    lead = int(2.5 * poll) if density > 0.6 else 1
    loose[part] = clear_areas(marks[part].copy(), cv2.dilate(cores[part], square), poll // 2, lead)
    return loose


@kernel
def clear_areas(marks: Marks, areas: Marks, reach: int, lead: int) -> Marks:
    """The marks, less those in an area that outnumber the other kind by `lead` within `reach`."""
    height, width = marks.shape
    columns = np.zeros(width + 2 * reach + 1, np.int16)  # bright marks less dark ones, in the rows within reach
    inner = columns[reach : reach + width]
    out = marks.copy()
    for y in range(-reach, height):
        for row, sign in ((y + reach, 1), (y - reach - 1, -1)):
            if 0 <= row < height:
                source = marks[row]
                for x in range(width):
                    inner[x] += sign * (np.int16(source[x] >> 1) - np.int16(source[x] & DARK))
        if y < 0:
            continue
        lean = 0  # the sum of the columns within reach of `known`
        known = -2
        for x in range(width):
            if areas[y, x]:
                if known == x - 1:
                    lean += columns[x + 2 * reach] - columns[x - 1]
                else:
                    lean = columns[x : x + 2 * reach + 1].sum()
                known = x
                if (lean if marks[y, x] == BRIGHT else -lean) >= lead:
                    out[y, x] = 0
    return out


def _run_length(own: float, other: float) -> int:
    """The score, as `mark_runs` counts it, that chance hardly ever reaches."""
    own = max(own, 1e-4)
    odds = 1 / own
    for _ in range(20):  # solves own·odds + other/odds² = 1, the factor by which each further point is rarer
        odds = max((1 - other / odds**2) / own, 1.01)
    return min(math.ceil((RARITY + 5) / math.log(odds)), 127)


@inline
def _scored(here: SampleVector, mark: int, score: SampleVector, most: int) -> SampleVector:
    """A run gains 1 for its own mark, loses 2 for the other, and ends at none."""
    return where(here == mark, vmin(score + 1, most), where(here == 0, 0, sub_sat(score, 2)))


@kernel
def mark_runs(marks: Marks, step: int, dark_length: int, bright_length: int, strokes: Marks) -> bool:
    """Set `strokes` where a mark lies in a long enough run of its own kind, and say whether any does.

    A run goes `step` samples at a time. It is scored from both ends, so that each mark knows the whole of it.
    """
    ahead = np.empty(marks.size, np.uint8)
    first, last = step, marks.size - step - BYTES
    found = False
    for mark, length in ((DARK, dark_length), (BRIGHT, bright_length)):
        ahead[:first] = 0
        longest = splat(load(marks, 0), 0)
        for i in range(first, last + BYTES, BYTES):
            at = min(i, last)
            score = _scored(load(marks, at), mark, load(ahead, at - step), length)
            store(ahead, at, score)
            longest = longest | where(score == length, splat(score, 1), 0)
        if not bits(longest != 0):
            continue
        found = True
        behind = np.zeros(marks.size, np.uint8)
        for i in range(last, first - BYTES, -BYTES):
            at = max(i, first)
            here = load(marks, at)
            score = _scored(here, mark, load(behind, at + step), length)
            store(behind, at, score)
            long = (here == mark) & (add_sat(score, load(ahead, at)) > length)
            store(strokes, at, load(strokes, at) | convert(long, np.uint8))
    return found
