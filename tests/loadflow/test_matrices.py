"""The matrices kept from one `runpp` stay true to it at other taps and demand."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fcpflow.loadflow.reference.case_net import CaseNet, Setting
from fcpflow.loadflow.reference.injections import Injections, Level
from fcpflow.loadflow.reference.matrices import Matrices
from fcpflow.loadflow.reference.results import node_voltages_pu
from fcpflow.network.topology import no_load_voltage
from loadflow.both_engines import case_of, grid_of, node_named
from loadflow.small_networks import bus, generator, line, load, three_winding, transformer


def mixed(tabulated):
    net = three_winding(target_vm_pu=1.0)
    transformer(net, "MV", "Town", "T1", target_vm_pu=1.0, tap_side="lv", pfe_kw=20, i0_percent=0.3)
    transformer(net, "MV", "Works", "T2", tap_dependency_table=tabulated, id_characteristic_table=0)
    step = {"id_characteristic": 0, "step": 0, "voltage_ratio": 1.03, "angle_deg": 1.0}
    net["trafo_characteristic_table"] = pd.DataFrame([step | {"vk_percent": 20.0, "vkr_percent": 1.0}])
    line(net, "Town", "Farm", "L2")
    line(net, "Town", "Spur", "L3")
    for name in ("Town", "Works", "Spur"):
        load(net, name, 4, 1, const_z_p_percent=40)
    generator(net, "Farm", 1.0, 5)
    pp.create_xward(net, bus(net, "LV"), 1, 0.2, 0.5, 0.1, 0.5, 4, 1.01)
    return net


@pytest.mark.parametrize("tabulated", [False, True])
def test_other_taps_and_demand_give_the_voltages_that_runpp_gives(tabulated):
    grid = grid_of(mixed(tabulated))
    case, ones = case_of(grid, ["L3"]), np.ones(len(grid.nodes.held_pu))
    start_pu, regulated = no_load_voltage(grid, case), grid.links.regulator >= 0
    assert set(grid.branches.name[grid.links.branch[regulated]]) >= {"T1", "T3"}
    added_pu = (0.01 + 0.005j) * (np.arange(len(ones)) == node_named(grid, "Works"))
    first = Setting(Level(0.1 * ones, 0j * ones, 0.1), start_pu, np.ones(len(regulated)))
    later = Setting(Level(1.3 * ones, added_pu), start_pu, np.where(regulated, 1.04, 1.0))
    matrices = Matrices(CaseNet(grid, Injections(grid), case), first)
    for setting in (later, first):
        afresh = CaseNet(grid, Injections(grid), case)
        assert afresh.run(setting)
        found_pu = matrices.by_node(matrices.solve(setting).voltage_pu)
        assert_allclose(found_pu, node_voltages_pu(grid, afresh.net), rtol=0, atol=1e-7)
