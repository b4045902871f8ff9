"""The linear ramp by which a filter fades in with its evidence, so that a close case does not flicker."""

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray


@overload
def ramp(value: float, zero: float, one: float) -> float: ...
@overload
def ramp(value: NDArray[Any], zero: float, one: float) -> NDArray[np.float32]: ...
def ramp(value: float | NDArray[Any], zero: float, one: float) -> float | NDArray[np.float32]:
    """0 where `value` is `zero`, 1 where it is `one`, and level beyond both. With `zero` the larger, it falls."""
    share = (value - zero) / (one - zero)
    if isinstance(share, np.ndarray):
        return np.clip(share, 0, 1, dtype=np.float32)
    return min(max(float(share), 0.0), 1.0)
