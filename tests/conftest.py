from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a kernel test waits for the compiler.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """Other people's footage, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the evaluation footage in ../shared/data")
    return folder
