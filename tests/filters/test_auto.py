import json
import shutil

import cv2
import numpy as np
import pytest
from rigs.clips import ROOT, cli, listing, make, pixels, rows
from rigs.noisy_clips import framed, grainy, psnr, samples, spoilt, street, through, weave
from skimage import data as photographs

import streamfilt as sf
from streamfilt.config.model import Input
from streamfilt.media.read import video_source
from streamfilt.pipeline import analysis
from streamfilt.pipeline.chain import total_reach

GRAIN = {"sigma": 10}


def found(frames):
    return [{name for name, amount in frame.notes.items() if amount} for frame in frames]


@pytest.mark.parametrize(
    ("noises", "by_hand", "notes"),
    [
        ({"salt_pepper": {"density": 0.3}}, ["despeckle"], {"impulses"}),
        ({"uniform": {}}, ["despeckle"], {"impulses"}),
        ({"snow": {}}, ["weather"], {"weather"}),
        ({"gaussian": {"sigma": 3}}, ["denoise"], {"sigma"}),
        ({"gaussian": {"sigma": 25}}, ["denoise"], {"sigma"}),
        ({"snow": {}, "gaussian": GRAIN}, ["weather", "denoise"], {"weather", "sigma"}),
        (
            {"snow": {}, "gaussian": GRAIN, "salt_pepper": {}},
            ["despeckle", "weather", "denoise"],
            {"impulses", "weather", "sigma"},
        ),
    ],
)
def test_it_finds_what_is_there_in_every_frame(noises, by_hand, notes):
    noisy = spoilt(street(), **noises)
    frames = through(framed(noisy), "auto")
    assert found(frames) == [notes] * len(noisy)
    assert psnr(samples(frames), street()) > psnr(list(sf.stream(noisy, by_hand)), street()) - 0.3
    assert psnr(samples(frames), street()) > psnr(noisy, street()) + 2


@pytest.mark.parametrize("clip", [street, weave, lambda: grainy(street(), 1.5), lambda: street()[[0] * 8]])
def test_clean_clips_are_untouched(clip):
    frames = through(framed(clip()), "auto")
    assert np.array_equal(samples(frames), clip()) and not any(found(frames))


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee", "grass", "gravel", "brick", "page"])
def test_clean_pictures_are_untouched_and_noisy_ones_cleaned(name):
    picture = getattr(photographs, name)()
    assert np.array_equal(sf.filters.auto(picture), picture)
    noisy = grainy(picture, 25)
    assert psnr(sf.filters.auto(noisy), picture) > psnr(noisy, picture) + 2.5


@pytest.mark.parametrize("lookahead", [None, 0])
def test_each_shot_has_its_own_decision(lookahead):
    clean = street(8, 300)[:, ::-1].copy()
    shots = [grainy(street(8), 10), clean, spoilt(street(8), salt_pepper={}), clean, grainy(street(8), 10)]
    frames = through(framed(np.concatenate(shots)), "auto", lookahead=lookahead)
    assert found(frames) == [notes for notes in ({"sigma"}, set(), {"impulses"}, set(), {"sigma"}) for _ in range(8)]
    assert np.array_equal(samples(frames[8:16]), clean) and np.array_equal(samples(frames[24:32]), clean)


def test_lookahead_limits_every_part():
    assert [total_reach([sf.filters.auto.bind(lookahead=frames)])[1] for frames in (0, 1)] == [0, 4]
    assert total_reach([sf.filters.auto.bind(lookahead=14)]) == total_reach([sf.filters.auto.bind()])


def test_the_manual_gives_each_part_s_reach():
    manual, auto = (ROOT / "docs/choosing.md").read_text(encoding="utf-8"), sf.filters.auto.bind()
    for step in (*auto.parts(), auto):
        assert "| `{}` | {} | {} |".format(step.name, *total_reach([step])) in manual


def video(path, clip, codec="ffv1", **more):
    return make(path, [np.dstack([frame] * 3) for frame in clip], codec, **more)


def test_clean_uses_it_and_says_what_it_found(tmp_path):
    video(tmp_path / "in.mkv", grainy(street(), 12))
    done = cli("clean", "in.mkv", "-o", "out.mkv", "--metrics", "log.csv", cwd=tmp_path)
    assert "sensor noise of σ" in done.stderr and "in 12 of 12 frames" in done.stderr
    assert all(row["found"].startswith("sigma=") for row in rows(tmp_path / "log.csv"))


def test_what_analyze_prints_can_be_saved_anywhere_and_run(tmp_path):
    name = "a: [b] #\nfilters: c.mkv"
    video(tmp_path / name, noisy := spoilt(street(), snow={}, gaussian=GRAIN))
    done = cli("analyze", name, cwd=tmp_path)
    assert "# Found rain or snow" in done.stdout and "# Found sensor noise" in done.stdout
    assert "despeckle" not in done.stdout
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/p.yaml").write_text(done.stdout, encoding="utf-8")
    summary = sf.run(tmp_path / "elsewhere/p.yaml")
    assert psnr(pixels(summary.output)[..., 1], street()) > psnr(noisy, street()) + 4


def test_analyze_writes_a_file_that_moves_with_its_input_and_replaces_nothing(tmp_path):
    (here := tmp_path / "here").mkdir()
    cv2.imwrite(str(here / "p.png"), spoilt(street(1), salt_pepper={"density": 0.2})[0])
    report = json.loads(cli("analyze", "p.png", "-o", "jobs/p.yaml", "--json", cwd=here).stdout)
    assert report["found"] == {"impulses": {"places": 1, "amount": pytest.approx(0.2, abs=0.03)}}
    assert report["places"][0]["impulse_kind"] == "salt_pepper" and report["pipeline"]["filters"] == ["despeckle"]
    again, onto_input = (
        cli("analyze", "p.png", "-o", *words, cwd=here) for words in (["jobs/p.yaml"], ["p.png", "-y"])
    )
    assert (again.returncode, onto_input.returncode) == (2, 2)
    assert "already exists" in again.stderr and "is the input" in onto_input.stderr
    assert cli("analyze", "p.png", "-o", "jobs/p.yaml", "-y", cwd=here).stdout == ""
    there = shutil.move(here, tmp_path / "there")
    sf.run(there / "jobs/p.yaml")
    assert listing(there) == ["jobs", "p.clean.png", "p.png"]


@pytest.mark.parametrize("address", ["shots", "shots/*.png", "shots/%02d.png"])
def test_analyze_takes_pictures(tmp_path, address):
    (tmp_path / "shots").mkdir()
    for number, frame in enumerate(grainy(street(4), 10)):
        cv2.imwrite(str(tmp_path / f"shots/{number:02}.png"), frame)
    diagnosis = analysis.analyze(Input(str(tmp_path / address)))
    assert diagnosis.found == {"sigma": {"places": 4, "amount": pytest.approx(10, abs=1.5)}}
    sf.run(diagnosis.pipeline())
    assert len(listing(tmp_path / "shots.clean")) == 4


def test_analyze_seeks_across_a_long_clip(tmp_path, monkeypatch):
    clip = np.concatenate([street(), street()[::-1]] * 50)[:, :96, :128].copy()
    clip[900:] = grainy(clip[900:], 10)
    path = video(tmp_path / "long.mkv", clip)
    decoded, stamp = [], video_source.TimestampFiller.stamp
    monkeypatch.setattr(video_source.TimestampFiller, "stamp", lambda *given: (decoded.append(1), stamp(*given)))
    diagnosis = analysis.analyze(Input(str(path)))
    assert [place.amounts["sigma"] > 0 for place in diagnosis.places] == [False] * 6 + [True] * 2
    assert [place.time for place in diagnosis.places] == pytest.approx(np.arange(3, 48, 6), abs=0.1)
    assert diagnosis.whole and 88 <= len(decoded) < 300

    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    cut_off = analysis.analyze(Input(str(path)))
    assert 0 < len(cut_off.places) < 8 and "cut off" in " ".join(cut_off.warnings)


def test_analyze_reads_the_beginning_of_a_pipe(tmp_path):
    video(tmp_path / "in.nut", np.concatenate([street(), street()[::-1]] * 12)[:, :48, :64].copy())
    with open(tmp_path / "in.nut", "rb") as file:
        said = cli("analyze", "-", stdin=file).stdout
    assert "near its beginning" in said and "no filter is needed" in said and "filters: []" in said


def test_analyze_names_a_bad_input(tmp_path):
    (tmp_path / "junk.mp4").write_text("no video")
    for name in ("junk.mp4", "gone.mp4"):
        done = cli("analyze", name, cwd=tmp_path)
        assert done.returncode == 1 and name in done.stderr and not done.stdout


def test_analyze_and_the_summary_name_dirt(tmp_path):
    video(tmp_path / "in.mkv", spoilt(street(), dirt={}))
    said = cli("analyze", "in.mkv", cwd=tmp_path).stdout
    assert "# Found dirt" in said and "[dirt]" in said and "rain or snow" not in said
    said = cli("clean", "in.mkv", "-o", "out.mkv", cwd=tmp_path).stderr
    assert "dirt over" in said and "rain or snow" not in said
