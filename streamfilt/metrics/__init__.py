"""Measures of picture quality on H×W or H×W×C arrays of uint8 or uint16, the reference first.

Every value is finite: ratios in decibels stay within ±100, which is what identical pictures score.
"""

from typing import Any as _Any

__all__ = ["iqi", "iqi_map", "isnr", "mae", "mse", "nmse", "psnr", "sharpness", "snr", "ssim"]


def _measure(name: str, reference: _Any, *images: _Any) -> float:
    # Imported late, so that the catalog can be read without loading numba.
    from ..core.frame import Frame
    from .measures import Scorer

    scorer = Scorer(None if name == "sharpness" else Frame.from_array(reference))
    return float(getattr(scorer, name)(*map(Frame.from_array, images)))


def mse(reference: _Any, test: _Any) -> float:
    """The mean squared error over all samples."""
    return _measure("mse", reference, test)


def mae(reference: _Any, test: _Any) -> float:
    """The mean absolute error over all samples."""
    return _measure("mae", reference, test)


def psnr(reference: _Any, test: _Any) -> float:
    """10·log10(peak² / MSE) in dB, where the peak is 255 for uint8 and 65535 for uint16."""
    return _measure("psnr", reference, test)


def snr(reference: _Any, test: _Any) -> float:
    """10·log10(Σ reference² / Σ error²) in dB."""
    return _measure("snr", reference, test)


def nmse(reference: _Any, test: _Any) -> float:
    """Σ error² / Σ reference². An all-black reference counts as a sum of 1."""
    return _measure("nmse", reference, test)


def isnr(reference: _Any, noisy: _Any, test: _Any) -> float:
    """10·log10(MSE of `noisy` / MSE of `test`) in dB: what a filter gained."""
    return _measure("isnr", reference, noisy, test)


def sharpness(image: _Any) -> float:
    """The mean squared difference of horizontal neighbours. Blur lowers it and noise raises it."""
    return _measure("sharpness", None, image)


def ssim(reference: _Any, test: _Any) -> float:
    """Wang et al.'s structural similarity, averaged over 11×11 Gaussian windows (σ=1.5) and over the channels."""
    return _measure("ssim", reference, test)


def iqi(reference: _Any, test: _Any) -> float:
    """Wang and Bovik's universal quality index, averaged over sliding 8×8 windows and over the channels."""
    return _measure("iqi", reference, test)


def iqi_map(reference: _Any, test: _Any) -> _Any:
    """The quality index of each 8×8 window, from −1 to 1: a float32 array 7 smaller each way, with the channels."""
    from ..core.frame import Frame
    from .measures import quality_maps

    frame = Frame.from_array(test)
    return frame.with_planes(quality_maps(Frame.from_array(reference), frame)).to_array(test)
