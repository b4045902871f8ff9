"""Certificates, HLS with missing segments, and cameras that are silent or state no rate."""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from rigs.clips import PICTURE, SOUND, ffmpeg, make, pictures, probe, run, said, times
from rigs.live import free_url, rtsp_camera, served
from rigs.web import self_signed, website

import streamfilt as sf
from streamfilt.media.workarounds import certificates

linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere FFmpeg asks the system for certificates")
HLS = f"{PICTURE} -c:v libx264 -preset ultrafast -g 10 -hls_time 0.4 -hls_list_size 0"


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")


@pytest.fixture
def site(tmp_path):
    """The current folder over HTTPS, with the self-signed certificate.pem."""
    with website(tmp_path, self_signed(tmp_path)[0]) as address:
        yield address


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
def test_a_self_signed_server_is_read_only_if_the_user_vouches_for_it(site, monkeypatch, name, words):
    Path("aes.key").write_bytes(bytes(range(16)))
    Path("key.txt").write_text("aes.key\naes.key\n")
    ffmpeg(f"{HLS} {words}", name)
    url = f"{site}/{name}"
    with pytest.raises(sf.InputError, match=r"certificate.*input\.ca_file.*--insecure"):
        run(url, "out.mkv", ["none"])
    assert not Path("out.mkv").exists()
    for trust in ({"ca_file": "certificate.pem"}, {"insecure": True}):
        assert run(url, None, ["none"], input=trust).frames == 50
    monkeypatch.setenv("SSL_CERT_FILE", str(Path("certificate.pem").resolve()))
    run(url, "out.mkv", ["none"])
    assert len(pictures("out.mkv")) == 50


@linux
def test_a_certificate_for_another_name_is_refused(site):
    make("in.mkv", 3)
    with pytest.raises(sf.InputError, match="certificate"):
        run(f"{site.replace('localhost', '127.0.0.1')}/in.mkv", None, ["none"], input={"ca_file": "certificate.pem"})


@linux
def test_the_segments_of_a_plain_playlist_are_verified_too(site, tmp_path):
    ffmpeg(f"{HLS} -hls_base_url {site}/", "in.m3u8")
    with website(tmp_path) as plain:
        with pytest.raises(sf.InputError, match="certificate"):
            run(f"{plain}/in.m3u8", None, ["none"])
        assert run(f"{plain}/in.m3u8", None, ["none"], input={"ca_file": "certificate.pem"}).frames == 50


@linux
def test_an_rtsps_camera_is_verified(tmp_path):
    tls, certificate = self_signed(tmp_path)
    camera = rtsp_camera(ffmpeg(f"{PICTURE} -c:v libx264 -g 5", tmp_path / "in.ts").read_bytes(), 2)

    def secured(connection):
        with tls.wrap_socket(connection, server_side=True) as inner:
            camera(inner)

    with served(secured) as port:
        url = f"rtsps://localhost:{port}/cam"
        with pytest.raises(sf.InputError, match="certificate"):
            run(url, None, ["none"], input={"frames": 2})
        for trust in ({"ca_file": str(certificate)}, {"insecure": True}):
            assert run(url, None, ["none"], input={"frames": 2, **trust}).frames == 2


@pytest.mark.parametrize(("text", "words"), [(None, "ca_file"), ("no PEM", "holds no certificate")])
def test_a_bad_ca_file_is_named(site, text, words):
    if text:
        Path("ours.pem").write_text(text)
    with pytest.raises(sf.StreamfiltError, match=words):
        run(f"{site}/in.mkv", None, ["none"], input={"ca_file": "ours.pem"})


def test_a_ca_file_is_refused_where_ffmpeg_would_ignore_it(tmp_path, monkeypatch):
    certificate = str(self_signed(tmp_path)[1])
    monkeypatch.setattr(certificates, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(sf.PipelineError, match="certutil"):
        certificates.tls_options("https://localhost/", certificate)


def test_a_playlist_on_the_web_cannot_reach_a_file(tmp_path):
    clip = make(tmp_path / "in.ts", 3, "libx264")
    Path("in.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:{clip}\n#EXT-X-ENDLIST\n")
    with website(tmp_path) as address, pytest.raises(sf.InputError, match="not a video"):
        run(f"{address}/in.m3u8", None, ["none"])


@linux
def test_without_certificate_authorities_there_is_a_warning(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    monkeypatch.setattr(certificates, "_BUNDLES", (str(tmp_path / "system.pem"),))
    certificates._warn_once.cache_clear()
    assert certificates.authorities("https://localhost/") == {} and "SSL_CERT_FILE" in caplog.text
    (tmp_path / "system.pem").touch()
    assert certificates.authorities("rtmps://localhost/") == {"ca_file": str(tmp_path / "system.pem")}


@pytest.mark.parametrize(
    ("words", "missing", "on_web"),
    [
        ("", "in4.ts", True),
        ("", "in0.ts", True),
        ("", "in2.ts", False),
        ("-hls_segment_type fmp4", "in2.m4s", True),
        ("-hls_segment_type fmp4", "in4.m4s", False),
    ],
)
def test_a_missing_hls_segment_is_damage(tmp_path, words, missing, on_web):
    ffmpeg(f"{HLS} {words}", "in.m3u8")
    with website(tmp_path) as address:
        url = f"{address}/moved/in.m3u8" if on_web else "in.m3u8"
        assert run(url, None, ["none"], input={"strict": True}).frames == 50
        Path(missing).write_bytes(b"")
        with pytest.raises(sf.InputError, match="segment is missing"):
            run(url, None, ["none"], input={"strict": True})
        Path(missing).unlink()
        with pytest.raises(sf.InputError, match="segment is missing"):
            run(url, None, ["none"], input={"strict": True})
        summary = run(url, "out.mkv", ["none"])
    assert summary.frames == 40 and summary.damaged and "segment is missing" in said(summary)
    assert np.ptp(times("out.mkv")) == pytest.approx(1.96 if "2" in missing else 1.56, abs=0.01)


def test_of_an_hls_ladder_only_the_best_rung_is_read(tmp_path):
    rungs = "-map 0 -map 1 -map 0 -map 1 -s:v:0 48x32 -g 10 -hls_list_size 0 -master_pl_name all.m3u8 -var_stream_map"
    ffmpeg(f"{PICTURE} {SOUND} {rungs}", "v:0,a:0 v:1,a:1", "in%v.m3u8")
    with website(tmp_path) as address:
        summary = run(f"{address}/all.m3u8", "out.mkv", ["none"])
    assert [stream.get("width") for stream in probe("out.mkv")["streams"]] == [96, None]
    assert (summary.frames, summary.warnings) == (50, [])


def hold(connection):
    while connection.recv(4096):
        pass


@pytest.mark.parametrize("bound", [{"duration": 0.5}, {"frames": 5}, {"duration": "00:00:00:12"}])
@pytest.mark.parametrize("scheme", ["http", "rtsp", "udp"])
def test_a_silent_camera_ends_a_bounded_run(scheme, bound):
    with served(hold) as port, pytest.raises(sf.InputError, match="No picture came"):
        url = free_url("udp") if scheme == "udp" else f"{scheme}://127.0.0.1:{port}/cam"
        run(url, "out.mkv", ["none"], input={"timeout": 0.2, **bound})
    assert not Path("out.mkv").exists()


def mjpeg_camera(rate, multipart, sent):
    """Picture number N is a grey of 4 N. `sent` takes the time at which each went out."""

    def handle(connection):
        connection.recv(4096)
        kind = "multipart/x-mixed-replace;boundary=next" if multipart else "video/x-motion-jpeg"
        connection.sendall(f"HTTP/1.0 200 OK\r\nContent-Type: {kind}\r\n\r\n".encode())
        for number in range(64):
            texture = np.random.default_rng(number).integers(0, 256, (64, 64, 3), np.uint8)
            texture[:16] = 4 * number
            jpeg = cv2.imencode(".jpg", texture)[1].tobytes()
            head = f"--next\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n".encode()
            sent.append(time.monotonic())
            connection.sendall(head + jpeg + b"\r\n" if multipart else jpeg)
            time.sleep(1 / rate)

    return handle


@pytest.mark.parametrize("multipart", [True, False])
def test_an_mjpeg_camera_is_recorded_by_its_real_clock(multipart):
    sent = []
    with served(mjpeg_camera(6, multipart, sent)) as port:
        run(f"http://127.0.0.1:{port}/cam", "out.mkv", ["none"], input={"duration": 3}, output={"codec": "ffv1"})
    first, *_, last = (
        (picture.time, sent[round(picture.to_ndarray(format="rgb24")[:8].mean() / 4)])
        for picture in pictures("out.mkv")
    )
    assert (last[0] - first[0]) / (last[1] - first[1]) == pytest.approx(1, abs=0.2)
