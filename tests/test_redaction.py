"""No password or token reaches anything that is shown or stored."""

import base64
import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from rigs.clips import cli, make
from rigs.live import served

import streamfilt as sf
from streamfilt.redaction import redact, redact_url

MARK = "Zq"  # between all signs of a secret, so that any piece of it gives itself away
SIGNS = st.sampled_from(":/?#[]@!$&'()*+,;=% \\\"<>{}|^`~.-_\t") | st.characters(exclude_categories=["C"])
SECRETS = st.lists(st.text(SIGNS, max_size=3), min_size=1, max_size=4).map(lambda bits: MARK.join(["", *bits, ""]))
USERS = st.sampled_from(["admin", "me@example.org", "DOMAIN\\me", "a b", ""])
NAMES = st.from_regex(r"x?(token|pwd|Passwd|apikey|wmsAuthSign|X-Amz-Signature|hdnts|t)", fullmatch=True)
PLACES = [
    "rtsp://{user}:{secret}@localhost:554/cam",
    "HTTP://{user}:{secret}@[::1]/a.mp4?{name}={secret}",
    "https://localhost/a.m3u8?channel=1&{name}={secret}&width=3",
    "https://localhost:8443/a?user=me@example.org&{name}={secret}",
    "rtsp://localhost/user=admin_{name}={secret}_channel=1.sdp",
    "http://localhost/a.ts;{name}={secret}",
    "http://localhost/a.mp4#{secret}",
    "rtmps://localhost/live/{secret}",
]
URLS = st.builds(str.format, st.sampled_from(PLACES), user=USERS, secret=SECRETS, name=NAMES)


@settings(max_examples=1000)
@given(URLS)
@example(f"https://{MARK}@localhost/a.mp4")
@example(f"https://{MARK}:@localhost/a.mp4")
@example(f"https://localhost/a.mp4?{MARK}==")
@example(f"https://localhost/token/{MARK}/a.mp4")
@example(f"rtsps://localhost:7441/{MARK}3kP9xWb27LmQ0v?enableSrtp")
@example(f"rtsp:/admin:{MARK}@localhost")
def test_a_secret_is_hidden_wherever_it_is_and_however_it_is_spelled(url):
    assert MARK not in redact_url(url)
    assert redact(f"Cannot open {redact_url(url)}: refused. Try again.").endswith(": refused. Try again.")
    if url.split() == [url]:
        assert MARK not in redact(f"FFmpeg says '{url}'.")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        (
            "rtsp://me@example.org:a@b c@cam:554/h264Preview_01_main",
            "rtsp://me@example.org:***@cam:554/h264Preview_01_main",
        ),
        ("http://cam/video?channel=1&token=a&b=c", "http://cam/video?channel=1&token=***"),
        ("rtmp://host/live/abcd", "rtmp://host/live/***"),
        ("https://host/@me/street_1920x1080_h264.mp4", None),
        ("udp://239.0.0.1:1234?pkt_size=1316&localaddr=10.0.0.1", None),
        ("clips/10:30@door?token=1.mp4", None),
    ],
)
def test_the_rest_stays_readable(url, shown):
    assert redact_url(url) == (shown or url) and redact(f"See {url}.") == f"See {shown or url}."


@given(URLS, st.sampled_from(["report", "metrics", "seed", "color"]), st.sampled_from(["", "x" * 170]))
def test_an_error_that_quotes_a_value_hides_it_before_cutting_it_short(url, key, padding):
    with pytest.raises(sf.PipelineError) as caught:
        sf.run({"input": "a.mp4", key: url.replace("@", f"{padding}@")})
    assert MARK not in str(caught.value)


@pytest.mark.parametrize("words", ["run", "clean a.mp4", "batch p.yaml --output-dir out", "run p.yaml --set"])
def test_a_url_in_the_wrong_place_on_the_command_line(tmp_path, words):
    (tmp_path / "p.yaml").write_text("filters: [none]")
    done = cli(*words.split(), f"rtsp://me@example.org:{MARK} {MARK}@localhost/cam", cwd=tmp_path)
    assert done.returncode == 2 and "***@localhost" in done.stderr and MARK not in done.stderr


def test_a_password_that_would_end_the_login_is_explained():
    with pytest.raises(sf.PipelineError, match="%23"):
        sf.run({"input": "rtsp://localhost:pa#ss@localhost/"})


def test_an_awkward_password_logs_in_and_is_in_nothing_that_is_written(tmp_path):
    data = make(tmp_path / "in.mkv", 3).read_bytes()
    login = f"me@example.org:{MARK}key['{MARK}key"

    def handle(connection):
        if base64.b64encode(login.encode()) in connection.recv(4096):
            connection.sendall(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n" % len(data) + data)
        else:
            connection.sendall(b'HTTP/1.0 401 Unauthorized\r\nWWW-Authenticate: Basic realm="a"\r\n\r\n')

    with served(handle) as port:
        url = f"http://{login}@127.0.0.1:{port}/in.mkv?wmsAuthSign={MARK}key"
        done = cli(
            "clean", url, *"-f none -o out.mkv --metrics log.csv --report page.html --json".split(), cwd=tmp_path
        )
    assert json.loads(done.stdout)["frames"] == 3
    written = b"".join(path.read_bytes() for path in tmp_path.iterdir()).decode("latin-1")
    assert "me@example.org:***@" in written and f"{MARK}key" not in written + done.stdout + done.stderr
