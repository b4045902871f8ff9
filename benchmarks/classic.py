"""The speed of the classic filters and the measures, on one thread and one 1080p plane.

python benchmarks/classic.py [PICTURE]
"""

import argparse
from functools import partial

import cv2
import numpy as np
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from timing import race, show

import streamfilt as sf

SIZE = (1920, 1080)


def scene() -> np.ndarray:
    """Shading with detail at every scale."""
    random = np.random.default_rng(1)
    layers = (cv2.resize(random.normal(size=(9 * n, 16 * n)), SIZE) / n**0.5 for n in (1, 3, 9, 27, 81))
    return np.clip(128 + 35 * sum(layers), 12, 243).astype(np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", help="a picture to scale to 1080p, in place of the drawn one")
    path = parser.parse_args().picture
    picture = cv2.imread(path, cv2.IMREAD_GRAYSCALE) if path else scene()
    if picture is None:
        parser.error(f"{path} cannot be read as a picture")
    cv2.setNumThreads(1)
    clean = cv2.resize(picture, SIZE)

    def against_median(what: str, name: str, noisy: np.ndarray) -> None:
        times = race(partial(getattr(sf.filters, name), noisy), partial(cv2.medianBlur, noisy, 5), rounds=15)
        show(f"{name}, {what}", *times, "medianBlur(5)")

    for density in (0.3, 0.9):
        noisy = sf.noise.salt_pepper(clean, density=density, seed=1)
        for name in ("fbamf", "nafsm", "nasbsm", "otsu_median", "adaptive_median"):
            against_median(f"{density:.0%} salt and pepper", name, noisy)
    noisy = sf.noise.gaussian(clean, sigma=10, seed=1)
    for name in ("ifaf", "mean"):
        against_median("σ=10", name, noisy)

    peer = partial(structural_similarity, clean, noisy, gaussian_weights=True, use_sample_covariance=False)
    for name, theirs in (("ssim", peer), ("psnr", partial(peak_signal_noise_ratio, clean, noisy))):
        ours, other = race(partial(getattr(sf.metrics, name), clean, noisy), theirs, rounds=8)
        print(f"{name:<44}{other / ours:7.1f}× as fast as scikit-image  ({ours * 1000:.2f} ms, {other * 1000:.2f})")
    for name in ("iqi", "mae"):
        times = race(partial(getattr(sf.metrics, name), clean, noisy), partial(cv2.medianBlur, noisy, 5), rounds=15)
        show(name, *times, "medianBlur(5)")


if __name__ == "__main__":
    main()
