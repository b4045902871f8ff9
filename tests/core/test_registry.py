"""One name may be a filter's, a noise's and a plug-in's."""

import numpy as np
import pytest
from rigs.clips import make, run, scene

import streamfilt as sf
from streamfilt.cli.stages import stages
from streamfilt.config import stage_reference, stubs
from streamfilt.core import registry
from streamfilt.core.stage import Stage


@pytest.fixture(autouse=True)
def later_built_ins(monkeypatch):
    """A filter and a noise, both called `soot`, as a later release might bring."""

    def soot(frame, *, scrub: int = 1):
        """Takes soot off."""
        return frame

    cleaning = Stage("filter", soot)

    def soot(frame, seed, *, specks: int = 1):
        """Puts soot on."""
        return frame

    new, built_in = {"filter": cleaning, "noise": Stage("noise", soot)}, registry.built_in
    monkeypatch.setattr(registry, "built_in", lambda kind: {**built_in(kind), "soot": new[kind]})
    monkeypatch.setattr(registry, "_added", {})


def test_both_kinds_are_listed_explained_and_typed(capsys):
    for name in (None, "soot"):
        stages(name)
        said = capsys.readouterr().out
        assert "Takes soot off" in said and "Puts soot on" in said
    headings = [line for line in stage_reference.markdown().splitlines() if line.startswith("###")]
    assert {"### `soot`", "### `soot` (noise)"} <= set(headings) and len(set(headings)) == len(headings)
    assert "scrub: int" in stubs.stub("filter") and "specks: int" in stubs.stub("noise")


def test_each_kind_has_its_own_time_in_the_summary(tmp_path):
    summary = run(make(tmp_path / "in.mkv", 2), filters=["soot:scrub=2"], noise=["soot:specks=2"])
    assert {"soot", "soot (noise)"} <= summary.stage_ms.keys()


@pytest.mark.parametrize("name", ["soot", "dirt"])
def test_a_plug_in_keeps_a_name_that_a_later_release_took(name):
    def own(plane, *, level: int = 0):
        return np.full_like(plane, level)

    own.__name__ = name
    sf.register_filter(own)
    assert (next(sf.stream(scene(1), [f"{name}:level=7"])) == 7).all()
    assert (getattr(sf.filters, name)(scene(1)[0], level=9) == 9).all()


@pytest.mark.parametrize("name", ["none", "weather", "snow"])
def test_the_first_names_stay_reserved(name):
    def own(plane):
        return plane

    own.__name__ = name
    with pytest.raises(sf.PipelineError, match="built-in"):
        sf.register_filter(own)
