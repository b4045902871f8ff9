# `make docs` writes this file from the stages' declarations.
# fmt: off
# ruff: noqa
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike, NDArray

def adaptive_median(
    image: ArrayLike,
    /,
    *,
    max_size: int = 15,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Median whose window grows with the noise, for impulses of any level.

    The window grows until its median is neither its least nor its greatest sample. The centre becomes that median
    if it is one of those two, and otherwise stays. So it also flattens every true peak and dip, and fine texture
    with them. Flat areas are slowest, as the window grows to max_size there.

    Hwang and Haddad's filter, a baseline in the salt and pepper papers.

    max_size=15: The side of the largest window. Denser noise needs more. (an odd whole number from 3 to 63)
    """

def auto(
    image: ArrayLike,
    /,
    *,
    lookahead: int | None = None,
    effort: Literal['fast', 'best'] = 'best',
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Finds which of impulses, dirt, weather and sensor noise each shot holds, and removes just those.

    lookahead=None: The most future frames for each part; 0 for live work. (a whole number from 0 to 14)
    effort='best': That of `dirt` and `weather`. `despeckle` always runs at its `fast`. (one of fast, best)
    """

def dehaze(
    image: ArrayLike,
    /,
    *,
    strength: float = 1,
    lookahead: int | None = None,
    force: bool = False,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Lifts the grey veil of fog, rain and snow, and leaves clear shots untouched.

    It measures how far the shadows are lifted in each part of the picture, and brings back the contrast and colour
    that this hides. Skies, snow fields, white captions and black bars keep their levels. A clear scene with no shadows,
    or a flat grade, passes for haze. It works on single pictures too, and refuses HDR. `auto` never applies it.

    strength=1: Scales the change. Under 1 keeps some of the mood; over 1 is harder. (a number from 0 to 2)
    lookahead=None: The most future frames to wait for; 0 for live work. (a whole number from 0 to 12)
    force=False: Treat every frame, whatever the detector says. (true or false)
    """

def denoise(
    image: ArrayLike,
    /,
    *,
    sigma: float | None = None,
    floor: float = 1,
    lookahead: int = 4,
    force: bool = False,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Removes sensor noise, as a camera has in poor light, and measures it by itself.

    It finds how strong the noise is in each plane, at each brightness and at each grain size. Each frame is averaged
    with its aligned neighbours wherever they differ by no more than that noise, so that cuts and moving things leave
    no ghosts, and a Wiener filter on overlapping blocks takes out the rest. It works on a single picture too.
    It allows for what a camera's encoder has done to the noise, and undoes the lift of noise that is clipped at black.

    Film grain goes with the noise, and under heavy noise so does faint texture that moves irregularly.

    sigma=None: The noise's standard deviation, in place of the measured. (a number from 0 to 128)
    floor=1: A shot whose measured σ is no more than this is left alone. (a number from 0 to 128)
    lookahead=4: Later frames to draw on. 0 adds no delay. (a whole number from 0 to 4)
    force=False: Treat every frame, whatever the detector says. (true or false)
    """

def despeckle(
    image: ArrayLike,
    /,
    *,
    effort: Literal['fast', 'best'] = 'fast',
    lookahead: int = 2,
    force: bool = False,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Finds impulses of any kind and density by itself, and inpaints them.

    It fills each hole along the picture's edges, from the other colour channels, and in video from the aligned frames
    around it. Black bars, clipped highlights and text stay. It also finds impulses that compression or chroma
    subsampling has smeared, and then smooths their ringing. A frame without impulses is passed on untouched.

    In a frame with impulses, stars, the dots of small text and parts of strokes one pixel thin may go with them.

    effort='fast': `best` takes a few times longer, for a cleaner picture. (one of fast, best)
    lookahead=2: Later frames to draw on. 0 adds no delay. (a whole number from 0 to 4)
    force=False: Treat every frame, whatever the detector says. (true or false)
    """

def dirt(
    image: ArrayLike,
    /,
    *,
    strength: float = 1,
    lookahead: int | None = None,
    effort: Literal['fast', 'best'] = 'best',
    force: bool = False,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Removes film dirt and tape drop-outs, and leaves clean shots untouched.

    Light and dark blotches, hairs and streaks along a line that last one frame are filled in from the aligned frames
    around them. It copes with grain, flicker, an unsteady picture and repeated frames, and keeps what has a track, such
    as a ball or a bird. Scratches that stay in place remain. It needs a clip: a single picture is left as it is.

    strength=1: Under 1, the share of the dirt that is taken out. Over 1, fainter marks count as dirt. (a number from 0 to 2)
    lookahead=None: The most future frames to wait for; 0 for live work. (a whole number from 0 to 14)
    effort='best': `fast` takes about half the time, and leaves more behind. (one of fast, best)
    force=False: Treat every frame, whatever the detector says. (true or false)
    """

def fbamf(
    image: ArrayLike,
    /,
    *,
    max_size: int = 15,
    t1: float = 15,
    t2: float = 25,
    low: float | None = None,
    high: float | None = None,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Fuzzy adaptive mean, for salt and pepper up to 90%.

    Only black and white samples change. The window grows until it holds a sample that is neither, and the suspect
    moves towards the mean of those. For `impulse` noise, set low=9 and high=246. True black or white areas, such as
    letterbox bars, count as noise: their edges are smeared by up to half of max_size, and noise inside them turns grey.

    Patel, Jena, Majhi and Tripathy, IJCVSP, 2012.

    max_size=15: The side of the largest window. Denser noise needs more. (an odd whole number from 3 to 63)
    t1=15: A suspect this close to all its neighbours stays as it is. (a number from 0 to 255)
    t2=25: A suspect this far from any neighbour is replaced outright. (a number from 0 to 255)
    low=None: Samples at or below it are suspect. Unset, it is black. (a number from 0 to 255)
    high=None: Samples at or above it are suspect. Unset, it is white. (a number from 0 to 255)
    """

def fuzzy_median(
    image: ArrayLike,
    /,
    *,
    method: Literal['A', 'B'] = 'B',
    t1: float = 15,
    t2: float = 30,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Samples move towards their 3×3 median by how far they stand out.

    Smooth areas stay as they are; strong edges and fine texture are softened as by `median`. `t1=15, t2=30` gives the
    least error and `30, 70` the best sharpness. It suits one-sample impulses: for real rain and snow, use `weather`.
    After Tamaru and Onizawa, "Noise Reduction Using Fuzzy Median Filter for Color Image", 2016.

    method='B': A reads each window from the input. B scans in raster order and reuses its outputs, for dense noise. (one of A, B)
    t1=15: A sample within this of all its neighbours is kept. (a number from 0 to 255)
    t2=30: A sample this far from any neighbour becomes the median. (a number from 0 to 255)
    """

def ifaf(
    image: ArrayLike,
    /,
    *,
    alpha: float = 5,
    iterations: int = 4,
    planes: Literal['luma', 'all'] = 'luma',
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Iterated fuzzy smoothing that stops at edges, for Gaussian noise.

    Each pixel moves towards those of its eight neighbours that no edge parts it from. The noise is measured in the
    calmest 8×8 block, leaving out flat and clipped ones such as letterbox bars; a plane with no other block is left
    alone. Faint texture is smoothed away, most of all in a picture that has no calm area, and hard edges soften
    by a pixel or two.

    Baker, Al-Zuky and Abdul-Sattar, "Colour Image Noise Reduction Using Fuzzy Filtering".

    alpha=5: Strength: steps above alpha times the noise count as edges. (a number from 0 to 50)
    iterations=4: How many passes. Each measures the remaining noise anew. (a whole number from 1 to 50)
    planes='luma': With luma, as in the paper, colour noise stays. (one of luma, all)
    """

def mean(
    image: ArrayLike,
    /,
    *,
    size: int = 3,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Box mean: each sample becomes the average of its window.

    A baseline. It blurs edges as much as noise, and spreads an impulse over the whole window.

    size=3: The window's side. (an odd whole number from 1 to 99)
    """

def median(
    image: ArrayLike,
    /,
    *,
    method: Literal['A', 'B'] = 'A',
    size: int = 3,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Every sample becomes the median of its window.

    It removes sparse impulses, and with them thin lines, corners and fine texture. Method B also drags edges a little
    down and to the right. Borders are replicated.

    method='A': A reads each window from the input. B scans in raster order and reuses its outputs, for dense noise. (one of A, B)
    size=3: The window's side. Larger removes denser noise, and more detail. (an odd whole number from 1 to 255)
    """

def nafsm(
    image: ArrayLike,
    /,
    *,
    t1: float = 10,
    t2: float = 30,
    low: float | None = None,
    high: float | None = None,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Fuzzy switching median that finds the levels of the salt and pepper itself.

    The two levels are the histogram's outermost peaks, and a plane without such peaks is left alone. A sample at
    either moves towards the median of the clean samples in the smallest window, up to 7×7, that holds one. For
    `impulse` noise, which has no single level, set low=9 and high=246. In a noisy frame, true black or white areas
    count as noise, and their edges are smeared.

    Toh and Isa's filter, as given by Katircioglu, BAJECE, 2018.

    t1=10: A suspect this close to all its neighbours stays as it is. (a number from 0 to 255)
    t2=30: A suspect this far from any neighbour is replaced outright. (a number from 0 to 255)
    low=None: Samples at or below it are suspect. Unset, it is found. (a number from 0 to 255)
    high=None: Samples at or above it are suspect. Unset, it is found. (a number from 0 to 255)
    """

def nasbsm(
    image: ArrayLike,
    /,
    *,
    similarity: Literal['repaired', 'noisy'] = 'repaired',
    low: float | None = None,
    high: float | None = None,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Switching median for salt and pepper, weighted by how alike a sample and its neighbours are.

    It finds the noise and takes its medians as `nafsm` does, and scores the same. Having no ramp, it replaces
    nearly every suspect: in a noisy frame, a true black or white area is painted over from its upper edge.

    Katircioglu, "Noise Adaptive and Similarity Based Switching Median Filter for Salt & Pepper Noise", BAJECE, 2018.

    similarity='repaired': Where similarity is taken. The paper prints noisy, which leaves salt on dark areas. (one of repaired, noisy)
    low=None: Samples at or below it are suspect. Unset, it is found. (a number from 0 to 255)
    high=None: Samples at or above it are suspect. Unset, it is found. (a number from 0 to 255)
    """

def otsu_median(
    image: ArrayLike,
    /,
    *,
    ranges: Literal['refined', 'otsu'] = 'refined',
    t3: float = 10,
    size: Literal[3, 5] | None = None,
    low: float | None = None,
    high: float | None = None,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Switching median that finds a dark and a bright range of noise, for salt and pepper or `impulse`.

    Otsu's method splits the histogram in three, and each outer class is narrowed to the spike of noise in it. A plane
    without spikes is left alone. A sample in either range becomes the median of the clean samples in its window.
    Above about 70% noise some windows hold none, and specks remain. True black or white areas lose their outer edge.

    Luo, Liu and Li, "An improved median filter image denoising method".

    ranges='refined': The noise ranges. The paper prints otsu, which calls half of a picture noise. (one of refined, otsu)
    t3=10: A suspect changes only if it is further than this from the median. (a number from 0 to 255)
    size=None: The window's side. Unset, it is 5 if over 45% are suspect. (one of 3, 5)
    low=None: Samples at or below it are suspect. Unset, it is found. (a number from 0 to 255)
    high=None: Samples at or above it are suspect. Unset, it is found. (a number from 0 to 255)
    """

def weather(
    image: ArrayLike,
    /,
    *,
    strength: float = 1,
    radius: int = 5,
    polarity: Literal['auto', 'bright', 'dark'] = 'auto',
    lookahead: int | None = None,
    effort: Literal['fast', 'best'] = 'best',
    force: bool = False,
    protect: Any = None,
    during: str | Sequence[str] | None = None,
) -> NDArray[Any]:
    r"""Removes falling rain and snow, and leaves dry shots untouched.

    The frames of about a second are aligned to each frame, and show the scene behind its streaks and flakes. A small
    neural network decides, pixel by pixel, how much to take from them. It keeps what persists, such as captions and the
    sky between leaves. Haze, settled snow and drops on the lens stay. In a wet shot, a small bright thing that looks
    and moves like a flake can be dimmed. It needs a clip: a single picture is left as it is.

    strength=1: Under 1, the share of the weather that is taken out. Over 1, fainter things count as weather. (a number from 0 to 2)
    radius=5: Frames compared on each side. Raise it for slow flakes. (a whole number from 1 to 12)
    polarity='auto': Whether the weather is mostly brighter or darker than the scene. (one of auto, bright, dark)
    lookahead=None: The most future frames to wait for; 0 for live work. (a whole number from 0 to 14)
    effort='best': `fast` takes about half the time, and leaves more behind. (one of fast, best)
    force=False: Treat every frame, whatever the detector says. (true or false)
    """

def __getattr__(name: str) -> Callable[..., NDArray[Any]]: ...  # a plug-in
