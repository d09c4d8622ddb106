import pytest
from pandapower import to_json
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from two_bsps import two_bsps


def test_groups_are_listed_and_firm_capacity_is_compared():
    net = two_bsps()
    net.load["firm_capacity_mva"] = [28, 31]
    net.trafo.loc[3, "in_service"] = False
    checked = fcpflow.check(net)
    assert list(checked.groups.group) == ["Grid", "North", "South"]
    assert list(checked.firm_capacity.published_mva) == [28, 31]
    assert list(checked.firm_capacity.computed_mva) == [pytest.approx(30, abs=0.02), 0]


def test_faults_in_the_catalogue_and_the_network_are_listed_together(tmp_path):
    net = two_bsps()
    net.line["length_km"] = -1.0
    to_json(net, str(tmp_path / "net.json"))
    ran = CliRunner().invoke(
        app, ["check", str(tmp_path / "net.json"), "--set", "reinforcement.catalogue=no.toml"]
    )
    assert ran.exit_code == 2
    assert [word in ran.output for word in ("no.toml", "line row 0", "line row 1")] == [True] * 3


def test_a_converted_network_runs_as_its_source_does(tmp_path):
    fcpflow.convert(two_bsps(), tmp_path / "net.json")
    direct, converted = (fcpflow.run(source, jobs=1) for source in (two_bsps(), tmp_path / "net.json"))
    assert_frame_equal(direct.limits, converted.limits)
    with pytest.raises(fcpflow.InputError, match="is the input"):
        fcpflow.convert(tmp_path / "net.json", tmp_path / "net.json")
