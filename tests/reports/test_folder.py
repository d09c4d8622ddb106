import errno
import json
from itertools import count
from pathlib import Path

import pytest

from fcpflow.errors import InputError
from fcpflow.reports import folder
from fcpflow.reports.folder import check_folder, recover, write_file, write_folder


def run_files(text, *names):
    record = json.dumps({"program": "fcpflow", "files": [*names, "run.json"], "text": text})
    return dict.fromkeys(names, text) | {"run.json": record}


OLD = run_files("old", "groups.csv", "limits.csv", "reinforced/001-a.json")
NEW = run_files("new", "groups.csv", "limits.csv", "reinforced/002-b.json")


def contents(out):
    return {path.relative_to(out).as_posix(): path.read_text() for path in out.rglob("*") if path.is_file()}


def fail_on_call(monkeypatch, name, number, error):
    real, calls = getattr(folder, name), count()

    def failing(*arguments):
        if next(calls) == number:
            raise error
        real(*arguments)

    monkeypatch.setattr(folder, name, failing)


def test_a_new_run_replaces_ours_and_keeps_theirs(tmp_path):
    write_folder(tmp_path, OLD)
    theirs = {"notes.txt": "mine", "reinforced/mine.json": "mine"}
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    write_folder(tmp_path, NEW)
    assert contents(tmp_path) == NEW | theirs


@pytest.mark.parametrize("name", ["groups.csv", "run.json", "reinforced"])
def test_a_file_of_theirs_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="fcpflow did not write"):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == {name: "mine"}


def test_an_edited_record_cannot_reach_outside(tmp_path):
    out, outside = tmp_path / "out", tmp_path / "keep.csv"
    outside.write_text("mine")
    out.mkdir()
    (out / "run.json").write_text(
        json.dumps({"program": "fcpflow", "files": ["../keep.csv", str(outside), "run.json"]})
    )
    write_folder(out, NEW)
    assert outside.read_text() == "mine"


def test_a_file_is_no_place_for_results(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(InputError, match="is a file"), folder.using(tmp_path / "file"):
        pass
    with pytest.raises(InputError, match="cannot be written"):
        check_folder(tmp_path / "file" / "below", NEW)


@pytest.mark.parametrize("number", range(8))
def test_an_interrupted_swap_is_undone(tmp_path, monkeypatch, number):
    write_folder(tmp_path, OLD)
    fail_on_call(monkeypatch, "_move", number, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize("number", range(8))
def test_a_killed_swap_is_undone_by_the_next_command(tmp_path, monkeypatch, number):
    write_folder(tmp_path, OLD)
    with monkeypatch.context() as patch:
        fail_on_call(patch, "_move", number, SystemExit)
        patch.setattr(folder, "_clear_swap", lambda out: None)  # a killed process tidies nothing
        with pytest.raises(SystemExit):
            write_folder(tmp_path, NEW)
    assert (tmp_path / "run.json").exists() == (number == 0)
    recover(tmp_path)
    assert contents(tmp_path) == OLD


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        ("_write", OSError(errno.ENOSPC, "No space left on device"), "No space left"),
        (
            "_move",
            PermissionError(errno.EACCES, "Denied", "limits.csv"),
            "limits.csv.*open in another program",
        ),
    ],
)
def test_a_full_disk_or_locked_file_keeps_the_earlier_results(tmp_path, monkeypatch, step, error, message):
    write_folder(tmp_path, OLD)
    fail_on_call(monkeypatch, step, 2, error)
    with pytest.raises(InputError, match=message):
        write_folder(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_the_working_folder_can_take_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_folder(Path(), OLD)
    write_folder(Path(), NEW)
    assert contents(tmp_path) == NEW


def test_one_file_is_not_written_over_a_folder(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_file(tmp_path, "text")
