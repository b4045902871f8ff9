"""Redraws the five papers' tables and curves from the standard pictures, each figure a mean over five seeds.

python benchmarks/papers.py FOLDER [--output out/papers]

FOLDER holds balloon_256.bmp, lena_gray_512.tif, lena_gray_256.tif, cameraman_256.png and kodim23.png.
The tables are printed, and written with the curves to the output folder.
"""

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from matplotlib.figure import Figure

import streamfilt as sf

SEEDS = range(1, 6)
PICTURES = ("balloon_256.bmp", "lena_gray_512.tif", "lena_gray_256.tif", "cameraman_256.png", "kodim23.png")
ODD, UP_TO_70 = (10, 30, 50, 70, 90), (10, 20, 30, 40, 50, 60, 70)
filters, metrics, noise = sf.filters, sf.metrics, sf.noise


def untouched(image: np.ndarray) -> np.ndarray:
    return image


def sharpness(_: np.ndarray, image: np.ndarray) -> float:
    return metrics.sharpness(image)


def trial(clean: np.ndarray, spoil: Callable, mend: Callable, measure: Callable = metrics.psnr) -> float:
    return float(np.mean([measure(clean, mend(spoil(clean, seed=seed))) for seed in SEEDS]))


def sweep(
    clean: np.ndarray, kind: Callable, percents: Sequence[float], mend: Callable, measure: Callable = metrics.psnr
) -> list[float]:
    return [trial(clean, partial(kind, density=percent / 100), mend, measure) for percent in percents]


def table(title: str, columns: Sequence[object], rows: dict[str, Sequence[float]], decimals: int = 2) -> str:
    """Markdown. Numbers as columns are percentages, and a short row is left blank at its end."""
    lines = [[title, *(c if isinstance(c, str) else f"{c}%" for c in columns)], ["---"] * (len(columns) + 1)]
    for name, row in rows.items():
        cells = [f"{value:g}" if name.startswith("paper") else f"{value:.{decimals}f}" for value in row]
        lines.append([name, *cells, *[""] * (len(columns) - len(row))])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def medians() -> dict[str, Callable]:
    return {
        f"`{stage.name}`, method {method}": partial(stage, method=method)
        for stage in (filters.median, filters.fuzzy_median)
        for method in "AB"
    }


def fuzzy_median_tables(balloon: np.ndarray) -> Iterator[str]:
    yield table("Balloon, clean", ["sharpness"], {"paper": [65.9], "ours": [metrics.sharpness(balloon)]})
    percents, kinds = (2, 5, 10, 20), (noise.uniform, noise.impulse)
    rows: dict[str, Sequence[float]] = {"paper, noisy": [126, 319, 642, 1270]}
    for name, mend in {"noisy": untouched, **medians()}.items():
        rows[name] = [mse for kind in kinds for mse in sweep(balloon, kind, percents, mend, metrics.mse)]
    yield table("Balloon, MSE", [f"{kind.name} {p}%" for kind in kinds for p in percents], rows, 1)


def fbamf_tables(lena: np.ndarray) -> Iterator[str]:
    ours = partial(sweep, lena, noise.salt_pepper, ODD)
    rows = {
        "paper, FBAMF": [44.03, 38.24, 35.01, 31.38, 26.91],
        "`fbamf`": ours(filters.fbamf),
        "paper, adaptive median": [39.53, 32.39, 28.46, 25.02, 20.62],
        "`adaptive_median`": ours(filters.adaptive_median),
        "`adaptive_median:max_size=39`": ours(partial(filters.adaptive_median, max_size=39)),
        "paper, 3×3 median": [34.36, 23.89, 15.28, 9.96, 6.57],
        "`median`": ours(filters.median),
    }
    yield table("Lena 512, salt and pepper, PSNR", ODD, rows)
    rows = {"paper, FBAMF": [0.974, 0.946, 0.906, 0.832, 0.635], "`fbamf`": ours(filters.fbamf, metrics.iqi)}
    yield table("Lena 512, salt and pepper, IQI", ODD, rows, 3)


def nasbsm_tables(cameraman: np.ndarray) -> Iterator[str]:
    menders = {
        "`nasbsm:similarity=noisy`, as printed": partial(filters.nasbsm, similarity="noisy"),
        "`nasbsm`": filters.nasbsm,
        "`nafsm`": filters.nafsm,
    }
    for measure, paper, decimals in (
        (metrics.psnr, [31.78, 27.16, 24.63, 22.37, 19.28], 2),
        (metrics.ssim, [0.978, 0.929, 0.868, 0.771, 0.595], 3),
    ):
        rows = {name: sweep(cameraman, noise.salt_pepper, ODD, mend, measure) for name, mend in menders.items()}
        title = f"Cameraman 256, salt and pepper, {measure.__name__.upper()}"
        yield table(title, ODD, {"paper, NASBSM": paper, **rows}, decimals)


def otsu_tables(small: np.ndarray, large: np.ndarray) -> Iterator[str]:
    printed = partial(filters.otsu_median, ranges="otsu", size=3, t3=20)
    rows = {
        "paper, said to be at 256": [43.1, 40.0, 37.8, 35.6, 34.0, 31.7, 29.8],
        "256, `otsu_median:ranges=otsu,size=3,t3=20`, as printed": sweep(small, noise.salt_pepper, UP_TO_70, printed),
        "256, `otsu_median`": sweep(small, noise.salt_pepper, UP_TO_70, filters.otsu_median),
        "512, `otsu_median`": sweep(large, noise.salt_pepper, UP_TO_70, filters.otsu_median),
        "512, `otsu_median`, on `impulse` noise": sweep(large, noise.impulse, UP_TO_70, filters.otsu_median),
    }
    yield table("Lena, salt and pepper, PSNR", UP_TO_70, rows)


def ifaf_tables(parrots: np.ndarray) -> Iterator[str]:
    def ours(sigma: float, luma_only: bool, planes: str = "luma") -> list[float]:
        menders = untouched, filters.mean, *(partial(filters.ifaf, alpha=a, planes=planes) for a in (4, 5, 6))
        spoil = partial(noise.gaussian, sigma=sigma, luma_only=luma_only)
        return [trial(parrots, spoil, mend, metrics.nmse) for mend in menders]

    rows = {
        "paper, σ=10": [0.00609, 0.00175, 0.00129, 0.00115, 0.00117],
        "σ=10 on luma": ours(10, True),
        "paper, σ=20": [0.0116],
        "σ=20 on luma": ours(20, True),
        "σ=10 on each channel": ours(10, False),
        "σ=10 on each channel, `planes=all`": ours(10, False, "all"),
    }
    yield table("Parrots, NMSE", ["noisy", "3×3 `mean`", "`ifaf`, α=4", "α=5", "α=6"], rows, 5)


def density_curves(balloon: np.ndarray) -> Figure:
    percents, figure = (0, 1, 2, 5, 10, 15, 20, 25, 30), Figure((11, 8), layout="constrained")
    for column, kind in zip(figure.subplots(2, 2, sharex=True).T, (noise.uniform, noise.impulse)):
        for axes, measure in zip(column, (metrics.mse, sharpness)):
            for name, mend in medians().items():
                axes.plot(percents, sweep(balloon, kind, percents, mend, measure), ".-", label=name.replace("`", ""))
            axes.set(title=f"Balloon, {kind.name} noise", xlabel="density, %", ylabel=measure.__name__, yscale="log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("{x:g}")
        column[1].axhline(metrics.sharpness(balloon), color="grey", linestyle=":", label="clean")
    return figure


def threshold_curves(balloon: np.ndarray) -> Figure:
    figure, spoil = Figure((11, 8), layout="constrained"), partial(noise.uniform, density=0.05)
    pairs = {
        "T1": {f"T2={t2}": [(t1, t2) for t1 in range(0, t2, 5)] for t2 in (30, 50, 70, 100)},
        "T2": {f"T1={t1}": [(t1, t2) for t2 in range(t1 + 5, 125, 10)] for t1 in (5, 15, 30, 45)},
    }
    for which, (column, (varied, curves)) in enumerate(zip(figure.subplots(2, 2).T, pairs.items())):
        for axes, measure in zip(column, (metrics.mse, sharpness)):
            for label, points in curves.items():
                values = [trial(balloon, spoil, partial(filters.fuzzy_median, t1=a, t2=b), measure) for a, b in points]
                axes.plot([point[which] for point in points], values, ".-", label=label)
            axes.set(title="fuzzy_median B on Balloon, 5% uniform noise", xlabel=varied, ylabel=measure.__name__)
        column[1].axhline(metrics.sharpness(balloon), color="grey", linestyle=":", label="clean")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--output", type=Path, default=Path("out/papers"))
    arguments = parser.parse_args()
    pictures = []
    for name in PICTURES:
        path = next((p for p in (arguments.folder / name, arguments.folder / "images" / name) if p.is_file()), None)
        if path is None or (picture := cv2.imread(str(path), cv2.IMREAD_ANYCOLOR)) is None:
            parser.error(f"{arguments.folder} has no readable {name}. It must hold {', '.join(PICTURES)}.")
        pictures.append(picture if picture.ndim == 2 else picture[..., ::-1])
    balloon, lena, small_lena, cameraman, parrots = pictures

    tables = []
    for group in (
        fuzzy_median_tables(balloon),
        fbamf_tables(lena),
        nasbsm_tables(cameraman),
        otsu_tables(small_lena, lena),
        ifaf_tables(parrots[:, 128:640]),
    ):
        for text in group:
            print(text, end="\n\n", flush=True)
            tables.append(text)
    arguments.output.mkdir(parents=True, exist_ok=True)
    (arguments.output / "tables.md").write_text("\n\n".join(tables) + "\n", encoding="utf-8")
    for name, draw in (("density", density_curves), ("thresholds", threshold_curves)):
        figure = draw(balloon)
        for axes in figure.axes:
            axes.grid(which="both", alpha=0.3)
            axes.legend()
        figure.savefig(arguments.output / f"{name}.png")
    print(f"Wrote tables.md, density.png and thresholds.png to {arguments.output}")


if __name__ == "__main__":
    main()
