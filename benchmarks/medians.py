"""The 3×3 medians on one 1080p plane and one thread, against OpenCV's."""

from functools import partial

import cv2
import numpy as np
from timing import race, show

import streamfilt as sf


def main() -> None:
    cv2.setNumThreads(1)
    texture = cv2.resize(np.random.default_rng(0).integers(0, 256, (135, 240), np.uint8), (1920, 1080))
    plane = sf.noise.impulse(texture, density=0.1, seed=1)
    for method in "AB":
        for stage in (sf.filters.median, sf.filters.fuzzy_median):
            times = race(partial(stage, plane, method=method), partial(cv2.medianBlur, plane, 3), 300)
            show(f"{stage.name} {method}", *times, "cv2.medianBlur(3)")


if __name__ == "__main__":
    main()
