"""The cache of machine code, tried on a small package of kernels in new processes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import streamfilt
from streamfilt.simd import jit

HELPERS = f"""
import numpy as np
from numba.extending import overload
from {jit.__name__} import inline
STEP = 1
TABLE = np.array([10, 20])
FAR = 100
@inline
def helper(x):
    return x + STEP + TABLE[x]
def chosen(x): ...
@overload(chosen)
def _chosen(x):
    return lambda x: 1000
"""
KERNELS = f"""
import helpers
from helpers import chosen, helper
from {jit.__name__} import kernel
@kernel
def uses(x):
    return helper(x) + helpers.FAR + chosen(x)
@kernel
def apart(x):
    return x - 1
print(uses(0), apart(0), *(k.__name__ for k in (uses, apart) if k.stats.cache_misses))
"""


def start(folder, **settings):
    env = {
        **os.environ,
        "NUMBA_CACHE_DIR": str(folder.parent / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONPATH": str(Path(streamfilt.__file__).parents[1]),
        **settings,
    }
    return subprocess.Popen([sys.executable, "kernels.py"], cwd=folder, env=env, stdout=subprocess.PIPE, text=True)


def run(folder, **settings):
    """The two results, and the kernels that had to be compiled."""
    return start(folder, **settings).communicate()[0].strip()


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """Three processes fill one cache at once."""
    folder = tmp_path_factory.mktemp("first") / "code"
    folder.mkdir()
    (folder / "helpers.py").write_text(HELPERS)
    (folder / "kernels.py").write_text(KERNELS)
    for process in [start(folder) for _ in range(3)]:
        assert process.communicate()[0].startswith("1111 -1")
    return folder.parent


@pytest.fixture
def code(first, tmp_path):
    shutil.copytree(first, tmp_path / "copy")
    return tmp_path / "copy" / "code"


def test_a_copy_elsewhere_with_other_times_and_comments_compiles_nothing(code):
    (code / "helpers.py").write_text("# A comment.\n" + HELPERS)
    os.utime(code / "kernels.py", (1, 1))
    assert run(code) == "1111 -1"
    assert [path.suffix for path in (code.parent / "cache").rglob("*.*")] == [".nbc"] * 2


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("x + STEP", "x - STEP", 1109),
        ("STEP = 1", "STEP = 2", 1112),
        ("[10, 20]", "[30, 20]", 1131),
        ("FAR = 100", "FAR = 200", 1211),
        ("x: 1000", "x: 2000", 2111),
    ],
)
def test_an_edit_in_another_file_compiles_just_the_kernels_that_use_it(code, old, new, result):
    (code / "helpers.py").write_text(HELPERS.replace(old, new))
    assert run(code) == f"{result} -1 uses"


def test_another_processor_or_llvm_compiles_anew(code):
    assert run(code, NUMBA_CPU_NAME="generic") == "1111 -1 uses apart"
    (code / "kernels.py").write_text("import numba, llvmlite\nllvmlite.__version__ += '.1'" + KERNELS)
    assert run(code) == "1111 -1 uses apart"


def test_empty_and_damaged_files_are_repaired(code):
    emptied, damaged = (code.parent / "cache").rglob("*.nbc")
    emptied.write_bytes(b"")
    content = bytearray(damaged.read_bytes())
    content[len(content) // 8] ^= 1
    damaged.write_bytes(content)
    assert [run(code), run(code)] == ["1111 -1 uses apart", "1111 -1"]


def aged(paths):
    for path in paths:
        os.utime(path, (1, 1))


def test_an_outdated_kernel_is_deleted_once_nobody_uses_it(code):
    cache = code.parent / "cache" / "streamfilt"
    [original], [current] = list(cache.glob("*-uses-*")), list(cache.glob("*-apart-*"))
    strays = [cache / name for name in ("00000000-gone-1-2.nbc", "killed.part", "notes.txt")]
    for path in strays:
        path.touch()
    aged([original, *strays])
    assert run(code) == "1111 -1"  # which uses it
    (code / "helpers.py").write_text(HELPERS.replace("STEP = 1", "STEP = 2"))
    assert run(code) == "1112 -1 uses"
    assert original.exists() and [path.exists() for path in strays] == [False, False, True]
    aged(cache.iterdir())
    (code / "helpers.py").write_text(HELPERS.replace("STEP = 1", "STEP = 3"))
    assert run(code) == "1113 -1 uses"
    assert len(list(cache.glob("*-uses-*"))) == 1 and current.exists()
