"""The cost of `sf.Cleaner` against `sf.stream` with the same settings, and its memory over a long run."""

import argparse
import itertools
import time
from collections.abc import Iterator

import cv2
import numpy as np
from live import megabytes

import streamfilt as sf
from streamfilt.demo import Street


def snowy(width: int, height: int) -> Iterator[np.ndarray]:
    street = Street(width, height)
    return sf.stream(map(street.frame, itertools.count()), [], noise=["snow"])


def cost(name: str, count: int) -> None:
    """The two take turns frame by frame, each going first in turn, so that both meet the same machine."""
    frames = list(itertools.islice(snowy(1280, 720), count))
    live = {"lookahead": 0, "effort": "fast"}
    filters = [{name: {key: value for key, value in live.items() if key in getattr(sf.filters, name).settings}}]
    for _ in sf.stream(frames[:40], filters):  # compiles
        pass
    sides, seconds = [map(sf.Cleaner([name]), frames), sf.stream(frames, filters)], [0.0, 0.0]
    for index in range(count):
        results = []
        for side in (index % 2, 1 - index % 2):
            began = time.process_time()
            results.append(next(sides[side]))
            seconds[side] += time.process_time() - began
        if not np.array_equal(*results):
            raise SystemExit(f"Frame {index} differs.")
    ours, theirs = (1000 * spent / count for spent in seconds)
    print(f"{name}, 720p: {ours / theirs:.3f}× sf.stream ({ours:.1f} ms a frame against {theirs:.1f}), same pixels")


def memory(count: int, height: int) -> None:
    cleaner, readings = sf.Cleaner(), []
    for frame in itertools.islice(snowy(height * 16 // 9, height), count):
        cleaner(frame)
        readings.append(megabytes())
    print(
        f"auto, {height}p, MB at the end of each tenth of {count} frames:",
        *(f"{p[-1]:.0f}" for p in np.array_split(readings, 10)),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10_000, help="the length of the memory run")
    parser.add_argument("--height", type=int, default=360, help="that of its frames")
    parser.add_argument("--timed", type=int, default=200, help="the frames that are timed")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    memory(arguments.frames, arguments.height)
    for name in ("weather", "auto"):
        cost(name, arguments.timed)
