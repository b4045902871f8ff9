"""Pipeline files and options: any text gives a pipeline or a clear error."""

import contextlib
import json
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rigs.clips import ROOT
from ruamel.yaml import YAML

import streamfilt as sf
from streamfilt.config import yaml_io
from streamfilt.config.document import Document
from streamfilt.config.validation import build

CLEAN = """\
version: 1
input: {path: clips/née.mp4, start: 1:30, duration: 5}
color: rgb
noise:
  - impulse: {density: 0.1}
filters:
  - fuzzy_median: {method: B, t1: 15, protect: [[0, 10, 20, 30], masks/logo.png]}
  - median  # the defaults
output:
  path: "out/new/test.mp4"
  overwrite: true
metrics: out/log.csv
"""


@pytest.fixture
def load(tmp_path):
    def load(content, *assignments):
        path = tmp_path / "p.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        document = Document.load(path)
        for assignment in assignments:
            document.assign(assignment)
        return build(document)

    return load


def test_paths_are_relative_to_the_file_and_options_to_the_working_directory(load, tmp_path):
    pipeline = load(CLEAN, "output.path=here.mkv", "filters.0.t1=20", "filters.1.size=5", "filters.2=mean:size=3")
    assert pipeline.input.path == str(tmp_path / "clips" / "née.mp4") and pipeline.input.start == 90
    assert pipeline.filters[0].protection.files == (tmp_path / "masks" / "logo.png",)
    assert pipeline.output.path == "here.mkv" and pipeline.overwrite
    assert [s.values.get("t1") or s.values["size"] for s in pipeline.filters] == [20, 5, 3]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode().replace(b"the defaults", b"d\xe9faut"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("/", "\\"),
        CLEAN.replace("  ", "\xa0\xa0"),
        CLEAN.replace("method: B", "method: b").replace("rgb", "RGB").replace("true", "Yes"),
        CLEAN.replace("0.1", "10%").replace("1:30", "90").replace("t1: 15", "t1: '15'"),
        CLEAN.replace("[0, 10, 20, 30]", "20x30+0+10"),
        CLEAN.replace("{density: 0.1}", "{<<: &usual {density: 0.1}}"),
        "---\n" + CLEAN + "...\n",
    ],
)
def test_files_as_people_save_them_read_the_same(load, content):
    assert load(content).to_dict() == load(CLEAN).to_dict()


def test_a_pipeline_written_out_reads_the_same(load):
    data = load(CLEAN).to_dict()
    assert load(yaml_io.dump(data)).to_dict() == data


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("t1: 15", "t1: 300", ["line 7", "t1", "300", "from 0 to 255"]),
        ("t1: 15", "t1: 99", ["line 7", "above t2"]),
        ("method: B", "metod: B", ["line 7", "Did you mean 'method'"]),
        ("method: B", "method: C", ["line 7", "'C'", "A, B"]),
        ("- median", "- medain", ["line 8", "Did you mean 'median'"]),
        ("- median", "- impulse", ["line 8", "under noise"]),
        ("- median", "- median: {size: 999}", ["line 8", "to 255"]),
        ("- median", "- median:\n    size: 5", ["line 8", "indented deeper"]),
        ("density: 0.1", "density: 10", ["line 5", "10%"]),
        ("color", "colour", ["line 3", "Did you mean 'color'"]),
        ("1:30", "soon", ["line 2", "'soon'", "1:30.5"]),
        ("test.mp4", "test.mp44", ["line 10", "'.mp4'"]),
        ("log.csv", "log.xls", ["line 12", ".csv, .jsonl"]),
        ("version: 1", "version: 2", ["line 1", "newer"]),
        ("color: rgb", "color: rgb\ncolor: gray", ["line 4", "already stands on line 3"]),
        ("  - median", "\t- median", ["line 8", "tabs"]),
        ("color: rgb", "color: !!python/object/apply:print [x]", ["line 3", "not allowed"]),
        ("clips/née.mp4", "ftp://localhost/a.mp4", ["line 2", "rtsp"]),
        ("[0, 10, 20, 30]", "[0, 10, 20]", ["line 7", "x, y, width, height"]),
        ("overwrite: true", "options: {x264-params: 'ref=2:dump_yuv=x'}", ["line 11", "writes files"]),
        ("- median", "- median\n" + "  - median\n" * 70, ["limit of 64"]),
        ("color: rgb", "color: " + "[" * 5000, ["line 3", "limit of 16 levels"]),
        ("color: rgb", "#" * 300_000, ["256 KB"]),
        (
            "color: rgb",
            "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            ["aliases"],
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_name_the_place_and_the_remedy(load, old, new, words):
    with pytest.raises(sf.PipelineError) as caught:
        load(CLEAN.replace(old, new, 1))
    assert all(word in str(caught.value) for word in ["p.yaml", *words]), caught.value


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(sf.PipelineError, match=r"line 2.*UTF-8"):
        load(CLEAN.encode("cp1252"))


def test_passwords_stay_out_of_errors(load):
    with pytest.raises(sf.PipelineError) as caught:
        load("input: a.mp4\nreport: rtsp://me:secret@localhost/a?token=secret")
    assert "secret" not in str(caught.value) and "rtsp://me:***@localhost" in str(caught.value)


WORDS = [
    "input",
    "output",
    "path",
    "filters",
    "noise",
    "metrics",
    "measures",
    "start",
    "frames",
    "options",
    "protect",
    "median",
    "fuzzy_median",
    "impulse",
    "size",
    "t1",
    "density",
    "seed",
    "none",
    "null",
    "true",
    "0",
    "1",
    "3",
    "-1",
    "1e999",
    "nan",
    "10%",
    "a.mp4",
    "a.png",
    "~",
    "~x",
    "²",
]
MARKS = [
    *":,=[]{}\"'\\\n\t&*!|>%#?\0\ud800",
    ": ",
    "\n  ",
    "\n- ",
    "<<: ",
    "&a ",
    "*a",
    "---\n",
    "%YAML 1.",
    "9" * 5000,
]
texts = st.lists(st.sampled_from(WORDS + MARKS) | st.text(max_size=3), max_size=14).map("".join)
scalars = st.sampled_from(WORDS) | st.none() | st.booleans() | st.integers() | st.floats() | texts
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3)
)


@settings(max_examples=600)
@given(st.integers(0, len(CLEAN)), st.integers(0, 30) | st.just(999), texts)
def test_any_file_gives_a_pipeline_or_a_clear_error(place, length, text):
    with contextlib.suppress(sf.PipelineError):
        data, lines = yaml_io.parse(CLEAN[:place] + text + CLEAN[place + length :], "p.yaml")
        assert not isinstance(data, dict) or build(Document(data, Path("p.yaml"), lines)).input.path


@settings(max_examples=400)
@given(st.sampled_from("input output filters noise metrics report version seed".split()), values)
def test_any_dict_gives_a_pipeline_or_a_clear_error(key, value):
    with contextlib.suppress(sf.PipelineError):
        assert build(Document.load({"input": "a.mp4", key: value})).input.path


@settings(max_examples=600)
@given(st.sampled_from(["", "median:", "median:size=", "fuzzy_median:protect=", "filters.0.", "input."]), texts)
def test_any_option_gives_a_pipeline_or_a_clear_error(head, text):
    for apply in (lambda d: d.set_chain("filters", [head + text], "-f"), lambda d: d.assign(head + text)):
        with contextlib.suppress(sf.PipelineError):
            apply(document := Document.load({"input": "a.mp4", "filters": ["median"]}))
            assert build(document).input.path


def test_the_schema_accepts_our_pipelines_and_refuses_a_typo():
    schema = json.loads((ROOT / "streamfilt/pipeline.schema.json").read_text())
    for path in [*ROOT.glob("pipelines/*.yaml"), ROOT / "streamfilt/config/template.yaml"]:
        jsonschema.validate(YAML(typ="safe").load(path), schema)
    for wrong in ({"filters": [{"median": {"sise": 3}}]}, {"output": {"crf": 99}}, {"noise": ["median"]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)
