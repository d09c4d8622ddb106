import gc
from pathlib import Path

import pytest
from pandapower.auxiliary import pandapowerNet

from empty import copied_tables

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside networks and expected results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def without_repeated_work():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pandapowerNet, "create_dataframes", staticmethod(copied_tables))
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")  # the cores are busy, so start workers only where a test asks
        yield


def pytest_collection_finish():
    """The imported solvers hold so many objects that searching them for garbage slows every test."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)
