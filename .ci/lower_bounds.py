"""Prints pip constraints that hold each dependency, and Dask, to the oldest version that pyproject.toml allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if not match:
        sys.exit(f"{requirement} has no lower bound. Write it as NAME>=VERSION.")
    print(f"{match[1]}=={match[2]}")
