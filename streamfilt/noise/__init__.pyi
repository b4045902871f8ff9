# `make docs` writes this file from the stages' declarations.
# fmt: off
# ruff: noqa
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, NDArray

def dirt(
    image: ArrayLike,
    /,
    *,
    count: float = 20,
    size: float = 1,
    polarity: Literal['both', 'bright', 'dark'] = 'both',
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Blotches and hairs as on film, and drop-outs along a line as on tape. Each lasts one frame.

    count=20: The mean number of marks on each frame. (a number from 0 to 2000)
    size=1: How large the marks are. They also grow with the picture. (a number from 0.25 to 8)
    polarity='both': Dirt on a negative is bright, on a print dark. (one of both, bright, dark)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def gaussian(
    image: ArrayLike,
    /,
    *,
    sigma: float = 10,
    luma_only: bool = False,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Every sample gains normal noise, as from a sensor in poor light.

    sigma=10: The standard deviation, in 8-bit levels. (a number from 0 to 128)
    luma_only=False: Change brightness only: one value for R, G and B, or none for chroma. (true or false)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def impulse(
    image: ArrayLike,
    /,
    *,
    density: float | str = 0.1,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Samples turn nearly black (0-9) or nearly white (246-255).

    This is Tamaru and Onizawa's model of rain and snow on television.

    density=0.1: The chance that each sample is hit. (a number from 0 to 1, or a percentage such as 10%)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def rain(
    image: ArrayLike,
    /,
    *,
    density: float | str = 0.12,
    wind: float = 0.15,
    size: float = 1,
    speed: float = 1,
    opacity: float | str = 0.36,
    softness: float = 0.5,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Thin, translucent streaks at many depths, too fast to be seen twice in one place.

    density=0.12: Roughly the share of the picture that is covered. (a number from 0 to 0.6, or a percentage such as 10%)
    wind=0.15: Sideways speed as a share of the falling speed; negative blows to the left. (a number from -3 to 3)
    size=1: How large the particles are. They also grow with the picture. (a number from 0.25 to 8)
    speed=1: How fast they fall, as a multiple of the usual. Faster ones are longer. (a number from 0.1 to 4)
    opacity=0.36: How far a usual particle hides the scene. (a number from 0 to 1, or a percentage such as 10%)
    softness=0.5: How far out of focus they are: the blur as a share of the radius. (a number from 0 to 2)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def salt_pepper(
    image: ArrayLike,
    /,
    *,
    density: float | str = 0.1,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Samples turn exactly black or white.

    density=0.1: The chance that each sample is hit. (a number from 0 to 1, or a percentage such as 10%)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def snow(
    image: ArrayLike,
    /,
    *,
    density: float | str = 0.12,
    wind: float = 0.2,
    size: float = 1,
    speed: float = 1,
    opacity: float | str = 0.7,
    softness: float = 0.5,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Flakes that drift and flutter from frame to frame: far ones small and slow, near ones large and blurred.

    density=0.12: Roughly the share of the picture that is covered. (a number from 0 to 0.6, or a percentage such as 10%)
    wind=0.2: Sideways speed as a share of the falling speed; negative blows to the left. (a number from -3 to 3)
    size=1: How large the particles are. They also grow with the picture. (a number from 0.25 to 8)
    speed=1: How fast they fall, as a multiple of the usual. Faster ones are longer. (a number from 0.1 to 4)
    opacity=0.7: How far a usual particle hides the scene. (a number from 0 to 1, or a percentage such as 10%)
    softness=0.5: How far out of focus they are: the blur as a share of the radius. (a number from 0 to 2)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """

def uniform(
    image: ArrayLike,
    /,
    *,
    density: float | str = 0.1,
    seed: int | None = None,
    frame: int = 0,
) -> NDArray[Any]:
    r"""Samples take any value from black to white.

    density=0.1: The chance that each sample is hit. (a number from 0 to 1, or a percentage such as 10%)
    seed=None: Its own seed, in place of the pipeline's. (a whole number from 0 to 9.22337203685478e+18)
    """
