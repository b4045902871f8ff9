from pathlib import Path

import cv2
import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a kernel test waits for the compiler.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Between them, these files and tests use every dependency.
QUICK = {
    "test_av_versions",
    "test_cli",
    "test_config",
    "test_despeckle",
    "test_cuts",
    "test_encoding",
    "test_fields",
    "test_passthrough",
    "test_kernel_cache",
    "test_server",
    "test_on_a_dask_cluster_that_loses_a_worker",
    "test_pictures",
    "test_report",
    "test_training",
    "test_weather",
}
# OpenCV 4 draws text one pixel thin, and despeckle keeps less of that than this test asks.
HAIRLINE_TEXT = {"test_a_still_caption_over_a_moving_scene_is_clearer_in_video"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if QUICK & {item.path.stem, item.name}:
            item.add_marker(pytest.mark.quick)
        if item.name in HAIRLINE_TEXT and cv2.getVersionMajor() < 5:
            reason = "despeckle harms text that is one pixel thin, as OpenCV 4 draws it"
            item.add_marker(pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))


@pytest.fixture(scope="session")
def data():
    """Other people's footage, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("needs the evaluation footage in ../shared/data")
    return folder
