"""The published UKGDS models give the same flows from each file that holds them."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import verify
from fcpflow.network import build_grid, prepare
from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.readers.psse import read_raw
from fcpflow.readers.ukgds import elements, read_ukgds
from fcpflow.readers.ukgds.workbook import read_workbook
from fcpflow.settings import Study


def solve(net):
    """Voltages by bus number; then power at both ends, and loading, by each branch's buses."""
    grid = build_grid(prepare(net, Study())[0])
    case, conditions = (
        one_case([], [], None),
        Conditions(EvenGrowth(np.ones(len(grid.nodes.held_pu), dtype=bool))),
    )
    solved = verify(grid, case, conditions, 0.0, NativeEngine(grid).solve(case, conditions, (0.0,))).net
    flows = []
    for name, ends in (("line", ("from", "to")), ("trafo", ("hv", "lv"))):
        columns = [f"{kind}_{end}_{unit}" for end in ends for kind, unit in (("p", "mw"), ("q", "mvar"))]
        result = solved[f"res_{name}"][[*columns, "loading_percent"]].set_axis(range(5), axis=1)
        buses = [solved[name][f"{end}_bus"] for end in ends]
        flows.append(result.set_index([*buses, result.groupby(buses).cumcount()]).rename_axis([None] * 3))
    return solved.res_bus.vm_pu.sort_index(), pd.concat(flows).sort_index().fillna(0)


def simplified(net):
    net.trafo["shift_degree"] = 0.0
    for name in ("gen", "sgen"):
        net[name] = net[name][net[name].p_mw != 0]
    return net


def gaps(first, second):
    (volts, flows), (other_volts, other_flows) = solve(first), solve(second)
    assert volts.index.equals(other_volts.index) and flows.index.equals(other_flows.index)
    apart = (flows - other_flows).abs().to_numpy()
    return (volts - other_volts).abs().max(), apart[:, :4].max(), apart[:, 4].max()


def as_in_raw(book):
    """The RAW files hold fewer decimal places, and a small reactance where the workbook has none."""
    places = dict.fromkeys(["CR1", "CX1", "CB1", "TR1", "TX1"], 5) | {"LPO": 3, "LQA": 3}
    sheets = {name: sheet.round(places) for name, sheet in book.sheets.items()}
    links = sheets["branches"]
    links.loc[(links.CR1 == 0) & (links.CX1 == 0), "CX1"] = 1e-4
    return replace(book, sheets=sheets)


@pytest.mark.parametrize("model", [3, 5, 6])
def test_workbook_and_json(shared, model):
    path = shared / f"data/ukgds/ehv{model}.xls"
    other = pp.from_json(str(path.with_suffix(".json")))
    assert max(gaps(simplified(read_ukgds(path)[0]), other)) < 1e-6


@pytest.mark.parametrize("model", [3, 5, 6])
def test_workbook_and_raw(shared, model, monkeypatch):
    path = shared / f"data/ukgds/ehv{model}.xls"
    monkeypatch.setattr(elements, "read_workbook", lambda path: as_in_raw(read_workbook(path)))
    voltage_pu, power_mva, loading_pct = gaps(read_ukgds(path)[0], read_raw(path.with_suffix(".raw"))[0])
    assert voltage_pu < 1e-5
    assert power_mva < 1e-2
    assert loading_pct < 1e-2
