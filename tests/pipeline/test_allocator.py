"""What the command tells glibc's `malloc`."""

import os
import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc has these settings")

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


def planes_held(program, **tuning):
    """Of eight, of which seven were freed. Dask's tests leave a setting of theirs in the environment."""
    untuned = {name: value for name, value in os.environ.items() if not name.startswith(("MALLOC_", "GLIBC_"))}
    done = subprocess.run([sys.executable, "-c", SCRIPT, program], capture_output=True, text=True, env=untuned | tuning)
    assert done.returncode == 0, done.stderr
    return int(done.stdout.split()[-1])


def test_the_command_gives_large_planes_back():
    assert planes_held("command") == 1


def test_the_library_leaves_its_host_alone():
    assert planes_held("library") == 8


@pytest.mark.parametrize(
    "tuning", [{"MALLOC_MMAP_THRESHOLD_": "30000000"}, {"GLIBC_TUNABLES": "glibc.malloc.mmap_threshold=30000000"}]
)
def test_the_users_own_settings_stand(tuning):
    assert planes_held("command", **tuning) == 8
