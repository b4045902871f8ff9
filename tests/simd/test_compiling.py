"""The wait for the compiler: what is left out of it, what is said of it, and `warmup`."""

import gc
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba.core import event
from numba.core.caching import NullCache
from rigs.clips import cli, make
from rigs.live import Command, free_url, sender

import streamfilt as sf
from streamfilt.core import registry
from streamfilt.pipeline import head_start
from streamfilt.simd import compile_timer, compiler_choice
from streamfilt.simd.jit import inline, kernel
from streamfilt.simd.vectors import load, store


def uncached(function):
    compiled = kernel(function)
    compiled._cache = NullCache()
    return compiled


def test_operators_and_builtins_are_not_compiled_apart_and_helpers_get_no_machine_code():
    @inline
    def helper(a):
        return load(a, 0) * 3 + min(int(a[0]), 2) - max(a[1], 0)

    compiler_choice.chosen()  # its trial kernel is compiled apart
    scaling, samples = uncached(lambda a: store(a, 0, helper(a))), np.arange(64, dtype=np.uint8)
    with event.install_recorder("numba:compile") as heard:
        scaling(samples)
    assert list(samples) == [(3 * n - 1) % 256 for n in range(64)]
    assert {each.data["dispatcher"] for _, each in heard.buffer} == {scaling, helper}
    assert not any(result.library._compiled for result in helper.overloads.values())
    assert "NRT_" not in scaling.inspect_llvm(scaling.signatures[0])


def builtins(a, b, c):
    return min(a, b), max(a, b, c), min(c, 3), int(b), int(c), int(a > 0)


OURS, NUMBAS = uncached(builtins), numba.njit(builtins)


@given(st.integers(-(2**40), 2**40), st.floats(-(2.0**30), 2.0**30, width=32), st.integers(0, 255))
def test_min_max_and_int_mean_what_they_do_in_numba(a, b, c):
    values = a, np.float32(b), np.uint8(c)
    assert OURS(*values) == NUMBAS(*values)
    assert OURS.nopython_signatures[0].return_type == NUMBAS.nopython_signatures[0].return_type


def shifted(a):
    a[1:] = a[:-1]
    return a[1]


@pytest.mark.parametrize(
    "function",
    [shifted, lambda a: a[1:], lambda a: (a + a)[2], lambda a: a[a > 1][0], lambda a: [x for x in a][3]],
)
def test_a_kernel_that_makes_or_returns_an_array_counts_references(function):
    compiled = uncached(function)
    assert np.array_equal(compiled(np.arange(5)), function(np.arange(5)))
    assert "NRT_" in compiled.inspect_llvm(compiled.signatures[0])


def test_the_host_program_s_compiler_is_left_as_it_was():
    with pytest.raises(numba.TypingError):
        uncached(lambda: object())()
    host = numba.njit(lambda x: x + 1)
    assert host(1) == 2 and gc.isenabled()
    assert type(host.overloads[host.signatures[0]].library).__module__.startswith("numba.")


FALLBACK = """
import sys, numpy as np, streamfilt as sf
{change}
from streamfilt.simd import compiler_choice
image = np.random.default_rng(0).integers(0, 256, (20, 70), np.uint8)
print(sf.filters.fuzzy_median(image).tolist(), compiler_choice.chosen().__name__)
"""


@pytest.mark.parametrize(
    ("change", "compiler"),
    [
        ("", "QuickCompiler"),
        ("sys.modules['streamfilt.simd.ir_passes'] = None", "Compiler"),  # as if one of its imports were gone
        ("import streamfilt.simd.ir_passes as p; p._EXTREMES[min] = p._EXTREMES[max]", "Compiler"),
        ("import streamfilt.simd.codegen as c; c._Library._finalize_final_module = lambda: None", "Compiler"),
    ],
    ids=["as it is", "an import fails", "a pass gives wrong code", "a method has other arguments"],
)
def test_where_numba_s_internals_differ_its_own_compiler_is_used(empty_cache, change, compiler):
    done = subprocess.run([sys.executable, "-c", FALLBACK.format(change=change)], capture_output=True, text=True)
    image = np.random.default_rng(0).integers(0, 256, (20, 70), np.uint8)
    assert done.stdout == f"{sf.filters.fuzzy_median(image).tolist()} {compiler}\n", done.stderr


def test_compiling_is_timed_and_announced_once():
    said, before, one = [], compile_timer.compile_seconds(), uncached(lambda x: x)
    with compile_timer.announced(said.append):
        one(1), one(1.0)
    spent = compile_timer.compile_seconds()
    one(2)
    assert said == [compile_timer.NOTICE] and before < spent == compile_timer.compile_seconds()


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    make(tmp_path / "in.mkv")
    return tmp_path / "cache"


def test_after_warmup_a_run_compiles_nothing(empty_cache, tmp_path):
    done = cli("warmup", "nasbsm", cwd=tmp_path)
    assert done.returncode == 0 and str(empty_cache) in done.stderr and "4/4" in done.stderr
    files = set(empty_cache.rglob("*.nbc"))
    done = cli("clean", "in.mkv", "-o", "out.mkv", "-f", "nasbsm", "--noise", "salt_pepper", cwd=tmp_path)
    assert done.returncode == 0 and files and set(empty_cache.rglob("*.nbc")) == files


@pytest.fixture
def started(empty_cache, monkeypatch):
    """The processes that `head_start` begins, on a machine that has room for one."""
    processes, start = [], head_start._started
    monkeypatch.setattr(head_start, "_started", lambda: processes.append(start()) or processes[-1])
    monkeypatch.setattr(head_start, "cores", lambda: 2)
    monkeypatch.setenv("STREAMFILT_MEMORY", "8G")
    return processes


def compile_something(name):
    return head_start.head_start([registry.find("filter", name).bind()]), uncached(lambda x: x)


def test_a_second_process_compiles_the_very_kernels_that_the_networks_need(started, empty_cache, tmp_path, monkeypatch):
    (tmp_path / "numpy.py").write_text("raise SystemExit(1)")  # a user's file, which must not be imported
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [place for place in sys.path if place])
    beside, one = compile_something("auto")
    with beside:
        assert not started
        one(1), one(1.0)
        assert [process.wait(300) for process in started] == [0]
    ahead = {path.name for path in empty_cache.rglob("*.nbc")}

    (tmp_path / "numpy.py").unlink()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "alone"))
    monkeypatch.setenv("STREAMFILT_MEMORY", "1G")
    assert cli("clean", "in.mkv", "-o", "out.mkv", "-f", "weather:force=true", cwd=tmp_path).returncode == 0
    assert len(ahead) >= 6 and ahead < {path.name for path in (tmp_path / "alone").rglob("*.nbc")}


def test_that_process_ends_with_the_job(started):
    beside, one = compile_something("dirt")
    with pytest.raises(KeyboardInterrupt), beside:
        one(1)
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0)


@pytest.mark.parametrize("name, memory", [("median", "8G"), ("weather", "1G")])
def test_there_is_none_without_a_network_or_without_room(started, monkeypatch, name, memory):
    monkeypatch.setenv("STREAMFILT_MEMORY", memory)
    beside, one = compile_something(name)
    with beside:
        one(1)
    assert not started


def test_warmup_names_a_wrong_stage_and_a_cache_that_cannot_be_written(empty_cache, tmp_path):
    done = cli("warmup", "wether", cwd=tmp_path)
    assert done.returncode == 2 and "weather" in done.stderr
    empty_cache.touch()
    done = cli("warmup", cwd=tmp_path)
    assert done.returncode == 1 and "NUMBA_CACHE_DIR" in done.stderr


def test_warmup_reaches_every_kernel():
    """Kernels that only other kernels call are compiled with those."""
    code = """
import gc
from numba.core.dispatcher import Dispatcher
from streamfilt.pipeline import warmup
for name in warmup.parts():
    for depth in warmup.DEPTHS:
        warmup.rehearse(name, depth)
# Not isinstance, which raises on a dead weak proxy.
kernels = [k for k in gc.get_objects() if issubclass(type(k), Dispatcher) and k.targetoptions.get("nogil")]
inner = {id(k.py_func.__globals__.get(name)) for k in kernels for name in k.py_func.__code__.co_names}
print(len(kernels) > 40, [k.__name__ for k in kernels if not k.signatures and id(k) not in inner])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "True []\n"), done.stderr


def live(tmp_path, source, *options):
    # With no wait at the opening, every frame is like one in which a filter first finds its noise.
    script = "from streamfilt import cli; from streamfilt.live import engine; engine._OPENING_SECONDS = -1; cli.main()"
    words = "live", source, "-f", "median", "-yo", tmp_path / "out.mkv", "--port", 0, "--no-browser", *options
    return Command(*words, script=script)


def test_a_live_recording_of_a_file_waits_for_the_compiler(empty_cache, tmp_path):
    with live(tmp_path, tmp_path / "in.mkv", "--frames", 10) as run:
        assert run.end() == 0
    assert compile_timer.NOTICE in run.said and "without a filter" not in run.said and "Output" in run.said


def test_ctrl_c_ends_that_wait(empty_cache, tmp_path):
    with live(tmp_path, tmp_path / "in.mkv", "-f", "despeckle", "--noise", "impulse") as run:
        run.says(re.escape(compile_timer.NOTICE))
        assert run.end(interrupt=True) == 130
    assert "without a filter" not in run.said and "Error" not in run.said


def test_a_stream_cannot_wait_so_live_warns_at_once_but_not_after_clean(empty_cache, tmp_path):
    with sender(url := free_url("udp"), 100):
        with live(tmp_path, url) as run:
            run.says("the output goes without a filter that is compiling")
        assert cli("clean", "in.mkv", "-f", "median", "-o", "clean.mkv", cwd=tmp_path).returncode == 0
        with live(tmp_path, url, "--frames", 10) as run:
            assert run.end() == 0
    assert "ompiling" not in run.said
