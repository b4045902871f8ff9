from typing import Annotated

import numpy as np
import streamfilt as sf


@sf.register_filter
def posterize(plane, *, levels: Annotated[int, sf.Param("How many levels remain.", 2, 256)] = 8):
    """Rounds every sample to a few levels."""
    step = np.iinfo(plane.dtype).max / (levels - 1)
    return np.rint(np.rint(plane / step) * step).astype(plane.dtype)


if __name__ == "__main__":
    sf.main()  # the whole command line, with this filter in it
