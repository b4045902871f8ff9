"""How much memory a run needs, and so how many threads it may have.

The figures are fitted to the peak resident memory of runs in which the filter acts on every frame, at 1 and 8 threads.
"""

import math
from collections.abc import Sequence

from ..config.model import Pipeline
from ..core.stage import Step
from ..errors import StreamfiltError
from ..media.open_sink import likely_encoder
from ..media.read.source import FrameSize, Source
from . import machine_limits

PROCESS = 250e6  # bytes: Python, FFmpeg, numba and the loaded kernels
_MOST_THREADS = 16  # by default; one decoder and one encoder cannot keep more busy

_QUEUED = 7  # frames in the queues between the threads
_BY_PRODUCTS = 0.75  # bytes a pixel for each frame in a window: its proxy, motion and background
# Bytes a pixel that one thread works in, by a filter's name and effort.
_SCRATCH = {("weather", "best"): 85, ("dirt", "best"): 75}
_USUAL_SCRATCH = 30  # as for despeckle and denoise; the single-frame filters take less

# An encoder's lookahead and references, in frames of the input's size, at its default preset.
_ENCODER = {"libx264": 110, "libx264rgb": 110, "libx265": 150, "libsvtav1": 270, "libvpx-vp9": 110, "libvpx": 110}
_USUAL_ENCODER = 16  # as for ProRes, which looks at one frame at a time
_CODEC_THREAD = 16  # frames more for each further thread of the decoder and the encoder


class TooLittleMemory(StreamfiltError):
    def __init__(self, job: str, need: float, memory: float) -> None:
        self.job, self.need, self.memory = job, need, memory
        super().__init__(
            f"{job} needs about {need / 1e9:.2f} GB of memory even on one thread, and has {memory / 1e9:.2f} GB. "
            "Allow it more, or use fewer filters, `effort: fast` or --codec prores. Footage with little to remove "
            f"needs less: to try anyway, set {machine_limits.MEMORY_VARIABLE}={math.ceil(need / 1e9) + 1}G."
        )

    def __reduce__(self) -> tuple[type, tuple[str, float, float]]:
        return type(self), (self.job, self.need, self.memory)


def need(steps: Sequence[Step], size: FrameSize, encoder: str | None, threads: int, codec_threads: int) -> float:
    """Bytes at the peak: the frames that the windows hold, each thread's scratch, and the codecs."""
    windows = [sum(step.reach) + threads + 1 for step in steps if any(step.reach)] or [threads + 1]
    held = (_QUEUED + sum(windows)) * (size.bytes_per_pixel + _BY_PRODUCTS)
    scratch = max((_SCRATCH.get((s.name, s.values.get("effort", "")), _USUAL_SCRATCH) for s in steps), default=0)
    coding = (_ENCODER.get(encoder, _USUAL_ENCODER) if encoder else 0) + (codec_threads - 1) * _CODEC_THREAD
    return PROCESS + size.width * size.height * (held + threads * scratch + coding * size.bytes_per_pixel)


def choose_threads(pipeline: Pipeline, steps: Sequence[Step], source: Source, codec_threads: int) -> tuple[int, int]:
    """The most threads that fit, for the filters and for the codecs. 0 leaves the choice to the codecs."""
    cores, memory = machine_limits.cores(), machine_limits.memory()
    wanted, codecs_wanted = pipeline.threads or min(cores, _MOST_THREADS), codec_threads or cores
    if not (size := source.frame_size()):
        return wanted, codec_threads
    if pipeline.color == "rgb":  # three whole planes beside the decoded picture
        size = size._replace(bytes_per_pixel=size.bytes_per_pixel * 3)
    encoder = likely_encoder(pipeline.output, source) if pipeline.output else None
    for most in range(max(wanted, codecs_wanted), 0, -1):
        threads, codecs = min(most, wanted), min(most, codecs_wanted)
        if need(steps, size, encoder, threads, codecs) <= memory:
            if pipeline.threads and threads < wanted:
                source.warnings.append(f"Only {threads} of the {wanted} threads fit into {memory / 1e9:.2f} GB.")
            return threads, codec_threads if codecs == codecs_wanted else codecs
    least = need(steps, size, encoder, 1, 1)
    raise TooLittleMemory(f"{source.name} at {size.width}×{size.height}", least, memory)
