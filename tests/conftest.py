import gc
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside networks and expected results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return SHARED


def pytest_collection_finish():
    """The imported solvers hold so many objects that searching them for garbage slows every test."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
