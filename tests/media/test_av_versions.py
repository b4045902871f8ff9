"""What differs between the versions of av, and the workarounds for their gaps."""

import functools
import http.server
import shutil
import ssl
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import av
import pytest
from rigs.clips import PICTURE, SOUND, ffmpeg, make, pictures, probe, run
from rigs.live import served

import streamfilt as sf
from streamfilt.media.workarounds import certificates, late_tracks
from streamfilt.media.write import video_encoder

linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere FFmpeg asks the system for certificates")


@pytest.mark.parametrize("name", ["out.mkv", "out.webm", "%d.png"])
def test_av_warns_of_nothing(tmp_path, name):
    clip = make(tmp_path / "in.mp4", 3, "libx264", sound="aac")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert run(clip, tmp_path / name, ["none"]).frames == 3
    assert [str(warning.message) for warning in caught if warning.category is not ResourceWarning] == []


def test_a_tag_that_is_not_utf8_is_kept(tmp_path):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -metadata title=cafe", tmp_path / "in.avi")
    clip.write_bytes(clip.read_bytes().replace(b"cafe", b"caf\xe9"))
    run(clip, tmp_path / "out.avi", ["none"])
    assert b"caf\xe9" in (tmp_path / "out.avi").read_bytes()


def test_an_unknown_encoder_option_is_an_error_and_no_more(tmp_path):
    with pytest.raises(sf.PipelineError, match="has no option 'tempo'"):
        run(make(tmp_path / "in.mkv", 2), tmp_path / "out.mp4", ["none"], output={"options": {"tempo": "1"}})


def test_the_pixel_aspect_in_matroska_is_kept_or_its_loss_is_told(tmp_path, monkeypatch):
    clip = ffmpeg(f"{PICTURE} -t 0.2 -vf setsar=4/3 -c:v ffv1", tmp_path / "in.mkv")
    assert not run(clip, tmp_path / "kept.mkv", ["none"]).warnings
    assert probe(tmp_path / "kept.mkv")["streams"][0]["sample_aspect_ratio"] == "4:3"
    monkeypatch.setattr(video_encoder, "set_stream_aspect", lambda stream, aspect: False)
    assert "the pixel aspect" in run(clip, tmp_path / "lost.mkv", ["none"]).warnings[0]


def with_late_sound(folder, ending):
    """24 s of video, with sound from 10 to 12 s that the beginning and the end give no sign of."""
    video = "-f lavfi -i testsrc2=s=96x64:r=25:d={} -c:v mpeg2video -q:v 1 -g 1"
    parts = [
        ffmpeg(
            f"{SOUND if length == 2 else ''} {video.format(length)} -output_ts_offset {at}", folder / f"{at}.{ending}"
        )
        for at, length in ((0, 10), (10, 2), (12, 12))
    ]
    (path := folder / f"in.{ending}").write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


@pytest.mark.parametrize("ending", ["ts", "mpg"])
def test_a_track_that_begins_late_is_named(tmp_path, ending):
    clip = with_late_sound(tmp_path, ending)
    with av.open(str(clip)) as container:
        assert not container.streams.audio
    summary = run(clip, tmp_path / "out.mkv", ["none"])
    assert summary.frames > 590 and av.logging.get_level() is None
    assert any("audio track" in warning and "begins late" in warning for warning in summary.warnings)


def test_a_track_that_begins_late_in_flv_is_named(tmp_path):
    silent = ffmpeg("-f lavfi -i testsrc2=s=96x64:r=25:d=100 -flvflags no_duration_filesize", tmp_path / "a.flv")
    tone = ffmpeg(f"{SOUND} -c:a aac -output_ts_offset 100 -flvflags no_metadata", tmp_path / "b.flv")
    (clip := tmp_path / "in.flv").write_bytes(silent.read_bytes() + tone.read_bytes()[13:])  # without its header
    assert "audio track 1 (aac), which begins late" in run(clip, tmp_path / "out.mkv", ["none"]).warnings[-1]


def test_a_track_that_begins_late_in_a_live_stream_is_named(tmp_path):
    first = ffmpeg(f"{PICTURE} -c:v libx264", tmp_path / "a.ts")
    second = ffmpeg(f"{PICTURE} {SOUND} -c:v libx264 -output_ts_offset 2", tmp_path / "b.ts")
    with served(lambda connection: connection.sendall(first.read_bytes() + second.read_bytes())) as port:
        summary = run(f"tcp://127.0.0.1:{port}", tmp_path / "out.mkv", ["none"], input={"duration": 5})
    assert any("audio track 1 (mp2), which begins late" in warning for warning in summary.warnings)


def test_a_description_that_cannot_be_read_gives_a_warning(tmp_path, monkeypatch):
    clip = make(tmp_path / "in.ts", 3, "libx264")
    assert not run(clip, tmp_path / "a.mkv", ["none"]).warnings
    monkeypatch.setattr(late_tracks, "_STREAM", late_tracks.re.compile("other words"))
    assert "does not tell" in run(clip, tmp_path / "b.mkv", ["none"]).warnings[0]


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The address at which the current folder is served over HTTPS, with a certificate that SSL_CERT_FILE names."""
    if not shutil.which("openssl"):
        pytest.skip("needs the openssl command to make a certificate")
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    words = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run([*words.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setenv("no_proxy", "localhost")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://localhost:{server.server_port}"
        server.shutdown()


@linux
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("in.mkv", ""),
        ("in.m3u8", ""),
        ("in.m3u8", "-hls_segment_type fmp4"),
        ("in.m3u8", "-hls_key_info_file key.txt"),
    ],
)
def test_https_finds_the_certificate_authorities(site, name, words):
    Path("aes.key").write_bytes(bytes(range(16)))
    Path("key.txt").write_text("aes.key\naes.key\n")
    ffmpeg(f"{PICTURE} -c:v libx264 -g 10 -hls_time 0.4 -hls_list_size 0 {words}", name)
    run(f"{site}/{name}", "out.mkv", ["none"])
    assert len(pictures("out.mkv")) == 50


@linux
@pytest.mark.skipif(av.library_versions["libavformat"][0] < 63, reason="av 18 does not verify")
def test_a_server_that_nobody_vouches_for_is_refused(site, monkeypatch):
    ffmpeg(f"{PICTURE} -c:v libx264", "in.m3u8")
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(sf.InputError, match="certificate"):
        run(f"{site}/in.m3u8", None, ["none"])


@linux
def test_a_playlist_on_the_web_cannot_reach_a_file(site, tmp_path):
    clip = make(tmp_path / "in.ts", 3, "libx264")
    Path("in.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:{clip}\n#EXT-X-ENDLIST\n")
    with pytest.raises(sf.InputError, match="not a video"):
        run(f"{site}/in.m3u8", None, ["none"])


@linux
def test_without_certificate_authorities_there_is_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    monkeypatch.setattr(certificates, "_BUNDLES", (str(tmp_path / "system.pem"),))
    certificates._warn_once.cache_clear()
    assert certificates.tls_options("https://localhost/") == {} and "SSL_CERT_FILE" in caplog.text
    (tmp_path / "system.pem").touch()
    assert certificates.tls_options("rtmps://localhost/") == {"ca_file": str(tmp_path / "system.pem")}
