"""The names of the measures and what they mean. Importing this loads no kernel."""

from collections.abc import Container
from dataclasses import dataclass

MAX_DB = 100.0
"""Ratios in decibels stay within ± this, so that identical frames have a value too."""


@dataclass(frozen=True)
class Measure:
    help: str
    unit: str = ""
    needs_reference: bool = True
    higher_is_better: bool = True
    caveat: str = ""
    """Why a fall need not be harm. Such a measure is logged as any other, but shown only where it is asked for."""


MEASURES: dict[str, Measure] = {
    "mse": Measure("Mean squared error.", higher_is_better=False),
    "mae": Measure("Mean absolute error.", higher_is_better=False),
    "psnr": Measure("Peak signal-to-noise ratio.", "dB"),
    "snr": Measure("Signal-to-noise ratio.", "dB"),
    "nmse": Measure("Squared error as a share of the reference's energy.", higher_is_better=False),
    "isnr": Measure("How far the filters lowered the squared error.", "dB"),
    "sharpness": Measure(
        "Mean squared difference of horizontal neighbours.",
        needs_reference=False,
        caveat="noise counts as sharpness, so removing it lowers this",
    ),
    "ssim": Measure("Structural similarity, 1 for identical pictures."),
    "iqi": Measure("Universal image quality index, 1 for identical pictures."),
}


def shown(columns: Container[str], asked_for: Container[str] = ()) -> list[str]:
    """The measures among a log's `columns` that a summary for people shows."""
    return [name for name, measure in MEASURES.items() if name in columns and (not measure.caveat or name in asked_for)]
