"""Which files a batch takes."""

import json
import os

import pytest
from rigs.clips import PICTURE, SOUND, cli, ffmpeg, listing, make

import streamfilt as sf
from streamfilt.batch import inputs


def test_videos_are_found_by_content_and_the_rest_is_named(tmp_path):
    (folder := tmp_path / "in").mkdir()
    clip = make(folder / "door.mp4", 3, "libx264")
    for name, form in {"door.lrv": "mp4", "cam.001": "mpegts", "cam.002": "h264", "tape": "avi"}.items():
        ffmpeg("-i", clip, "-c", "copy", "-f", form, folder / name)
    ffmpeg(f"{PICTURE} -frames:v 1 -f mjpeg", folder / "door.thm")
    ffmpeg(SOUND, folder / "voice.wav")
    (folder / "notes.txt").write_text("Snow all day.\n" * 200)
    (folder / "index.mjpg").write_bytes(bytes(range(250)) * 40)
    (folder / "list.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\ndoor.mp4\n#EXT-X-ENDLIST\n")
    (tmp_path / "p.yaml").write_text("filters: [none]\noutput: x.mkv\n")
    done = cli("batch", "p.yaml", "in", "--output-dir", "out", "--jobs", 1, "--json", "-q", cwd=tmp_path)
    made = [name for name in listing(tmp_path / "out") if name.endswith(".mkv")]
    assert made == ["cam.001.mkv", "cam.002.mkv", "door.lrv.mkv", "door.mkv", "tape.mkv"] and done.returncode == 0
    passed = {os.path.basename(file["input"]): file["reason"] for file in json.loads(done.stdout)["passed_over"]}
    assert passed == {
        "door.thm": "a picture",
        "index.mjpg": "no video",
        "list.m3u8": "a playlist",
        "notes.txt": "no video",
        "voice.wav": "only sound",
    }
    assert all(name in done.stderr for name in passed)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_folder_without_videos_is_an_error_and_a_named_pipe_is_not_opened(tmp_path):
    os.mkfifo(tmp_path / "feed")
    with pytest.raises(sf.PipelineError, match="no file that is a video, only such as feed"):
        inputs.find([str(tmp_path)], tmp_path / "out", videos=True, pictures=False)


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_linked_folders_are_followed_once_and_what_is_left_out_is_named(tmp_path):
    for name in ("in/2024/a.mp4", "in/.trash/b.mp4", "in/.c.mp4", "disk/d.mp4", "out/deep/e.mp4"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    links = {"in/0": "in/2024", "in/more": "disk", "in/up": ".", "disk/back": "in", "in/done": "out/deep"}
    for link, target in links.items():
        (tmp_path / link).symlink_to(tmp_path / target)
    found, passed = inputs.find([str(tmp_path / "in")], tmp_path / "out", videos=True, pictures=False)
    assert list(map(str, found.values())) == ["2024/a.mp4", "more/d.mp4"]
    assert {path.name for path in passed} == {".trash", ".c.mp4", "0", "up", "back", "done"}
