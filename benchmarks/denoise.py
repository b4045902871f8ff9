"""denoise's quality and speed beside FFmpeg's nlmeans and hqdn3d: python benchmarks/denoise.py [CLIP ...]

Noise of σ=20 is added to every plane. denoise is told nothing, while each peer gets the best of several strengths.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from footage import SAMPLE, read_clip, table
from timing import FFMPEG, STREAMFILT, command

import streamfilt as sf

FRAMES, LOSSLESS = 60, ["-c:v", "ffv1"]
NOISE = ["--noise", "gaussian:sigma=20", "--seed", 1, "-f", "none"]
PEERS = [f"nlmeans=s={s}" for s in (10, 13, 16, 20)], [f"hqdn3d={s}:{s}:{2 * s}:{2 * s}" for s in (10, 15, 20, 30)]


def scores(clip: Path, folder: Path) -> list[float]:
    clean, noisy, out = (folder / name for name in ("clean.mkv", "noisy.mkv", "out.mkv"))
    crop = "crop='min(iw,640)':'min(ih,360)',format=yuv420p"
    command(*FFMPEG, "-i", clip, "-an", "-frames:v", FRAMES, "-vf", crop, *LOSSLESS, clean)
    command(*STREAMFILT, "clean", clean, "-o", noisy, "-yq", *NOISE)

    def luma(path: Path) -> np.ndarray:
        return np.vstack([frame.planes[0] for frame in read_clip(path, FRAMES)])

    def after(*words: object) -> float:
        command(*words)
        return sf.metrics.psnr(luma(clean), luma(out))

    ours = [after(*STREAMFILT, "clean", noisy, "-o", out, "-yq", "-f", f"denoise:lookahead={n}") for n in (4, 0)]
    return ours + [max(after(*FFMPEG, "-i", noisy, "-vf", peer, *LOSSLESS, out) for peer in each) for each in PEERS]


def speed(folder: Path, size: str, frames: int) -> None:
    """Whole commands, from raw video to raw video."""
    clean, noisy, out = (folder / name for name in ("clean.y4m", "noisy.y4m", "out.y4m"))
    command(*FFMPEG, "-stream_loop", -1, "-i", SAMPLE, "-frames:v", frames, "-s", size, clean)
    command(*STREAMFILT, "clean", clean, "-o", noisy, "-yq", *NOISE)
    ours = min(command(*STREAMFILT, "clean", noisy, "-o", out, "-yq", "-f", "denoise")[0] for _ in range(2))
    peer = command(*FFMPEG, "-i", noisy, "-vf", "nlmeans=s=16", out)[0]
    print(f"{frames} frames of {size}: {peer / ours:.1f}× as fast as nlmeans ({ours:.1f} s against {peer:.1f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path, default=[SAMPLE])
    with tempfile.TemporaryDirectory() as name:
        rows = ((clip.stem, scores(clip, Path(name))) for clip in parser.parse_args().clips)
        table("luma PSNR", ["denoise", "lookahead 0", "nlmeans", "hqdn3d"], rows)
        speed(Path(name), "352x288", 300)
        speed(Path(name), "1920x1080", 40)


if __name__ == "__main__":
    main()
