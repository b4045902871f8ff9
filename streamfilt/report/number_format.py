"""Numbers as the page writes them."""

from ..metrics.catalog import MEASURES

_LABELS = {"changed": "Changed", "filter_ms": "Filter time", "sharpness": "Sharpness"}


def label(column: str) -> str:
    return _LABELS.get(column) or (column.upper() if column in MEASURES else column.capitalize())


def number(value: float) -> str:
    """About four figures."""
    size = abs(value)
    if size < 0.1:
        return f"{value:.3g}"
    return f"{value:,.{0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 1 else 4}f}"


def amount(column: str, value: float) -> str:
    """A value from a column of the log, with its unit."""
    if column == "changed":
        return f"{100 * value:.4g}%"
    unit = "ms" if column == "filter_ms" else MEASURES[column].unit if column in MEASURES else ""
    return f"{number(value)} {unit}".strip()


def clock(seconds: float, decimals: int = 2) -> str:
    minutes, rest = divmod(round(abs(seconds), decimals), 60)
    hours, minutes = divmod(int(minutes), 60)
    start = f"{hours}:{minutes:02}" if hours else str(minutes)
    return f"{'−' if seconds < 0 else ''}{start}:{rest:0{decimals + 3 if decimals else 2}.{decimals}f}"
