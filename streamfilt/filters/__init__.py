"""Every filter as a function on arrays, under its pipeline name: `sf.filters.fuzzy_median(image, method="B")`."""

from ..core import registry as _registry
from ..core.stage import Stage as _Stage


def __getattr__(name: str) -> _Stage:
    return _registry.attribute("filter", name)


def __dir__() -> list[str]:
    return list(_registry.stages("filter"))
