"""A whole 1080p run of the fuzzy median against FFmpeg's fastest median, and its memory at two lengths."""

import argparse
import tempfile
from pathlib import Path

from footage import OUR_X264, SAMPLE, X264, looped
from timing import FFMPEG, STREAMFILT, command


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", nargs="?", help="1080p footage; the default is the sample, enlarged, with grain")
    parser.add_argument("--frames", type=int, default=600)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        clip, out = Path(arguments.clip or Path(name, "grain.mp4")), Path(name, "out.mp4")
        if not arguments.clip:
            command(*FFMPEG, "-i", SAMPLE, "-vf", "scale=1920:1080,noise=alls=6:allf=t", *X264, clip)
        long = looped(clip, arguments.frames, Path(name))
        ours = [*STREAMFILT, "clean", long, "-o", out, "-yq", "-f", "fuzzy_median:method=B", *OUR_X264]
        command(*ours, "--frames", 2)  # compiles the kernels
        turns = [(command(*ours), command(*FFMPEG, "-i", long, "-vf", "removegrain=4", *X264, out)) for _ in range(2)]
        (wall, _, memory), (peer, _, _) = (min(side) for side in zip(*turns))
        print(f"fuzzy B, {arguments.frames} frames: {wall / peer:.2f}× removegrain=4 ({wall:.1f} s against {peer:.1f})")
        short = command(*ours, "--frames", arguments.frames // 10)[2]
        print(f"peak memory at ten times the length: {memory / short:.2f}× ({memory:.0f} MB against {short:.0f})")


if __name__ == "__main__":
    main()
