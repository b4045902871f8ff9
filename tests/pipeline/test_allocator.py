"""What the command tells glibc's `malloc`."""

import platform
import subprocess
import sys

import pytest

SCRIPT = """
import contextlib, mmap, sys
import numpy as np
import streamfilt

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * mmap.PAGESIZE

if sys.argv[1] == "command":
    with contextlib.suppress(SystemExit):
        streamfilt.main(["--version"])
np.ones(20_000_000, np.uint8)  # once this is freed, glibc would serve the next ones from its heap
before = resident()
planes = [np.ones(16_000_000, np.uint8) for _ in range(8)]
del planes[:-1]
print(round((resident() - before) / 16_000_000))
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these settings")
@pytest.mark.parametrize("program, planes_held", [("command", 1), ("library", 8)])
def test_the_command_gives_large_planes_back_and_the_library_leaves_its_host_alone(program, planes_held):
    done = subprocess.run([sys.executable, "-c", SCRIPT, program], capture_output=True, text=True)
    assert int(done.stdout.split()[-1]) == planes_held, done.stderr
