"""A program written against a release keeps working: all that `release_N.json` lists is still offered.

`release_1.json` lists commit 61a8ede. Never edit a listing; `offered.py` says how to add the next.
"""

import json
from pathlib import Path
from typing import Literal

import pytest
from pydantic import create_model

from promises.offered import broken, describe, describe_function, describe_keys

LISTINGS = {path.stem: json.loads(path.read_bytes()) for path in Path(__file__).parent.glob("release_*.json")}
FIRST = LISTINGS["release_1"]


def test_all_that_was_released_is_still_offered(tmp_path):
    today = describe(tmp_path)
    faults = [f"{name}: {fault}" for name in sorted(LISTINGS) for fault in broken(LISTINGS[name], today)]
    assert not faults, "\n".join(faults)


def test_the_removal_of_any_entry_is_reported():
    assert broken(FIRST, FIRST) == []
    for name in FIRST:
        without = {other: value for other, value in FIRST.items() if other != name}
        assert broken(FIRST, without) == [f"{name} has gone"]


@pytest.mark.parametrize(
    ("name", "item"),
    [
        ("names", "read_results"),
        ("attributes of Case.limit", "exact_pct"),
        ("attributes of Note", "level"),
        ("bases of InputError", "ValueError"),
        ("files from run", "report.html"),
        ("columns of run/groups.csv", "headroom_mva"),
        ("columns of tariff/tariffs.csv", "revenue_gbp"),
        ("keys of run/run.json", "versions"),
        ("sheets of run/results.xlsx", "groups"),
    ],
)
def test_a_list_may_grow_but_not_shrink(name, item):
    assert broken(FIRST, FIRST | {name: ["new", *FIRST[name]]}) == []
    fewer = [other for other in FIRST[name] if other != item]
    assert broken(FIRST, FIRST | {name: fewer}) == [f"{name} has lost {item}"]


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("command fcpflow run: --engine", {"choices": ["native"]}, "no longer takes 'pandapower'"),
        ("command fcpflow run: --out", {"required": True}, "is now required"),
        ("command fcpflow run: --group", {"repeatable": False}, "had repeatable True, and now has False"),
        ("command fcpflow run: --new", {"required": True}, "is new, so must be optional"),
        ("study file: security: n2", {"choices": ["p2", "all", "new"]}, "no longer takes 'off'"),
        ("layout file: circuits: r", {"required": True}, "is now required"),
    ],
)
def test_stricter_terms_are_reported(name, change, fault):
    assert broken(FIRST, FIRST | {name: FIRST.get(name, {}) | change}) == [f"{name} {fault}"]


@pytest.mark.parametrize(
    ("later", "faults"),
    [
        (lambda a, b=1, *, c=2, new=None: 0, []),
        (lambda a=0, b=1, c=2, *more, **others: 0, []),
        (lambda a, b=1: 0, ["c has gone"]),
        (lambda a, b=1, *, c=2, new: 0, ["new is new, so must be optional"]),
        (lambda a, new=0, b=1, *, c=2: 0, ["b had position 1, and now has 2"]),
        (lambda a, *, b=1, c=2: 0, ["b had position 1, and now has none"]),
        (lambda a, /, b=1, *, c=2: 0, ["a had keyword True, and now has none"]),
        (lambda a, b=5, *, c=2: 0, ["b had default 1, and now has 5"]),
        (lambda a, b, *, c=2: 0, ["b is now required", "b had default 1, and now has none"]),
    ],
)
def test_a_function_must_take_every_call_that_it_took(later, faults):
    released = dict(describe_function("f", lambda a, b=1, *, c=2: 0))
    assert broken(released, dict(describe_function("f", later))) == [f"f: {fault}" for fault in faults]


def test_a_new_key_may_be_required_only_in_a_new_table():
    def keys(**row):
        return dict(describe_keys("file", create_model("File", rows=(list[create_model("Row", **row)], []))))

    kind = (Literal["a", "b"] | None, None)
    table = (create_model("Table", needed=(int, ...)) | None, None)
    assert broken(keys(kind=kind), keys(kind=(str, "a"), table=table)) == []
    assert broken(keys(kind=kind), keys(kind=(Literal["a"], "a"), size=(int, ...))) == [
        "file: rows: kind no longer takes 'b'",
        "file: rows: size is new, so must be optional",
    ]
