"""The parameters that the switching filters share."""

from typing import Annotated

from ...core.frame import Format
from ...core.parameters import Param
from ...core.stage import Values
from ...errors import PipelineError

RampStart = Annotated[float, Param("A suspect this close to all its neighbours stays as it is.", 0, 255)]
RampEnd = Annotated[float, Param("A suspect this far from any neighbour is replaced outright.", 0, 255)]
MaxSize = Annotated[int, Param("The side of the largest window. Denser noise needs more.", 3, 63, odd=True)]
FoundLow = Annotated[float | None, Param("Samples at or below it are suspect. Unset, it is found.", 0, 255)]
FoundHigh = Annotated[float | None, Param("Samples at or above it are suspect. Unset, it is found.", 0, 255)]


def check_order(values: Values) -> None:
    low, high = values["low"], values["high"]
    if low is not None and high is not None and low >= high:
        raise PipelineError(f"low ({low:g}) is not below high ({high:g}), so every sample is suspect. Lower it.")
    if "t1" in values and values["t1"] > values["t2"]:
        raise PipelineError(f"t1 ({values['t1']:g}) is above t2 ({values['t2']:g}). Lower t1 or raise t2.")


def up_to(level: float, format: Format) -> tuple[int, int]:
    """The sample values at or below an 8-bit level."""
    return 0, round(level * format.unit)


def down_to(level: float, format: Format) -> tuple[int, int]:
    """The sample values at or above an 8-bit level."""
    return round(level * format.unit), format.peak
