"""Cleaning as a step before a motion detector, which takes every snowflake for something that moves.

    python examples/motion_detection.py

A fixed camera watches a street in the snow, and a box is carried across it. As we know where the box is, any other
alarm is false. Two of OpenCV's background subtractors watch: one the camera's frames, and one the cleaned frames.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

import streamfilt as sf

STREET = Path(__file__).resolve().parents[1] / "samples" / "street.mp4"
FRAMES, LEARNING = 70, 30  # alarms count once the detectors have learnt the scene
LEAST_AREA = 12  # pixels
BOX = 40  # pixels a side


def camera() -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each BGR frame, and a mask of where the box is."""
    street = cv2.resize(cv2.VideoCapture(str(STREET)).read()[1], (480, 270), interpolation=cv2.INTER_AREA)
    for index in range(FRAMES):
        box = np.zeros(street.shape[:2], bool)
        if index >= LEARNING:
            left = 20 + 10 * (index - LEARNING)
            box[170 : 170 + BOX, left : left + BOX] = True
        scene = np.where(box[..., None], np.array([40, 40, 220], np.uint8), street)
        yield sf.noise.snow(scene, seed=1, frame=index), box


def alarms(detector: cv2.BackgroundSubtractor, frame: np.ndarray, box: np.ndarray) -> Counter[str]:
    _, blobs, stats, _ = cv2.connectedComponentsWithStats(detector.apply(frame, learningRate=0.01))
    large = {label for label in range(1, len(stats)) if stats[label, cv2.CC_STAT_AREA] >= LEAST_AREA}
    seen = np.isin(blobs[box], list(large)).sum() > BOX * BOX / 2
    return Counter(false=len(large - set(blobs[box].tolist())), seen=int(seen))


def main() -> None:
    cleaner = sf.Cleaner(["weather"], order="bgr")
    detectors = {name: cv2.createBackgroundSubtractorMOG2(detectShadows=False) for name in ("without", "with")}
    totals: dict[str, Counter[str]] = {name: Counter() for name in detectors}
    for index, (frame, box) in enumerate(camera()):
        for name, picture in (("without", frame), ("with", cleaner(frame))):
            counts = alarms(detectors[name], picture, box)
            if index >= LEARNING:
                totals[name] += counts
    for name, total in totals.items():
        print(
            f"{name} cleaning: {total['false']} false alarms; box seen in {total['seen']} of {FRAMES - LEARNING} frames"
        )


if __name__ == "__main__":
    main()
