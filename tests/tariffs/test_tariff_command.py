import pandas as pd
import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from two_bsps import two_bsps

FILE = """
run = "run"
allowed_demand_revenue_gbp = 1_000_000
levels.HV.meav_gbp = 1
customers = [{ name = "=<b>Shops", level = "HV", mwh = { peak = 500 }, kva_per_mwh = { peak = 2 } }]
sites = [{ name = "Works", group = "North", capacity_kva = 2000 }]

[local]
network = "run/input_network.json"
generators = [{ bus = "Yard", capacity_kw = 1000, substation_gbp = 5000, switchgear_mva = 100 }]
"""


def test_a_run_becomes_tariffs_a_workbook_and_a_page(tmp_path):
    run = fcpflow.run(two_bsps(), tmp_path / "run", jobs=1, settings={"growth.rate_pct": 2})
    (tmp_path / "t.toml").write_text(FILE)
    assert (
        CliRunner()
        .invoke(app, ["tariff", str(tmp_path / "t.toml"), "--out", str(tmp_path / "out")])
        .exit_code
        == 0
    )
    tariffs = pd.read_csv(tmp_path / "out/tariffs.csv")
    charge = run.charges.query("group == 'North' and side == 'demand'").with_upstream_gbp_per_kva_year.item()
    assert list(tariffs.marginal_gbp) == pytest.approx([1000 * charge * 27 / 40, 2000 * charge], abs=0.01)
    assert (tariffs.revenue_gbp.sum(), tariffs.customer[0]) == (pytest.approx(1e6, abs=0.02), "'=<b>Shops")
    assert pd.read_csv(tmp_path / "out/local_charges.csv").revenue_gbp.iloc[-1] == 50
    assert "=&lt;b&gt;Shops" in (tmp_path / "out/report.html").read_text("utf-8")
    assert ">0.346<" in (tmp_path / "out/report.html").read_text("utf-8")  # the published reactive rate
    assert (tmp_path / "out/results.xlsx").is_file()


def test_a_run_that_lacks_a_charge_is_refused(tmp_path):
    fcpflow.run(two_bsps(), tmp_path / "run", jobs=1, groups="North")
    (tmp_path / "t.toml").write_text(FILE)
    with pytest.raises(fcpflow.InputError, match="no demand charge for South"):
        fcpflow.tariff(tmp_path / "t.toml")
