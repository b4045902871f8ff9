"""How `batch` scales: two single-threaded workers against one, and 500 small files against 50."""

import shutil
import tempfile
from pathlib import Path

from footage import SAMPLE
from timing import FFMPEG, STREAMFILT, command

FRAMES, SEGMENT = 400, 4


def batch(folder: Path, source: str, *options: object) -> float:
    shutil.rmtree(folder / "out", ignore_errors=True)
    words = [folder / "p.yaml", folder / source, "--output-dir", folder / "out", "--threads", 1, "-q", *options]
    return command(*STREAMFILT, "batch", *words)[0]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "p.yaml").write_text("filters: [weather]\noutput: {path: x.mp4, preset: veryfast}\n")
        large, snow, small = (folder / file for file in ("large.mp4", "snow.mp4", "small.mp4"))
        command(*FFMPEG, "-i", SAMPLE, "-s", "1920x1080", "-preset", "veryfast", "-crf", 16, large)
        command(*STREAMFILT, "clean", large, "-o", snow, "-q", "--noise", "snow", "-f", "none", "--preset", "veryfast")
        command(*FFMPEG, "-stream_loop", -1, "-i", snow, "-c", "copy", "-t", FRAMES / 25, folder / "long.mp4")
        command(*FFMPEG, "-i", snow, "-t", 0.4, "-s", "320x180", small)
        batch(folder, "small.mp4")  # compiles the kernels
        one, two = (batch(folder, "long.mp4", "--segment", SEGMENT, "--jobs", jobs) for jobs in (1, 2))
        print(f"{FRAMES} frames of 1080p snow in {SEGMENT} s segments: two workers are {one / two:.2f}× as fast as one")
        print(f"  ({two:.1f} s against {one:.1f}; {FRAMES / two / 2:.1f} frames a second for each of the two)")
        each = {}
        for count in (50, 500):
            (folder / str(count)).mkdir()
            for number in range(count):
                shutil.copy(small, folder / str(count) / f"{number}.mp4")
            each[count] = 1000 * batch(folder, str(count), "--jobs", 2) / count
        print(
            f"one file of 500 costs {each[500] / each[50]:.2f}× one of 50 ({each[500]:.0f} ms against {each[50]:.0f})"
        )


if __name__ == "__main__":
    main()
