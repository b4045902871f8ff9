"""Clips for the benchmarks, and the tables that they print."""

import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path

import av
import numpy as np
from timing import FFMPEG, command

from streamfilt.core.frame import Format, Frame

SAMPLE = Path(__file__).resolve().parents[1] / "samples" / "street.mp4"
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", 18]
OUR_X264 = ["--codec", "libx264", "--preset", "veryfast", "--crf", 18]


def looped(clip: Path, frames: int, folder: Path) -> Path:
    """The clip as H.264 without sound, repeated to so many frames."""
    seed, long = folder / "seed.mp4", folder / "long.mp4"
    command(*FFMPEG, "-i", clip, "-an", "-frames:v", frames, *X264, seed)
    command(*FFMPEG, "-stream_loop", -1, "-i", seed, "-c", "copy", "-frames:v", frames, long)
    return long


def read_clip(path: Path, count: int, size: tuple[int, int] | None = None) -> list[Frame]:
    """Its first frames as 4:2:0, at the size given or else cropped to at most 640×360."""
    frames = []
    with av.open(str(path)) as container:
        for index, picture in enumerate(itertools.islice(container.decode(video=0), count)):
            planes = picture.reformat(*(size or (None, None)), "yuv420p").planes
            rows = [np.frombuffer(p, np.uint8).reshape(-1, p.line_size)[: p.height, : p.width] for p in planes]
            parts = rows if size else [plane[: 360 // n, : 640 // n] for plane, n in zip(rows, (1, 2, 2))]
            frames.append(Frame(tuple(part.copy() for part in parts), Format("yuv", 8, False), index))
    return frames


def table(title: str, columns: Sequence[str], rows: Iterable[tuple[str, Sequence[float]]]) -> None:
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, values in rows:
        print(f"| {name} | {' | '.join(f'{value:.1f}' for value in values)} |", flush=True)
