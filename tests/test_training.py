"""The training recipe at a tiny scale, and PyTorch's networks against the product's on the shipped weights."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rigs.clips import make
from rigs.weather_clips import pan

from streamfilt.filters._kernel_prediction import candidates, convolution, detector, features, unet
from streamfilt.filters._kernel_prediction.convolution import WEIGHTS

torch = pytest.importorskip("torch", reason="needs the training extra")
ROOT = Path(__file__).parents[1]
PARTS = ["weather", "weather_fast", "detector", "dirt"]
sys.path.append(str(ROOT))

from training import batches, networks, samples  # noqa: E402


def train(*words):
    command = [sys.executable, "-m", "training", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, env={**os.environ, "OMP_NUM_THREADS": "1"})


def test_one_seed_gives_the_same_weights_in_the_shipped_shapes(tmp_path):
    for number in range(5):
        make(tmp_path / f"{number}.mkv", pan(40, (number, 1), (360, 480)), "ffv1")
    for name, jobs in ("a", 1), ("b", 2):
        done = train(
            tmp_path,
            "--work",
            tmp_path / f"work{name}",
            "--output",
            tmp_path / name,
            "--scale",
            0.0002,
            "--jobs",
            jobs,
            "--only",
            *PARTS,
        )
        assert done.returncode == 0, done.stderr
    for part in PARTS:
        first, second, shipped = (
            dict(np.load(folder / f"{part}.npz")) for folder in (tmp_path / "a", tmp_path / "b", WEIGHTS)
        )
        np.testing.assert_equal(first, second)
        assert {name: value.shape for name, value in first.items()} == {n: v.shape for n, v in shipped.items()}


def test_too_few_clips_are_refused(tmp_path):
    done = train(tmp_path)
    assert done.returncode == 2 and "Five or more are needed" in done.stderr


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    samples.write(None, 0, {"captioned bright": 1, "plain dirt": 1}, 1, folder)
    return samples.read(folder, "captioned bright")[:2] + samples.read(folder, "plain dirt")[:2]


def as_inputs(crop, planes):
    luma, chroma = (part.transpose(2, 0, 1).copy() for part in (crop.luma[..., :planes], crop.chroma[..., :6]))
    return candidates.Inputs(luma, chroma, tuple(crop.layout.tolist()))


def shipped(network, name):
    network.load_state_dict({key: torch.from_numpy(value) for key, value in np.load(WEIGHTS / f"{name}.npz").items()})
    return network.eval().requires_grad_(False)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("planes", [candidates.FEW_PLANES, candidates.PLANES])
def test_training_has_the_products_features(drawn, planes, transposed):
    count = features.count(planes)
    as_they_are = convolution.Layer(np.eye(count), np.zeros(count), linear=True)
    for sample in drawn:
        crop = batches.crop(np.random.default_rng(1), sample, 96, transposed)
        ours = features.entered(as_inputs(crop, planes), as_they_are).whole()
        np.testing.assert_array_equal(ours, 256 * batches.features([crop], planes)[0].permute(2, 0, 1))


@pytest.mark.parametrize("name", ["weather", "weather_fast", "dirt"])
def test_the_integer_network_agrees_with_pytorchs(drawn, name):
    network = shipped(networks.Restorer(networks.SMALL if name == "weather_fast" else networks.LARGE), name)
    largest = 0
    for crop in map(batches.whole, drawn):
        maps = unet.predict(unet.load_network(name), as_inputs(crop, network.planes))
        for phase in range(4):
            given = batches.batch([crop], network.planes, phase)
            change, chroma_change = (each.numpy() for each in network(given))
            assert np.abs(maps.change[phase // 2 :: 2, phase % 2 :: 2] - change[0]).mean() < 0.25
            largest = max(largest, np.abs(change).max())
        here, past, future, _ = np.split(given.chroma.numpy()[:, 0], 4)
        ours = sum(share[::2] * way for share, way in zip(maps.chroma, [past - here, future - here, 2 * (here - 128)]))
        assert np.abs(ours - chroma_change[:, 0]).mean() < 0.25
    assert largest > 20


def test_the_integer_detector_agrees_with_pytorchs(drawn):
    network = shipped(networks.Detector(), "detector")
    for crop in map(batches.whole, drawn):
        odds = network(batches.features([crop], candidates.PLANES))[0].exp()
        wanted = torch.cat([odds[:3] / (1 + odds[:3].sum(0)), odds[3:] / (1 + odds[3:])])
        np.testing.assert_allclose(detector.classify(as_inputs(crop, candidates.PLANES)), wanted, atol=0.05)
