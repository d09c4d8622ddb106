import pandapower as pp
import pytest

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers.psse import read_raw
from fcpflow.settings import Study

# These files store no solution of their own network. Voltage and angle by bus are from pypowsybl 1.16.1,
# with one slack bus and no reactive limits.
PYPOWSYBL = {
    "case4_3wtf_vnom0_cw3": {2: (0.999956, -0.17192), 81: (0.99979, -30.57301)},
    "three_winding_test": {1001: (1.098384, 0.77783), 1003: (1.0, 2.19056)},
    "two_winding_mag_test": {1: (1.1, 0.88846)},
}


# case14 stores three decimals of voltage and two of angle, from an older solution.
@pytest.mark.parametrize(
    ("name", "pu", "degrees"), [("case14", 2e-3, 0.02), ("case24", 1e-5, 1e-3), ("case73", 1e-5, 1e-3)]
)
def test_the_stored_solution_is_reproduced(shared, solve, name, pu, degrees):
    path = shared / "data" / "psse" / f"{name}.raw"
    net = solve(read_raw(path)[0])
    stored = [line.split(",") for line in path.read_text().split("\n0 /")[0].splitlines()[3:]]
    assert list(net.res_bus.vm_pu) == pytest.approx([float(bus[7]) for bus in stored], abs=pu)
    assert list(net.res_bus.va_degree) == pytest.approx([float(bus[8]) for bus in stored], abs=degrees)


@pytest.mark.parametrize("name", PYPOWSYBL)
def test_another_reader_agrees(shared, solve, name):
    net = solve(read_raw(shared / "data" / "psse" / f"{name}.raw")[0])
    for bus, expected in PYPOWSYBL[name].items():
        assert (net.res_bus.vm_pu[bus], net.res_bus.va_degree[bus]) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "record"),
    [
        ("two-terminal-hvdc_test", "two-terminal DC line TTDC Ln 1"),
        ("parser_test_defaults", "VSC DC line VSC"),
    ],
)
def test_dc_lines_are_refused_by_name(shared, name, record):
    with pytest.raises(InputError, match=record):
        read_raw(shared / "data" / "psse" / f"{name}.raw")


@pytest.mark.parametrize("model", [3, 5, 6])
def test_ukgds_models_match_their_conversions(shared, solve, model):
    path = shared / "data" / "ukgds" / f"ehv{model}.raw"
    ours, theirs = (
        prepare(net, Study())[0] for net in (read_raw(path)[0], pp.from_json(path.with_suffix(".json")))
    )
    for column in ("sn_mva", "tap_min", "tap_max", "tap_step_percent", "target_vm_pu"):
        assert list(ours.trafo[column]) == pytest.approx(list(theirs.trafo[column]))
    for net in (ours, theirs):
        # The conversion drops phase shifts and idle generators. At neutral taps the voltage collapses.
        net.trafo["shift_degree"], net.trafo["tap_pos"], net.gen["in_service"] = 0.0, -4.0, False
        solve(net)
    assert list(ours.res_bus.vm_pu) == pytest.approx(list(theirs.res_bus.vm_pu), abs=1e-4)
    assert list(ours.res_trafo.p_hv_mw) == pytest.approx(list(theirs.res_trafo.p_hv_mw), abs=0.01)
