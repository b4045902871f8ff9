import json
import os
import shutil
import subprocess
import sys

import pytest
from rigs.clips import COMMAND, ROOT, cli, listing, make, pictures, rows, scene

import streamfilt as sf


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, **options).stdout


def test_help_loads_nothing_heavy():
    code = """
import sys, streamfilt
for words in (["--help"], ["clean", "--help"], ["--version"]):
    try:
        streamfilt.main(words)
    except SystemExit:
        pass
print(sorted({"numba", "av", "cv2", "numpy"} & set(sys.modules)))
"""
    said = python(code)
    assert said.endswith(f"streamfilt {sf.__version__}\n[]\n") and "batch" in said


def test_kernels_are_cached_and_only_those_used_are_compiled(tmp_path):
    code = """
import numpy, streamfilt
streamfilt.filters.median(numpy.zeros((4, 4), numpy.uint8))
from streamfilt.filters._shared import median3x3 as median3
print(len(median3._filter.stats.cache_hits))
"""
    assert [python(code, env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}) for _ in "12"] == ["0\n", "1\n"]
    assert len(list(tmp_path.rglob("*.nbc"))) == 1


def test_it_works_where_no_cache_can_be_written(tmp_path):
    shutil.copytree(ROOT / "streamfilt", tmp_path / "streamfilt", ignore=shutil.ignore_patterns("__pycache__"))
    # Files stand where the folders would go, as permissions do not stop root.
    for blocked in ("streamfilt/simd/__pycache__", "home"):
        (tmp_path / blocked).touch()
    env = {key: value for key, value in os.environ.items() if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    code = "import numpy, streamfilt as sf; print(sf.filters.median(numpy.full((1, 1), 7, numpy.uint8)), sf.__file__)"
    assert python(code, cwd=tmp_path, env={**env, "HOME": str(tmp_path / "home")}).startswith(f"[[7]] {tmp_path}")
    assert not list(tmp_path.rglob("*.nbc"))


def test_clean_with_a_summary_and_json(tmp_path):
    make(tmp_path / "in.mkv")
    done = cli(
        *"clean in.mkv -o out.mp4 --noise impulse:density=10% -f fuzzy_median:method=b,t1=10 --json".split(),
        cwd=tmp_path,
    )
    summary = json.loads(done.stdout)
    assert (done.returncode, summary["frames"], summary["dropped"]) == (0, 20, 0)
    assert summary["fps"] == pytest.approx(20 / (summary["seconds"] - summary["compile_seconds"]), rel=0.02)
    assert all(
        words in done.stderr for words in ("1/20 frames", "Done: 20 frames", "psnr", "→", "bottleneck", "out.mp4")
    )
    assert "\x1b" not in done.stderr and "\r" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_bar(tmp_path):
    ours, theirs = os.openpty()
    command = [*COMMAND, "clean", make(tmp_path / "in.mkv"), "-o", tmp_path / "out.mkv", "-f", "none"]
    with subprocess.Popen(command, stderr=theirs, env={**os.environ, "TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        while b"Done" not in shown:
            shown += os.read(ours, 4096)
    os.close(ours)
    assert all(words in shown.decode() for words in ("━", "20/20 frames", "fps", "left"))


def test_init_then_run_with_options(tmp_path):
    make(tmp_path / "in.mkv")
    assert [cli("init", cwd=tmp_path).returncode for _ in "12"] == [0, 2]
    done = cli(*"run pipeline.yaml -i in.mkv --set filters.0=median --frames 3 --quiet".split(), cwd=tmp_path)
    assert (done.returncode, done.stderr, done.stdout) == (0, "", "")
    assert len(pictures(tmp_path / "cleaned.mp4")) == 3


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("clean in.mkv -o out.mp4 -f median:size=4", 2, "-f median:size=4: size cannot be"),
        ("clean in.mkv -o out.mp4 --crf high", 2, "--crf: crf cannot be 'high'"),
        ("clean in.mkv", 2, "Give -o"),
        ("clean in.mkv -o - --json", 2, "standard output"),
        ("clean gone.mkv -o out.mp4 -f none", 1, "gone.mkv does not exist"),
        ("run gone.yaml", 2, "streamfilt init"),
        ("run in.mkv", 2, "streamfilt clean"),
        ("stages medain", 2, "Did you mean 'median'"),
    ],
)
def test_exit_statuses(tmp_path, words, status, said):
    make(tmp_path / "in.mkv")
    done = cli(*words.split(), cwd=tmp_path)
    assert done.returncode == status and said in done.stderr and listing(tmp_path) == ["in.mkv"]


def test_stages():
    assert all(name in cli("stages").stdout for name in ("weather", "salt_pepper"))
    assert "t1 = 15  (a number from 0 to 255)" in cli("stages", "fuzzy_median").stdout


def test_compare(tmp_path):
    frames = [frame[..., 0] for frame in scene(4)]
    for name, arrays in {
        "a": frames,
        "b": [f + 2 for f in frames],
        "short": frames[:3],
        "small": [frames[0][:32]],
    }.items():
        make(tmp_path / f"{name}.mkv", arrays, pixel_format="gray")
    assert json.loads(cli("compare", "a.mkv", "a.mkv", "--json", cwd=tmp_path).stdout)["measures"]["ssim"] == 1
    cli("compare", "a.mkv", "b.mkv", "--metrics", "m.csv", cwd=tmp_path)
    assert [float(row["mse"]) for row in rows(tmp_path / "m.csv")] == [4] * 4
    for other, said in (
        ("short.mkv", "a.mkv has 4 frames and short.mkv has 3"),
        ("small.mkv", "96×64 and small.mkv is 96×32"),
    ):
        done = cli("compare", "a.mkv", other, cwd=tmp_path)
        assert done.returncode == 1 and said in done.stderr


def test_shell_completion():
    env = {
        **os.environ,
        "_STREAMFILT_COMPLETE": "complete_bash",
        "COMP_WORDS": "streamfilt clean x --ref",
        "COMP_CWORD": "3",
    }
    assert cli(env=env).stdout.split() == ["--reference"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, file names are always Unicode")
def test_a_name_that_the_locale_cannot_spell_blames_the_locale(tmp_path):
    make(tmp_path / "in.mkv", 2)
    (tmp_path / "job.yaml").write_text("input: in.mkv\nfilters: []\noutput: café.mkv\n", encoding="utf-8")

    def run(utf8):
        env = {**os.environ, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": utf8}
        return subprocess.run([*COMMAND, "run", "job.yaml"], cwd=tmp_path, env=env, capture_output=True, text=True)

    assert "PYTHONUTF8=1" in run("0").stderr
    assert run("1").returncode == 0 and (tmp_path / "café.mkv").exists()
