"""Nothing that the user made is lost, and nothing that a result rests on goes unrecorded."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import openpyxl
import pandapower as pp
import pytest

import fcpflow
from fcpflow import held_files
from fcpflow.batch import checkpoints
from fcpflow.quiet import quiet_pandapower
from two_bsps import two_bsps

QUICK = {"reinforcement.enabled": False, "generation.enabled": False, "fault_level.enabled": False}


def run(out, settings=None, **options):
    return fcpflow.run(two_bsps(), out, jobs=1, groups="North", settings=QUICK | (settings or {}), **options)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    out = tmp_path_factory.mktemp("earlier") / "out"
    run(out)
    return out


@pytest.fixture
def out(earlier, tmp_path):
    return Path(shutil.copytree(earlier, tmp_path / "out"))


def test_a_second_run_is_told_that_the_folder_is_in_use(out):
    refusals = []

    def second(message, done, total):
        if done == 1:
            with pytest.raises(fcpflow.InputError, match="in use") as refusal:
                run(out)
            refusals.append(refusal)

    assert run(out, {"demand.step_pct": 2}, progress=second).failures == {} and len(refusals) == 1
    assert run(out).record["warnings"] == []


def test_edited_results_are_kept_and_untouched_ones_are_not(out):
    book = openpyxl.load_workbook(out / "results.xlsx")
    book.create_sheet("My notes")
    book.save(out / "results.xlsx")
    (out / "groups.csv").write_text("mine")
    (out / "groups-kept.csv").write_text("mine from before")
    (out / "run.json").write_text((out / "run.json").read_text().replace("{", '{"checked": true,', 1))
    warnings = run(out).record["warnings"]
    names = ["groups-kept-2.csv", "results-kept.xlsx", "run-kept.json"]
    assert sorted(path.name for path in out.glob("*-kept*")) == sorted([*names, "groups-kept.csv"])
    assert all(any(name in text for text in warnings) for name in names)
    assert (out / "groups-kept-2.csv").read_text() == "mine"
    assert "My notes" in openpyxl.load_workbook(out / "results-kept.xlsx").sheetnames
    assert "My notes" not in openpyxl.load_workbook(out / "results.xlsx").sheetnames


def test_a_folder_with_no_hashes_goes_by_dates(out):
    record = json.loads((out / "run.json").read_text())
    del record["file_sha256"]
    (out / "run.json").write_text(json.dumps(record))
    os.utime(out / "limits.csv", (4e9, 4e9))
    run(out)
    assert [path.name for path in out.glob("*-kept*")] == ["limits-kept.csv"]


@pytest.mark.parametrize("command", ["case", "convert"])
def test_a_network_of_the_users_is_kept_but_not_one_of_ours(earlier, tmp_path, command):
    def write():
        if command == "case":
            return fcpflow.case(earlier, "N+T1", path).notes
        return fcpflow.convert(two_bsps(), path).notes

    path = tmp_path / "model.json"
    path.write_text("my model")
    assert any("model-kept.json" in note.text for note in write())
    assert not write()
    assert [one.read_text() for one in tmp_path.glob("*-kept*")] == ["my model"]
    with quiet_pandapower():
        assert len(pp.from_json(str(path)).trafo) == 4
    assert fcpflow.check(path).faults == ()


def test_a_file_that_is_held_for_a_moment_is_waited_for(out, monkeypatch):
    replace, refused = Path.replace, set()

    def held_once(source, target):
        if source not in refused:
            refused.add(source)
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(held_files, "WAITS_S", (0.0,))
    monkeypatch.setattr(Path, "replace", held_once)
    assert run(out).record["warnings"] == [] and len(refused) > 20


def test_a_failed_checkpoint_or_clean_up_is_only_a_warning(out, monkeypatch):
    def refuse(*_):
        raise fcpflow.InputError("cannot be written")

    def hold(*_):
        raise PermissionError(13, "Access is denied")

    with monkeypatch.context() as patched:
        patched.setattr(held_files, "WAITS_S", ())
        patched.setattr(checkpoints, "write_file", refuse)
        patched.setattr(shutil, "rmtree", hold)
        results = run(out, {"demand.step_pct": 2})
    assert ["not saved" in text for text in results.record["warnings"]] == [True, False]
    assert fcpflow.read_results(out).limits.equals(results.limits)
    assert run(out).record["warnings"] == []


def test_compare_names_a_forecast_that_was_edited(tmp_path):
    forecast, runs = tmp_path / "forecast.csv", []
    for last_mw in (30, 33):
        forecast.write_text(f"group,year,demand_mw\nNorth,2026,27\nNorth,2027,{last_mw}\n")
        runs.append(run(None, {"growth.forecast": str(forecast)}))
    changed = fcpflow.compare(*runs)["setting_changes"]
    assert list(changed.key) == ["growth.forecast.sha256"]
    assert changed.new[0] == hashlib.sha256(forecast.read_bytes()).hexdigest()
