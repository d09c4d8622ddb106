"""Oak has one transformer on each BSP, so its 11 kV coupler is the one likely open point."""

import pandapower as pp
import pytest

import fcpflow
from fcpflow.errors import InputError
from fcpflow.network.preparation import prepare
from fcpflow.network.tables import flags
from fcpflow.settings import Study
from ltds_tables import line, nged, read, write

COUPLER, SPUR = "OAK5_1 to OAK5_2", "FARM3_L to FARM3"


def assumed_by_open_switch(net):
    assert not flags(net.switch[net.switch.closed], "assumed_open").any()
    opened = net.switch[~net.switch.closed]
    return dict(zip(opened.name, flags(opened, "assumed_open"), strict=True))


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {COUPLER: True}),
        ({"open_likely": False}, {}),
        ({"open_points": [SPUR]}, {SPUR: False}),
        ({"open_points": [SPUR], "open_likely": True}, {SPUR: False, COUPLER: True}),
        ({"open_points": [COUPLER], "open_likely": True}, {COUPLER: False}),
    ],
)
def test_likely_points_are_open_unless_the_study_lists_its_own(tmp_path, settings, expected):
    net, notes = read(tmp_path, nged(), **settings)
    assert assumed_by_open_switch(net) == expected
    assert net.switch.assumed_open.dtype == net.load.transfers_unknown.dtype == bool
    assert (f"false to close them all: {COUPLER}." in notes) == expected.get(COUPLER, False)
    assert ("Likely open points are closed" in notes) == (COUPLER not in expected)


def test_a_circuit_between_two_bsps_is_marked_at_its_open_end(tmp_path):
    tables = nged()
    tables["circuits"] += [line("Ash", "ASH3", "YEW3"), line("Elm", "YEW3", "ELM3")]
    found = assumed_by_open_switch(read(tmp_path, tables)[0])
    assert sorted((name.endswith("open end"), mark) for name, mark in found.items()) == [
        (False, True),
        (True, True),
    ]


def test_the_marks_survive_conversion_and_preparation(tmp_path):
    fcpflow.convert(write(tmp_path / "tables", nged()), out=tmp_path / "net.json")
    net = prepare(pp.from_json(str(tmp_path / "net.json")), Study())[0]
    assert assumed_by_open_switch(net) == {COUPLER: True}
    assert flags(net.load, "transfers_unknown").all()
    net.load["transfers_unknown"] = "perhaps"
    with pytest.raises(InputError, match=r"load row 0 .*transfers_unknown must be"):
        prepare(net, Study())
