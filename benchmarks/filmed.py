"""Quality on weather that a camera filmed, of which no clean picture exists: python benchmarks/filmed.py FOLDER

It takes the videos in FOLDER that have 90 frames or more. Each should be one shot of a scene that stands still; the
camera may be held in a hand. The filters are given 44 frames from the middle, at no more than 540 rows or `--height`.
The scene is the median of every second one of the other frames, aligned by OpenCV's own tracker.

Weather is whatever lies well outside that scene's range in 3×3 pixels, so that blur earns nothing. Each figure is the
percentage of it that goes, and in brackets the share of the scene's fine detail that is kept.
"""

import argparse
import itertools
import tempfile
from pathlib import Path

import av
import cv2
import numpy as np
from pairs import contenders
from timing import command

GIVEN, MOST, FEWEST = 44, 130, 90
SCORED = (10, 18, 26, 34)
NOISE = 3  # levels that a camera and its encoder add anyway


def read(path: Path, height: int) -> list[av.VideoFrame]:
    frames = []
    with av.open(str(path)) as file:
        for frame in itertools.islice(file.decode(video=0), MOST):
            scale = min(height / frame.height, 1)
            width, rows = (int(side * scale) // 2 * 2 for side in (frame.width, frame.height))
            frames.append(frame.reformat(width, rows, "yuv420p", interpolation="AREA"))
    return frames


def write(path: Path, frames: list[av.VideoFrame]) -> None:
    with av.open(str(path), "w") as file:
        stream = file.add_stream("ffv1", rate=25, width=frames[0].width, height=frames[0].height)
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame.to_ndarray(), format="yuv420p")))
        file.mux(stream.encode())


def luma(frame: av.VideoFrame) -> np.ndarray:
    return frame.to_ndarray()[: frame.height]


def scene_behind(picture: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    """NaN where one of the others does not reach."""
    soft = cv2.GaussianBlur(picture, (0, 0), 1.2)
    corners = cv2.goodFeaturesToTrack(soft, 600, 0.005, 12)
    views = []
    for other in others:
        blurred = cv2.GaussianBlur(other, (0, 0), 1.2)
        tracked, found, _ = cv2.calcOpticalFlowPyrLK(soft, blurred, corners, None, winSize=(31, 31), maxLevel=4)
        warp = cv2.findHomography(corners[found > 0], tracked[found > 0], cv2.RANSAC, 0.7)[0]
        flags = cv2.INTER_LANCZOS4 | cv2.WARP_INVERSE_MAP
        views.append(cv2.warpPerspective(np.float32(other), warp, soft.shape[::-1], flags=flags, borderValue=np.nan))
    return np.median(views, axis=0)


def weather_and_detail(picture: np.ndarray, scene: np.ndarray) -> tuple[float, float]:
    seen = cv2.erode(np.isfinite(scene).view(np.uint8), np.ones((13, 13), np.uint8)) > 0
    picture, scene = np.float32(picture), np.nan_to_num(scene)
    high, low = cv2.dilate(scene, None), cv2.erode(scene, None)
    beyond = np.maximum(picture - high, low - picture) - (high - low) - NOISE
    fine_picture, fine_scene = ((each - cv2.GaussianBlur(each, (0, 0), 1.5))[seen] for each in (picture, scene))
    return beyond[seen].clip(min=0).sum(), fine_picture @ fine_scene


def scores(frames: list[av.VideoFrame], spotless: Path | None) -> dict[str, str]:
    first = (len(frames) - GIVEN) // 2
    given = frames[first : first + GIVEN]
    others = [luma(frame) for i, frame in enumerate(frames) if i % 2 == 0 and not first <= i < first + GIVEN]
    scenes = [scene_behind(luma(given[at]), others) for at in SCORED]

    def measured(clip: list[av.VideoFrame]) -> np.ndarray:
        return np.sum([weather_and_detail(luma(clip[at]), scene) for at, scene in zip(SCORED, scenes)], axis=0)

    found = {}
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "in.mkv"), Path(folder, "out.mkv")
        write(source, given)
        for name, words in contenders(source, result, "weather", spotless).items():
            command(*words)
            left, detail = measured(read(result, frames[0].height)) / measured(given)
            found[name] = f"{100 * (1 - left):.0f} ({detail:.2f})"
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="+", type=Path, metavar="FOLDER", help="or single videos")
    parser.add_argument("--height", type=int, default=540)
    parser.add_argument("--spotless", type=Path, metavar="PYTHON", help="one that can run spotless.py")
    given = parser.parse_args()
    clips = [clip for path in given.paths for clip in (sorted(path.iterdir()) if path.is_dir() else [path])]
    clips = [clip for clip in clips if clip.suffix.lower() in (".mp4", ".mkv", ".mov", ".mxf", ".ts")]
    if not clips:
        parser.error("There is no MP4, MKV, MOV, MXF or TS video there.")
    for clip in clips:
        frames = read(clip, given.height)
        if len(frames) < FEWEST:
            print(f"{clip.name}: left out, as it has only {len(frames)} frames")
            continue
        figures = ", ".join(f"{name} {figure}" for name, figure in scores(frames, given.spotless).items())
        print(f"{clip.name}: {figures}", flush=True)


if __name__ == "__main__":
    main()
