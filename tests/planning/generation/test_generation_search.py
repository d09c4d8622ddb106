"""Networks on which a coarse search would give too much headroom. pandapower checks each answer."""

import copy

import pandapower as pp
import pytest

import fcpflow
from by_hand import only, study, unreinforced
from sketch import Sketch

TOWN = "Town 33"
AS_IT_STANDS = {"reinforcement.enabled": False}


def exporting(sketch, mw):
    net = copy.deepcopy(sketch.net)
    net.load["scaling"] = 0.3
    pp.create_sgen(net, sketch.bus(TOWN), mw)
    return net


def solved(net):
    pp.runpp(net, numba=False)
    return net


@pytest.mark.parametrize("exhaustive", [False, True])
def test_outages_still_count_where_the_first_size_tried_collapses_the_intact_network(exhaustive):
    sketch = Sketch("Grid 132")
    for name in ("GT1", "GT2"):
        sketch.trafo(name, "Grid 132", TOWN, 45)
    sketch.net.trafo["vk_percent"] = 22.0
    for k in range(12):
        sketch.line(f"L{k}", TOWN, f"End {k} 33")
        sketch.trafo(f"T{k}", f"End {k} 33", f"Primary {k // 2} 11", 12)
        sketch.load(f"Primary {k // 2} 11", 2.5)
    found = only(study(sketch, AS_IT_STANDS | {"demand.exhaustive": exhaustive}).generation, group=TOWN)
    sketch.net.trafo.loc[0, "in_service"] = False
    fits, too_large = (solved(exporting(sketch, share * found.headroom_mva)) for share in (1, 1.01))
    assert fits.res_trafo.loading_percent.max() <= 100 < too_large.res_trafo.loading_percent.max()


@pytest.mark.parametrize("source_pu", [1.04, 1.0335])
def test_a_voltage_that_rises_out_of_band_and_falls_back_is_a_limit(source_pu):
    sketch = Sketch("Grid 132")
    sketch.line("L", "Grid 132", "Yard 132", 60)
    sketch.trafo("T", "Yard 132", TOWN, 240)
    sketch.load(TOWN, 10)
    sketch.net.ext_grid["vm_pu"] = source_pu
    sketch.net.line[["r_ohm_per_km", "x_ohm_per_km", "max_i_ka"]] = 0.12, 0.4, 1.0
    found = only(study(sketch, AS_IT_STANDS).generation, group=TOWN)
    sizes_mw = (found.headroom_mva, 1.01 * found.headroom_mva, 240)
    fits, too_large, far = (solved(exporting(sketch, mw)).res_bus.vm_pu[sketch.bus(TOWN)] for mw in sizes_mw)
    assert found.limit_kind == "voltage"
    assert max(fits, far) <= 1.06 + 1e-7 < too_large


def remote_primary():
    """With fixed taps, so that the generator raises the voltage before the fault."""
    sketch = Sketch("Grid 33")
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 500.0, 0.1
    for leg in "12":
        sketch.line(f"L{leg}", "Grid 33", f"End {leg} 33", 15)
        sketch.trafo(f"T{leg}", f"End {leg} 33", "Town 11")
    sketch.load("Town 11", 8, 2)
    sketch.net.bus.loc[sketch.bus("Town 11"), "break_rating_ka"] = 11.0
    return sketch


def test_a_machine_of_the_size_found_takes_the_duty_to_its_limit_when_it_runs():
    sketch = remote_primary()
    found = only(study(sketch, AS_IT_STANDS | {"grouping.primaries": True}).generation, busbar="Town 11")
    assert found.limit_kind == "fault"
    sketch.sgen("Town 11", found.headroom_mva, sn_mva=found.headroom_mva, current_source=False, f_factor=1.0)
    assert only(unreinforced(sketch).fault_levels, busbar="Town 11").duty_pct == pytest.approx(95, abs=0.01)


def test_plant_out_of_service_makes_no_difference_to_a_replay():
    sketch, settings = remote_primary(), AS_IT_STANDS | {"grouping.primaries": True}
    expected = study(sketch, settings).generation
    sketch.line("Spare", "Grid 33", "End 1 33", in_service=False)
    pp.create_impedance(sketch.net, 0, 1, 0.1, 0.1, 100, in_service=False)
    assert study(sketch, settings).generation.equals(expected)


def test_the_case_behind_a_break_limit_is_at_break():
    sketch = Sketch("Grid 132")
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 3000.0, 0.1
    for name in ("T1", "T2"):
        sketch.trafo(name, "Grid 132", TOWN, 60)
    sketch.load(TOWN, 50, hv_share=1.0)
    sketch.net.bus.loc[sketch.bus(TOWN), ["break_rating_ka", "make_rating_ka"]] = 10.0, 100.0
    case = fcpflow.case(unreinforced(sketch), TOWN, kind="fault")
    vm_pu = solved(sketch.net).res_bus.vm_pu[sketch.bus(TOWN)]
    assert case.net.res_bus_sc.ikss_ka[sketch.bus(TOWN)] * vm_pu / 1.1 == pytest.approx(case.limit.value)
    assert "1.1 pu" in case.notes[0].text
