import numpy as np
import pandapower as pp
import pytest

from fcpflow import InputError, network
from fcpflow.commands.stages.local_flows import local_flows
from fcpflow.loadflow.dc import flows_mw, routes_of
from fcpflow.settings.tariff import Local
from fcpflow.tariffs.local import local_gbp_per_kw, local_rows, substation_gbp_per_kw
from sketch import Sketch

SETTINGS = Local(network="x", generators=[{"bus": "x"}])


def spur_tee_and_shared_spur():
    """The main system is A and B. G1 has a spur, G2 is teed to a 50 km line, and G3 shares 10 km with G4."""
    sketch = Sketch("A 132")
    lines = [("A", "B", 50), ("G1", "A", 1), ("A", "Tee", 20), ("Tee", "B", 30), ("G2", "Tee", 1)]
    for start, end, km in [*lines, ("Joint", "B", 10), ("G3", "Joint", 1), ("G4", "Joint", 4)]:
        sketch.line(f"{start}-{end}", f"{start} 132", f"{end} 132", km)
    for name in ("G1", "G2", "G3", "G4"):
        sketch.sgen(f"{name} 132", 10)
    sketch.load("B 132", 200)
    return sketch


def charges(tmp_path, sketch, **settings):
    pp.to_json(sketch.net, str(tmp_path / "net.json"))
    generators = [{"bus": f"G{number} 132"} for number in (1, 2, 3)]
    local = Local(**{"network": tmp_path / "net.json", "generators": generators} | settings)
    rows = list(local_rows(local_flows(local)[0], local))
    return lambda method, column: [row[column] for row in rows if row["method"] == method]


def test_a_spur_a_tee_and_a_shared_spur(tmp_path):
    found = charges(tmp_path, spur_tee_and_shared_spur())
    assert found("spur", "km") == pytest.approx([1, 1, 1])
    assert found("marginal investment", "km") == pytest.approx([1, 51, 11])
    assert found("marginal investment", "charge_gbp_per_kw") == pytest.approx([0.062, 3.14, 0.68], abs=0.005)
    assert round(found("spur", "charge_gbp_per_kw")[0], 3) == 0.062


def test_distances_to_both_hubs(tmp_path):
    """Power flows from A to B, so one more MW saves 50 km at B and 20 at the tee: G1 1, G2 -19, G3 -39."""
    found = charges(tmp_path, spur_tee_and_shared_spur())
    assert found("generator hub", "km") == pytest.approx([40, 20, 0])
    assert found("demand hub", "km") == pytest.approx([51, 31, 11])


def test_a_generator_nearer_than_the_demand_is_flagged_negative(tmp_path):
    sketch = spur_tee_and_shared_spur()
    sketch.load("G1 132", 600)  # the hub is now at (600 * -1 + 200 * -50) / 800 = -13.25 km
    assert charges(tmp_path, sketch)("demand hub", "flags") == [(), ("negative",), ("negative",)]


def test_the_published_hub_and_substation_figures():
    assert [round(local_gbp_per_kw(km, 1.46, SETTINGS), 2) for km in (39.7, 54.7, 69.7)] == [0.60, 0.82, 1.05]
    published = [(0.43, 1365, 2770), (0.60, 645, 1500), (4.21, 55, 457)]
    by_rating = [substation_gbp_per_kw(gbp * size * 1000, rating) for gbp, size, rating in published]
    assert [round(charge, 2) for charge in by_rating] == [0.21, 0.26, 0.51]


def test_the_dc_flows_are_those_of_pandapower():
    sketch = spur_tee_and_shared_spur()
    sketch.net.sgen["f_factor"] = 1.0
    sketch.net.line["x_ohm_per_km"] = np.random.default_rng(1).uniform(0.1, 0.4, 8)
    grid = network.build_grid(sketch.prepared()[0])
    drawn_mw = 100 * (grid.nodes.load_pu + grid.nodes.fixed_pu).real.sum(axis=1, keepdims=True)
    pp.rundcpp(sketch.net, numba=False)
    ours_mw = flows_mw(routes_of(grid), grid.nodes.source_pu != 0, -drawn_mw)[:, 0]
    assert sorted(abs(ours_mw)) == pytest.approx(sorted(abs(sketch.net.res_line.p_from_mw)))


def test_an_unknown_bus_is_named(tmp_path):
    with pytest.raises(InputError, match="no bus 'B 13'; did you mean 'B 132'"):
        charges(tmp_path, spur_tee_and_shared_spur(), main_system=["B 13"])


def test_lengths_that_the_reader_assumed_are_noted(tmp_path):
    (tmp_path / "net.m").write_text(
        "function mpc = net\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 132 1 1.1 0.9; 2 1 10 0 0 0 1 1 0 132 1 1.1 0.9];\n"
        "mpc.gen = [1 0 0 99 -99 1 100 1 99 0];\n"
        "mpc.branch = [1 2 0.01 0.1 0 50 50 50 0 0 1 -360 360];\n"
    )
    _, notes = local_flows(Local(network=tmp_path / "net.m", generators=[{"bus": "2"}]))
    assert any("1 km" in note.text for note in notes)


def test_a_generator_that_holds_its_voltage_turns_the_flow(tmp_path):
    """500 MW at G3 sends power from B to A, so G3 is 11 + 50 km out and G1, at 1 km, is the hub."""
    sketch = spur_tee_and_shared_spur()
    pp.create_gen(sketch.net, sketch.net.bus.index[sketch.net.bus.name == "G3 132"][0], 500)
    assert charges(tmp_path, sketch)("generator hub", "km") == pytest.approx([0, 20, 60])
