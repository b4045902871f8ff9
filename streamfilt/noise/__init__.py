"""Every noise as a function on arrays, under its pipeline name: `sf.noise.impulse(image, density=0.1, seed=1)`."""

from ..core import registry as _registry
from ..core.stage import Stage as _Stage


def __getattr__(name: str) -> _Stage:
    return _registry.attribute("noise", name)


def __dir__() -> list[str]:
    return list(_registry.stages("noise"))
