"""Prints pip constraints that hold each dependency, and those of two extras, to the oldest that is allowed."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["dask"], *extras["training"]):
    match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not match:
        sys.exit(f"{requirement} has no lower bound. Write it as NAME>=VERSION.")
    print(f"{match[1]}=={match[2]}")
