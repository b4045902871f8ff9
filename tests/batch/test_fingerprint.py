"""A later release's declarations must not make a finished archive look stale."""

from dataclasses import replace

import pytest

import streamfilt as sf
from streamfilt.batch.fingerprint import pipeline_fingerprints
from streamfilt.config.document import Document
from streamfilt.config.validation import build
from streamfilt.core.parameters import setting


def fingerprints(*filters):
    return pipeline_fingerprints(build(Document.load({"input": "a.mkv", "filters": filters, "output": "x.mkv"})))


@pytest.mark.parametrize(("kind", "default", "other"), [(bool, False, "true"), (str, "best", "fast"), (float, 1, "2")])
def test_a_new_parameter_counts_only_away_from_its_default(monkeypatch, kind, default, other):
    stored = fingerprints("median:size=5")
    monkeypatch.setitem(sf.filters.median.settings, "new", setting("new", kind, default))
    assert fingerprints("median:size=5") == fingerprints(f"median:size=5,new={default}") == stored
    assert not set(fingerprints(f"median:size=5,new={other}")) & set(stored)


def test_a_changed_default_leaves_finished_files_finished(monkeypatch):
    ours, by_0_1, _ = fingerprints("median")
    written_out_for_0_1 = fingerprints("median:method=B")[1]
    settings = sf.filters.median.settings
    monkeypatch.setitem(settings, "method", replace(settings["method"], default="B"))
    assert {ours, by_0_1, written_out_for_0_1} <= set(fingerprints("median"))
    assert ours not in fingerprints("median:method=A")
