"""The names of the measures and what they mean. Importing this loads no kernel."""

from dataclasses import dataclass

MAX_DB = 100.0
"""Ratios in decibels stay within ± this, so that identical frames have a value too."""


@dataclass(frozen=True)
class Measure:
    help: str
    unit: str = ""
    needs_reference: bool = True
    higher_is_better: bool = True


MEASURES: dict[str, Measure] = {
    "mse": Measure("Mean squared error.", higher_is_better=False),
    "mae": Measure("Mean absolute error.", higher_is_better=False),
    "psnr": Measure("Peak signal-to-noise ratio.", "dB"),
    "snr": Measure("Signal-to-noise ratio.", "dB"),
    "nmse": Measure("Squared error as a share of the reference's energy.", higher_is_better=False),
    "isnr": Measure("How far the filters lowered the squared error.", "dB"),
    "sharpness": Measure("Mean squared difference of horizontal neighbours. Noise raises it too.", "", False),
    "ssim": Measure("Structural similarity, 1 for identical pictures."),
    "iqi": Measure("Universal image quality index, 1 for identical pictures."),
}
