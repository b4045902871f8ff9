"""Shortens a first run: a second process compiles the networks' kernels, while the job compiles those before them.

numba compiles one kernel at a time in a process. The job finds the other's in the cache, or else compiles them itself.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterable, Iterator

from ..core.stage import Step
from ..simd.compile_timer import announced
from .chain import flatten
from .machine_limits import cores, memory

_WITH_NETWORKS = {"weather", "dirt"}
_AMPLE_MEMORY = 1.5e9  # bytes. The process takes a sixth of that, and ends before the job's encoder has filled up


@contextlib.contextmanager
def head_start(steps: Iterable[Step]) -> Iterator[None]:
    """Within this, the process begins when the first kernel has to be compiled. It never outlasts it."""
    with contextlib.ExitStack() as stack:

        def begin(_: str) -> None:
            from ..simd.kernel_cache import writable_folder

            if cores() > 1 and memory() >= _AMPLE_MEMORY and writable_folder():
                with contextlib.suppress(OSError):
                    process = stack.enter_context(_started())
                    stack.callback(process.kill)

        if any(step.name in _WITH_NETWORKS for step in flatten(steps)):
            stack.enter_context(announced(begin))
        yield


def _started() -> subprocess.Popen[bytes]:
    """It imports from where this process does, and from nowhere else. Whatever goes wrong, the job meets by itself."""
    nothing = subprocess.DEVNULL
    settings = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing, env=settings)


def _compile() -> None:
    import numpy as np

    from ..filters._kernel_prediction import alignment, candidates, temporal_clamp, unet

    side = 32  # pixels, the smallest proxy's
    luma = np.zeros((candidates.PLANES, side, side), np.uint8)
    chroma = np.zeros((6, side // 2, side // 2), np.uint8)
    maps = unet.predict(unet.load_network("weather"), candidates.Inputs(luma, chroma, (0, 0)))
    temporal_clamp.clamp(maps.change, luma[0], list(luma[: alignment.SLOTS]), dark=False)


if __name__ == "__main__":
    _compile()
