"""A whole 1080p run of the fuzzy median against FFmpeg's fastest median, and its memory at two lengths."""

import argparse
import tempfile
from pathlib import Path

from timing import FFMPEG, STREAMFILT, command

SAMPLE = Path(__file__).resolve().parents[1] / "samples" / "street.mp4"
X264 = ["-c:v", "libx264", "-preset", "veryfast", "-crf", 18]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", help="1080p footage; the default is the sample, enlarged, with grain")
    parser.add_argument("--frames", type=int, default=600)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        seed, long, out = (Path(name, file) for file in ("seed.mp4", "long.mp4", "out.mp4"))
        grain = [] if arguments.clip else ["-vf", "scale=1920:1080,noise=alls=6:allf=t"]
        command(*FFMPEG, "-i", arguments.clip or SAMPLE, "-an", *grain, *X264, seed)
        command(*FFMPEG, "-stream_loop", -1, "-i", seed, "-c", "copy", "-frames:v", arguments.frames, long)
        ours = [*STREAMFILT, "clean", long, "-o", out, "-yq", "-f", "fuzzy_median:method=B"]
        ours += ["--codec", "libx264", "--preset", "veryfast", "--crf", 18]
        command(*ours, "--frames", 2)  # compiles the kernels
        turns = [(command(*ours), command(*FFMPEG, "-i", long, "-vf", "removegrain=4", *X264, out)) for _ in range(2)]
        (wall, _, memory), (peer, _, _) = (min(side) for side in zip(*turns))
        print(f"fuzzy B, {arguments.frames} frames: {wall / peer:.2f}× removegrain=4 ({wall:.1f} s against {peer:.1f})")
        short = command(*ours, "--frames", arguments.frames // 10)[2]
        print(f"peak memory at ten times the length: {memory / short:.2f}× ({memory:.0f} MB against {short:.0f})")


if __name__ == "__main__":
    main()
