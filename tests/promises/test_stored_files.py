"""What users stored with a release opens, whole."""

import csv
import json

import av
import pytest

import streamfilt as sf


def log(path):
    lines = path.read_text().splitlines()
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


def video(path):
    with av.open(path) as file:
        return [(frame.time, frame.to_ndarray(format="rgb24").tobytes()) for frame in file.decode(video=0)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("a.*")}


def test_pipeline_files_run(stored, command, pipeline_file):
    name = pipeline_file
    other_input = "-i samples/street.mp4" * (name in ("webcam.yaml", "init.yaml"))
    summary = json.loads(command(f"run pipelines/{name} {other_input} --json"))
    assert summary["frames"] == len(video(stored / summary["output"])) == (4 if name == "every_key.yaml" else 6)
    text = (stored / "pipelines" / name).read_text()
    for kind in ("metrics", "report"):
        assert f"\n{kind}:" not in text or (stored / summary[kind]).stat().st_size


@pytest.mark.parametrize("ending", ["csv", "jsonl"])
def test_a_log_has_the_same_columns_in_the_same_order_with_the_same_meaning(stored, offered, command, ending):
    command(f"{offered['logged']} --metrics new.{ending}")
    for now, then in zip(log(stored / f"new.{ending}"), log(stored / f"log.{ending}"), strict=True):
        assert [column for column in now if column in then] == list(then)
        for column in then.keys() - {"filter_ms"}:
            assert float(now[column]) == pytest.approx(float(then[column]), rel=1e-5), column


@pytest.mark.parametrize("name", ["defaults", "tuned"])
def test_a_finished_archive_stays_finished(stored, command, name):
    def batch(more=""):
        words = f"batch {name}.yaml short --output-dir {name} --json {more}"
        return json.loads(command(words, script="../posterize.py", folder="archive"))

    folder = stored / "archive" / name
    before, then = contents(folder), json.loads((folder / "batch-summary.json").read_text())
    now = batch()
    assert (now["skipped"], now["done"]) == (1, 0) and contents(folder) == before
    assert now.keys() >= then.keys() and now["files"][0].keys() >= then["files"][0].keys()
    assert all(now["files"][0][key] == then["files"][0][key] for key in ("frames", "measures", "found", "changed"))
    assert batch("--set filters=[median] --set noise=[]")["done"] == 1


def test_a_file_left_in_segments_is_begun_again_by_another_release(stored, command):
    folder = stored / "archive"
    finished = len(list(folder.glob("killed/.streamfilt/*/segments/*.segment")))
    [state] = folder.glob("killed/.streamfilt/*/state.json")
    same_release = json.loads(state.read_text())["layout"][2:] == [sf.__version__, av.__version__]
    assert finished >= 3
    words = "batch killed.yaml long --output-dir killed --segment 0.2 --jobs 1 --json"
    [file] = json.loads(command(words, folder="archive"))["files"]
    assert (file["status"], file["segments"], file["segments_reused"]) == ("done", 8, finished if same_release else 0)
    command("run killed.yaml -i long/a.mp4", folder="archive")
    assert video(folder / "killed/a.mkv") == video(folder / "x.mkv")
    assert not list(folder.glob("killed/.streamfilt/*/segments"))
