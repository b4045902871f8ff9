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
