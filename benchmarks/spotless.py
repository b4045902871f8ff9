"""A peer for `dirt`, by the method of SpotLess in VapourSynth: python benchmarks/spotless.py INPUT OUTPUT.mkv

That is the median of each frame and its two neighbours, which MVTools aligns. The clip must fit in memory. It needs
Python 3.12 or later, and: pip install av numpy vapoursynth vapoursynth-mvtools vapoursynth-zsmooth
"""

import sys

import av
import numpy as np
import vapoursynth as vs

core = vs.core


def spotless(clip: vs.VideoNode) -> vs.VideoNode:
    block, pel = (16, 1) if clip.width > 960 else (8, 2)
    pyramid = core.mv.Super(clip, pel=pel)
    vectors = (core.mv.Analyse(pyramid, isb=back, blksize=block, overlap=block // 2) for back in (False, True))
    past, future = (core.mv.Compensate(clip, pyramid, each, thsad=10000) for each in vectors)
    return core.zsmooth.TemporalMedian(core.std.Interleave([past, clip, future]), radius=1)[1::3]


def main(source: str, target: str) -> None:
    with av.open(source) as file:
        pictures = [frame.to_ndarray(format="yuv420p") for frame in file.decode(video=0)]
    height, width = len(pictures[0]) * 2 // 3, pictures[0].shape[1]

    def filled(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for number, plane in enumerate([pictures[n][:height], *pictures[n][height:].reshape(2, height // 2, -1)]):
            np.asarray(frame[number])[:] = plane
        return frame

    blank = core.std.BlankClip(width=width, height=height, format=vs.YUV420P8, length=len(pictures))
    with av.open(target, "w") as file:
        stream = file.add_stream("ffv1", rate=25, width=width, height=height)
        for frame in spotless(core.std.ModifyFrame(blank, blank, filled)).frames():
            picture = np.concatenate([np.asarray(plane).ravel() for plane in frame]).reshape(-1, width)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="yuv420p")))
        file.mux(stream.encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
