"""The bundled example shows what it is meant to, and the README shows it truly."""

import math
import runpy
from pathlib import Path

import pandapower as pp
import pytest
from pandapower.toolbox import nets_equal
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from fcpflow.quiet import quiet_pandapower

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    out = tmp_path_factory.mktemp("example")
    arguments = ["run", "--out", str(out), "--verify", "all", "--jobs", "1"]
    done = CliRunner().invoke(app, arguments, env={"COLUMNS": "100", "FORCE_COLOR": None})
    assert done.exit_code == 0, done.output
    return done.stdout.replace(str(out), "results/example"), fcpflow.read_results(out)


def test_the_readme_shows_the_real_output(ran):
    shown = (ROOT / "README.md").read_text("utf-8").split("```text\n")[1].split("```")[0]
    assert shown.split() == ran[0].split()


def test_most_groups_are_secure_today_and_several_reach_a_limit_within_ten_years(ran):
    groups = ran[1].groups
    assert groups.kv.value_counts().to_dict() == {33: 6, 132: 2}
    assert groups.status.isin(["secure", "limited"]).sum() >= 6
    assert groups.query("status == 'limited' and limit_years <= 10").shape[0] >= 3
    assert {"thermal", "voltage", "supply"} <= set(groups.limit_kind)
    assert groups.growth_pct.nunique() >= 4


def test_it_restores_supply_and_needs_no_assumption(ran):
    results = ran[1]
    assert (results.lost_supply.switching != "").any()
    assert [note for note in results.notes if "priced once" not in note.text] == []
    assert not results.record["warnings"] and results.limits.verified.all()
    assert not results.reinforcements["flags"].str.contains("unresolved").any()


def test_marram_sands_outgrows_its_single_circuit_at_12_mw(ran):
    group = ran[1].groups.set_index("group").loc["Gullhaven BSP"]
    assert group.capacity_mva / group.demand_mva == pytest.approx(12 / 10.9, abs=2e-4)
    assert group.limit_years == pytest.approx(math.log(12 / 10.9) / math.log(1.015), abs=0.02)


def test_a_bsp_also_pays_its_gsps_charge(ran):
    charges = ran[1].charges.query("side == 'demand'").set_index("group")
    own = charges.charge_gbp_per_kva_year
    assert own["Harnwick GSP"] > 0 and own["Dunstow BSP"] > 0
    total = charges.with_upstream_gbp_per_kva_year["Dunstow BSP"]
    assert total == pytest.approx(own["Harnwick GSP"] + own["Dunstow BSP"], abs=2e-6)


def test_the_network_file_is_what_its_script_builds(tmp_path):
    script = runpy.run_path(str(ROOT / "networks" / "build_example.py"))
    with quiet_pandapower():
        script["write_compact"](script["build_example"](), tmp_path / "built.json")
        paths = tmp_path / "built.json", ROOT / "networks" / "example.json"
        built, stored = (pp.from_json(str(path)) for path in paths)
        assert nets_equal(built, stored)
