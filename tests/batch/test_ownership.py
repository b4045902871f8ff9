"""No job harms a file that is not its own."""

import json
import os
import shutil
from pathlib import Path

import pytest
from rigs.clips import listing, make, pictures, rows

from streamfilt.batch import ownership
from streamfilt.batch.runner import run_batch
from streamfilt.batch.state import State
from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.media.write.atomic_write import AtomicFile


@pytest.fixture(autouse=True)
def cards(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for card, frames in {"card1": 2, "card2": 3}.items():
        Path(card).mkdir()
        make(f"{card}/C0001.mkv", frames)


def batch(folder, **settings):
    pipeline = {"input": "x", "filters": ["none"], "output": "x.mkv", "metrics": "x.csv", **settings}
    return run_batch(build(Document.load(pipeline)), [folder], Path("out"), jobs=1)["files"]


def lengths():
    return {path.name: len(pictures(path)) for path in Path("out").glob("*.mkv")}


def state():
    return State(Path("out"), Path("C0001.mkv"))


@pytest.mark.parametrize("released", [False, True], ids=["state of today", "state of 0.2"])
def test_a_second_card_replaces_nothing_unasked(released):
    batch("card1")
    if released:
        state().save(**{key: value for key, value in state().data.items() if key != "source"})
    [refused] = batch("card2")
    assert os.path.join("card1", "C0001.mkv") in refused["error"] and "-y" in refused["error"]
    assert lengths() == {"C0001.mkv": 2} and batch("card1")[0]["status"] == "skipped"
    batch("card2", overwrite=True)
    assert lengths() == {"C0001.mkv": 3}


def test_a_second_card_at_the_same_path_leaves_the_first_ones_outputs():
    batch("card1")
    shutil.copy("card2/C0001.mkv", "card1")
    [file] = batch("card1")
    assert lengths() == {"C0001.mkv": 3, "C0001.earlier.mkv": 2} and len(rows("out/C0001.earlier.csv")) == 2
    assert "C0001.earlier.mkv" in file["warnings"][0]


def test_an_input_that_has_moved_or_grown_replaces_its_own_output():
    whole = make(Path("whole.ts"), 40, "libx264").read_bytes()
    Path("card1/C0001.mkv").write_bytes(whole[: len(whole) // 2 // 188 * 188])
    assert batch("card1")[0]["frames"] < 40
    Path("card1").rename("moved")
    Path("moved/C0001.mkv").write_bytes(whole)
    batch("moved")
    assert lengths() == {"C0001.mkv": 40}


def test_a_job_that_failed_or_was_killed_has_no_claim_on_a_later_file():
    Path("card1/C0001.mkv").write_text("no video")
    batch("card1")
    make("out/C0001.mkv", 7)
    make("card1/C0001.mkv", 2)
    assert "already exists" in batch("card1")[0]["error"]
    state().update(writing=[])
    batch("card1")
    assert lengths() == {"C0001.mkv": 2, "C0001.earlier.mkv": 7}


def test_only_a_jobs_own_leftovers_are_cleared():
    own, other = (Path("out", "Entrance_" * 8 + f"{hour}.mkv") for hour in ("0800", "0900"))
    begun = [AtomicFile(target).path for target in (own, other)]
    Path("out/a.partial.csv").write_text("of an interrupted run")
    targets = [own, Path("out/a.csv")]
    state().save(writing=ownership.growing_names(targets))
    AtomicFile("out/a.csv", visible=True)
    ownership.clear_leftovers(targets, state())
    assert listing("out") == [begun[1].name, ".streamfilt", "a.partial.csv"]


def test_a_log_does_not_grow_where_another_is_written():
    make("card1/C0001.partial.mkv", 5)
    first, second = batch("card1")
    assert len(rows(first["metrics"])) == 2 and "Rename one" in second["error"]


def test_the_sizes_come_from_the_worker(monkeypatch):
    """Over NFS, the driver goes on seeing a file as absent for a while."""
    stat = os.stat

    def stale(path, **options):
        return stat("absent" if Path(path).match("out/C0001.*") else path, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", stale)
        assert batch("card1")[0]["status"] == "done"
    [path] = Path("out").glob(".streamfilt/*/state.json")
    assert json.loads(path.read_text())["outputs"] == {p.name: p.stat().st_size for p in Path("out").glob("C0001.*")}
