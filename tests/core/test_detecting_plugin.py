"""A filter with a detector, added in one file, shows wherever the built-in ones do."""

import json
import subprocess
import sys

import numpy as np
import pytest
from rigs.clips import make, pixels, rows

import streamfilt as sf
from streamfilt.config.model import Input
from streamfilt.core import registry
from streamfilt.core.detection import Finding, NoiseKind
from streamfilt.core.stage import detecting_filter
from streamfilt.pipeline.analysis import analyze
from streamfilt.report import findings

PLUG_IN = '''
import numpy as np
import streamfilt as sf


def bar_share(plane, *, level):
    return np.mean(plane > level)


@sf.register_filter(detect=bar_share, finds="white bars over {:.0%} of the picture")
def white_bars(plane, *, level: int = 200):
    """Darkens the picture."""
    return plane // 2


sf.main()
'''


@pytest.fixture(autouse=True)
def forget_them(monkeypatch):
    monkeypatch.setattr(registry, "_added", {})


@pytest.fixture
def clip(tmp_path):
    """Two seconds of grey. In the second, a quarter of the picture is white."""
    frames = np.full((50, 48, 64, 3), 100, np.uint8)
    frames[25:, :12] = 255
    return make(tmp_path / "in.mkv", list(frames))


@pytest.fixture
def command(tmp_path, clip):
    (tmp_path / "bars.py").write_text(PLUG_IN)

    def run(words):
        done = subprocess.run(
            [sys.executable, "bars.py", *words.split()], cwd=tmp_path, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_analyze_reports_and_suggests_it_and_auto_leaves_it_out(command):
    done = command("analyze in.mkv -o found.yaml --json")
    diagnosis = json.loads(done.stdout)
    assert diagnosis["found"] == {"white_bars": {"places": 4, "amount": 0.25}}
    assert [place["white_bars"] for place in diagnosis["places"]] == [0] * 4 + [0.25] * 4
    assert diagnosis["pipeline"]["filters"] == ["white_bars"]
    assert "Found white bars over 25% of the picture, at 4 of them" in done.stderr
    assert json.loads(command("clean in.mkv --json").stdout)["changed_frames"] == 0


def test_it_shows_in_the_summary_the_spans_the_log_and_the_report(command, clip, tmp_path):
    done = command("clean in.mkv -o out.mkv --codec ffv1 -f white_bars --metrics log.csv --report report.html")
    assert "white bars over 25% of the picture, in 25 of 50 frames" in done.stderr
    assert "00:00:01:00-00:00:02:00  white bars" in done.stderr
    assert [row["found"] for row in rows(tmp_path / "log.csv")] == [""] * 25 + ["white_bars=0.25"] * 25
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "white bars over 25% of the picture" in report and "<b>White bars</b>" in report
    untouched = (pixels(tmp_path / "out.mkv") == pixels(clip)).all(axis=(1, 2, 3))
    assert untouched.tolist() == [True] * 25 + [False] * 25


def test_its_parameters_reach_the_detector_and_force_overrules_it():
    @sf.register_filter(before=1, detect=lambda planes, *, least: planes.max() >= least, finds="a flash of {:.1f}")
    def flash(planes, *, least: int = 200):
        return planes[1] // 2

    def levels(step):
        return [frame[0, 0] for frame in sf.stream([np.full((4, 4), v, np.uint8) for v in (10, 200, 20, 30)], [step])]

    assert levels("flash") == [10, 100, 10, 30]
    assert levels("flash:least=201") == [10, 200, 20, 30]
    assert levels("flash:force=true") == [5, 100, 10, 15]
    assert findings.badge("flash", 1) == {"label": "Flash 1.0", "phrase": "Found a flash of 1.0"}


@pytest.mark.parametrize(("notable", "suggested"), [(0.2, ["glare"]), (0.3, [])])
def test_analyze_mentions_only_a_notable_amount(clip, notable, suggested):
    kind = NoiseKind("white", "Glare", "glare over {:.0%}", notable=notable)

    @detecting_filter(kind, lambda window: Finding(np.mean(window.frame.planes[0] > 200), None), lambda values: (0, 0))
    def glare(window, finding):
        raise AssertionError("analyze only looks")

    registry.add(glare)
    assert analyze(Input(str(clip))).pipeline()["filters"] == suggested


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        ({"finds": "dust {}"}, "has no detector"),
        ({"detect": lambda plane: 0, "finds": "dust"}, "one place for the amount"),
        ({"detect": lambda plane: 0, "finds": "{} and {}"}, "one place for the amount"),
        ({"detect": lambda plane, size: 0}, "takes 'size'"),
        ({"detect": lambda plane: plane}, "a number of 0 or more"),
        ({"detect": lambda plane: float("nan")}, "a number of 0 or more"),
        ({"detect": lambda plane: 1 / 0}, "dust failed on frame"),
    ],
)
def test_a_mistake_in_the_declaration_is_named(clip, declared, words):
    def dust(plane):
        return plane

    with pytest.raises(sf.StreamfiltError, match=words):
        sf.register_filter(dust, **declared)
        analyze(Input(str(clip)))
