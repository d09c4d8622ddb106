"""A study and results folder written in the first format, for the network of `two_bsps`."""

import shutil
from pathlib import Path

import pytest

import fcpflow


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(Path(__file__).with_name("stored") / "format_1.zip", folder)
    return folder


def test_the_study_runs_and_its_results_keep_their_columns(stored):
    fresh = fcpflow.run(stored / "study.toml", groups="North", jobs=1)
    assert fresh.groups.capacity_mva[0] == pytest.approx(30, abs=0.02)
    tables = sorted(stored.glob("results/*.csv"))
    assert len(tables) == 11
    for path in tables:
        header = path.read_text("utf-8").splitlines()[0].split(",")
        assert set(header) <= set(fresh.tables[path.stem].columns)


def test_the_results_open(stored):
    assert fcpflow.read_results(stored / "results").groups.headroom_mva[0] == pytest.approx(3, abs=0.02)
    repriced = fcpflow.price(stored / "results")["charges"]
    assert repriced.equals(fcpflow.read_results(stored / "results").charges)
    solved = fcpflow.case(stored / "results", "N+T1")
    assert solved.net.res_trafo.loading_percent.max() == pytest.approx(100 * 27 * 1.12 / 30, abs=0.1)
