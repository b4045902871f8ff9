"""The examples run, and what is generated is current."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from rigs.clips import ROOT, SAMPLE, cli, make, pictures, pixels

from streamfilt.config import stubs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
# These wait for a camera, a stream or a cluster, and are tried in live/, media/ and batch/.
ENDLESS = re.compile(r"streamfilt live|://|camera:|webcam\.yaml")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture(scope="module")
def short_sample(tmp_path_factory):
    """The sample clip's size and length, in fewer frames."""
    frames = [picture.to_ndarray(format="rgb24") for picture in pictures(SAMPLE)[:12]]
    path = tmp_path_factory.mktemp("sample") / "street.mp4"
    return make(path, frames, "libx264", stamps=[320 * i for i in range(12)], sound="aac", options={"crf": "12"})


@pytest.fixture
def checkout(tmp_path, short_sample):
    shutil.copytree(ROOT / "pipelines", tmp_path / "pipelines")
    for folder in ("samples", "out"):
        (tmp_path / folder).mkdir()
    shutil.copy(short_sample, tmp_path / "samples")
    return tmp_path


def shell(line, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("name", [path.name for path in sorted(ROOT.glob("pipelines/*.yaml"))])
def test_example_pipelines(checkout, name):
    words = (
        ["-i", "samples/street.mp4", "--frames", 6]
        if ENDLESS.search((checkout / "pipelines" / name).read_text())
        else []
    )
    done = cli("run", f"pipelines/{name}", *words, "--preset", "ultrafast", cwd=checkout)
    assert done.returncode == 0, done.stderr
    [output] = re.findall(r"^  output +(.*)", done.stderr, re.M)
    assert len(pictures(checkout / output)) == (6 if words else 12)


@pytest.mark.skipif(not shutil.which("bash") or not shutil.which("ffmpeg"), reason="needs bash and ffmpeg")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_commands_and_code_in_the_docs(checkout, page):
    for code in blocks(page, "python"):
        (checkout / "posterize.py").write_text(code, encoding="utf-8")
        shell("python posterize.py --version", checkout)
    for text in blocks(page, "yaml"):
        if "input:" in text and not ENDLESS.search(text):
            (checkout / "example.yaml").write_text(text, encoding="utf-8")
            shell("streamfilt run example.yaml -y", checkout)
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if re.match(r"streamfilt|ffmpeg|python posterize", line) and not ENDLESS.search(line):
            shell(line, checkout)


def test_the_plugin_example_works_as_an_entry_point(tmp_path):
    (tmp_path / "posterize.py").write_text(blocks(ROOT / "docs/plugins.md", "python")[0])
    (info := tmp_path / "posterize-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: posterize\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[streamfilt.stages]\nposterize = posterize:posterize\nbroken = gone:gone\n")
    make(tmp_path / "in.mkv", 1, pixel_format="gray10le")
    where = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path)}}
    assert cli(*"clean in.mkv -o out.mkv -f posterize:levels=2".split(), **where).returncode == 0
    assert set(pixels(tmp_path / "out.mkv", "gray10le").flat) == {0, 1023}
    assert "from 2 to 256" in cli(*"clean in.mkv -o x.mkv -f posterize:levels=1".split(), **where).stderr
    listed = cli("stages", **where)
    assert "Rounds every sample" in listed.stdout and "'broken'" in listed.stderr


@pytest.mark.parametrize(
    ("words", "path"), [(["stages", "--markdown"], "docs/stages.md"), (["schema"], "streamfilt/pipeline.schema.json")]
)
def test_generated_files_are_current(words, path):
    assert cli(*words).stdout == (ROOT / path).read_text(encoding="utf-8"), "run `make docs`"


@pytest.mark.parametrize("kind", stubs.FILES)
def test_the_type_stubs_are_current(kind):
    assert stubs.stub(kind) == stubs.FILES[kind].read_text(encoding="utf-8"), "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], f"{name}#{anchor}"
