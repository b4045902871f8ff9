"""Names for arrays by what they hold. `frame.Plane` is the commonest: rows × columns of uint8 or uint16 samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]  # one row, or a flattened plane, of uint8 or uint16
Stack = NDArray[Any]  # planes × rows × columns of uint8 or uint16
Luma8 = NDArray[Any]  # rows × columns of uint8
Stack8 = NDArray[Any]  # planes × rows × columns of uint8
Rgb8 = NDArray[Any]  # rows × columns × 3 of uint8
Marks = NDArray[Any]  # rows × columns of uint8: a class, a flag or a weight for each sample
FloatPlane = NDArray[Any]  # rows × columns of float32
FloatStack = NDArray[np.float32]  # planes × rows × columns
Floats = NDArray[Any]  # a row or a small table of float32 or float64
Counts = NDArray[Any]  # integers: a histogram, or one in each row
Indices = NDArray[np.int64]  # a list of places in another array, flattened if it has rows
Flags = NDArray[np.bool_]  # one for each entry of another array
