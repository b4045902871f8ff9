import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from rigs.clips import COMMAND, cli, listing, make, pictures, raw, rows, scene, sound_packets

SIMPLE = "filters: [median]\noutput: {path: x.mkv, codec: ffv1}\nmetrics: x.csv\n"
WEATHER = "seed: 3\nnoise: [rain]\nfilters: [weather]\noutput: {path: x.mkv, codec: ffv1}\nmetrics: x.csv\n"
OPEN_GOP = {"g": "24", "x264-params": "open-gop=1:scenecut=0:b-adapt=0"}
STAMPS = np.cumsum([0, *np.random.default_rng(1).choice([17, 33, 40, 90], 119)]).tolist()


def batch(folder, *words):
    done = cli("batch", "p.yaml", *words, "--output-dir", "out", "--json", cwd=folder)
    return done, {os.path.basename(file["input"]): file for file in json.loads(done.stdout)["files"]}


def statuses(folder, *words):
    return {name: file["status"] for name, file in batch(folder, *words)[1].items()}


def assert_as_single_run(folder, name, ending=".mkv"):
    single = cli("run", "p.yaml", "-i", name, "-o", f"single{ending}", "--metrics", "single.csv", "-y", cwd=folder)
    assert single.returncode == 0, single.stderr
    ours, theirs = (folder / "out" / name).with_suffix(ending), folder / f"single{ending}"

    def video(path):
        return [(picture.time, picture.duration, raw(picture)) for picture in pictures(path)]

    def log(path):
        return [row | {"filter_ms": 0} for row in rows(path.with_suffix(".csv"))]

    assert video(ours) == video(theirs) and log(ours) == log(theirs)
    assert sound_packets(ours) == sound_packets(theirs) == sound_packets(folder / name)


def test_a_tree_is_mirrored_resumed_and_survives_a_bad_file(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE)
    (tmp_path / "in" / "deep").mkdir(parents=True)
    make(tmp_path / "in/a.mp4", 4, "libx264")
    make(tmp_path / "in/deep/b.mkv", 5)
    (tmp_path / "in/bad.mov").write_text("no video")
    (tmp_path / "in/notes.txt").write_text("not meant")
    done, files = batch(tmp_path, "in")
    assert done.returncode == 1 and "FAILED" in done.stderr and "bad.mov" in files["bad.mov"]["error"]
    assert json.loads((tmp_path / "out/batch-summary.json").read_text()) == json.loads(done.stdout)
    assert listing(tmp_path / "out") == [".streamfilt", "a.csv", "a.mkv", "batch-summary.json", "deep"]
    assert len(pictures(tmp_path / "out/deep/b.mkv")) == len(rows(tmp_path / "out/deep/b.csv")) == 5
    (tmp_path / "in/bad.mov").unlink()
    assert statuses(tmp_path, "in/**/*.m*") == {"a.mp4": "skipped", "b.mkv": "skipped"}
    make(tmp_path / "in/a.mp4", 6, "libx264")
    assert statuses(tmp_path, "in") == {"a.mp4": "done", "b.mkv": "skipped"}
    (tmp_path / "out/deep/b.mkv").unlink()
    assert statuses(tmp_path, "in") == {"a.mp4": "skipped", "b.mkv": "done"}
    assert statuses(tmp_path, "in", "--set", "filters.0.method=B") == {"a.mp4": "done", "b.mkv": "done"}


def test_other_files_are_not_replaced(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/a.mkv").write_text("theirs")
    for name in ("a.mkv", "b.avi", "b.mkv", "out/c.mkv"):
        make(tmp_path / name, 2)
    files = batch(tmp_path, "a.mkv", "b.avi", "b.mkv")[1]
    assert "already exists" in files["a.mkv"]["error"] and "Rename one" in files["b.mkv"]["error"]
    assert (tmp_path / "out/a.mkv").read_text() == "theirs"
    assert "would be the input" in batch(tmp_path, "out/c.mkv", "-y")[1]["c.mkv"]["error"]
    assert statuses(tmp_path, "a.mkv", "-y") == {"a.mkv": "done"}


def test_state_of_format_1_opens_and_a_later_format_is_refused(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE)
    make(tmp_path / "a.mkv", 2)
    batch(tmp_path, "a.mkv")
    [path] = (tmp_path / "out/.streamfilt").glob("*/state.json")
    state = json.loads(path.read_text())
    assert (state["version"], sorted(state)) == (1, ["key", "name", "outputs", "source", "summary", "version"])
    path.write_text(json.dumps(state | {"version": 2}))
    assert "format version 2" in batch(tmp_path, "a.mkv")[1]["a.mkv"]["error"]


@pytest.mark.parametrize(
    ("name", "codec", "options", "output", "more"),
    [
        ("a.mp4", "libx264", OPEN_GOP, "{path: x.mp4, codec: h264, crf: 0}", ""),
        ("a.ts", "libx264", OPEN_GOP, "{path: x.ts, codec: hevc, crf: 0, preset: ultrafast}", ""),
        (
            "a.mkv",
            "libx264",
            {"flags": "+ildct"},
            "{path: x.mov, codec: prores, view: side_by_side}",
            "deinterlace: true",
        ),
    ],
)
def test_segments_add_up_in_other_containers(tmp_path, name, codec, options, output, more):
    (tmp_path / "p.yaml").write_text(f"noise: [uniform]\nfilters: [median]\nmetrics: x.csv\noutput: {output}\n{more}")
    make(tmp_path / name, 120, codec, stamps=STAMPS, sound="ac3", options=options)
    assert batch(tmp_path, name, "--segment", "1.1")[1][name]["segments"] == 6
    assert_as_single_run(tmp_path, name, output[8:].partition(",")[0])


def test_a_file_that_cannot_be_split_is_done_whole(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE)
    make(tmp_path / "a.h264", 60, "libx264")
    file = batch(tmp_path, "a.h264", "--segment", "1")[1]["a.h264"]
    assert file["frames"] == 60 and "one piece" in file["warnings"][0]


def begin(folder, *words):
    """A segmented batch, once a third of its twelve segments are done."""
    command = [*COMMAND, "batch", "p.yaml", "long.mp4", "--output-dir", "out", "--segment", "1", "--json", *words]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, start_new_session=True)
    while len(list(folder.glob("out/.streamfilt/*/segments/*.segment"))) < 4:
        assert process.poll() is None
        time.sleep(0.005)
    return process


@pytest.fixture
def long(tmp_path):
    (tmp_path / "p.yaml").write_text(WEATHER)
    make(tmp_path / "long.mp4", scene(300, 192, 128), "libx264", sound="aac", options=OPEN_GOP)
    return tmp_path


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_after_sigkill_only_unfinished_segments_are_done_again(long):
    with begin(long) as process:
        os.killpg(process.pid, signal.SIGKILL)
    finished = len(list(long.glob("out/.streamfilt/*/segments/*.segment")))
    file = batch(long, "long.mp4", "--segment", "1")[1]["long.mp4"]
    assert file["segments"] == 12 > file["segments_reused"] == finished
    assert listing(long / "out") == [".streamfilt", "batch-summary.json", "long.csv", "long.mkv"]
    assert_as_single_run(long, "long.mp4")


def test_on_a_dask_cluster_that_loses_a_worker(long):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    make(long / "variable.mkv", 120, "libx264", stamps=STAMPS, sound="flac")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        with begin(long, "--scheduler", cluster.scheduler_address) as process:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            assert json.loads(process.communicate(timeout=300)[0])["files"][0]["segments"] == 12
        done, files = batch(
            long, "variable.mkv", "gone.mkv", "--segment", "1", "--scheduler", cluster.scheduler_address
        )
    assert done.returncode == 1 and files["variable.mkv"]["segments"] == 6
    assert_as_single_run(long, "long.mp4")
    assert_as_single_run(long, "variable.mkv")
    measures = files["variable.mkv"]["measures"]
    assert measures["psnr"] > measures["psnr_in"]


@pytest.fixture
def busy_cluster(tmp_path):
    """A batch whose one Dask worker has begun a long file, with the scheduler's process."""
    pytest.importorskip("distributed", reason="needs the dask extra")
    (tmp_path / "dawdle.py").write_text(DAWDLING)
    (tmp_path / "p.yaml").write_text("filters: [dawdle]\nmetrics: x.csv")
    make(tmp_path / "a.mkv", scene(3000, 16, 16))
    with contextlib.ExitStack() as stack:

        def start(*words, stderr=subprocess.DEVNULL):
            process = stack.enter_context(subprocess.Popen([sys.executable, *words], cwd=tmp_path, stderr=stderr))
            stack.callback(process.kill)
            return process

        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        common += ["--scheduler-file", "scheduler.json"]
        scheduler = start("-m", "dask", "scheduler", "--port", "0", *common)
        start("-m", "dask", "worker", "--no-nanny", "--nthreads", "1", "--preload", "dawdle.py", *common)
        until(lambda: any(file.read_text().endswith("}") for file in tmp_path.glob("scheduler.json")))
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        words = ["batch", "p.yaml", "a.mkv", "--output-dir", "out", "--scheduler", address]
        client = start("dawdle.py", *words, stderr=subprocess.PIPE)
        until(lambda: any(log.stat().st_size for log in tmp_path.glob("out/*.csv")))
        yield client, scheduler


DAWDLING = """
import time, streamfilt as sf
@sf.register_filter
def dawdle(plane):
    time.sleep(0.1)
    return plane
if __name__ == "__main__":
    sf.main()
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGINT")
def test_dask_workers_stop_after_ctrl_c(tmp_path, busy_cluster):
    client, _ = busy_cluster
    client.send_signal(signal.SIGINT)
    assert client.wait(60) == 130
    until(lambda: listing(tmp_path / "out") == [".streamfilt", "batch-summary.json"])


def test_a_dask_scheduler_that_dies_is_named(busy_cluster):
    client, scheduler = busy_cluster
    scheduler.kill()
    said = client.communicate(timeout=120)[1].decode()
    assert client.returncode == 1 and "scheduler at tcp://127.0.0.1" in said and "Traceback" not in said, said


CRASHING = """
import os, streamfilt as sf
@sf.register_filter
def fragile(plane):
    return plane if len(plane) != 20 else os._exit(9)
if __name__ == "__main__":
    sf.main()
"""


def test_a_file_that_crashes_its_worker_fails_alone(tmp_path):
    (tmp_path / "script.py").write_text(CRASHING)
    (tmp_path / "p.yaml").write_text("filters: [fragile]")
    for name, height in {"a": 64, "b": 20, "c": 64, "d": 64}.items():
        make(tmp_path / f"{name}.mkv", scene(3, 96, height))
    words = ["script.py", "batch", "p.yaml", "*.mkv", "--output-dir", "out", "--json"]
    summary = json.loads(subprocess.run([sys.executable, *words], cwd=tmp_path, capture_output=True).stdout)
    assert [file["status"] for file in summary["files"]] == ["done", "failed", "done", "done"]
