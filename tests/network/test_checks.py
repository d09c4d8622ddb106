import pandapower as pp
import pytest
from pandapower.control import ConstControl

from fcpflow import InputError
from sketch import Sketch, two_towns

NAN = float("nan")


def faults(sketch):
    with pytest.raises(InputError) as caught:
        sketch.areas()
    return caught.value.faults


@pytest.mark.parametrize("table", ["ext_grid", "bus"])
def test_no_source_in_service(table):
    sketch = two_towns()
    sketch.net[table].loc[0, "in_service"] = False
    [fault] = faults(sketch)
    assert "no source" in fault


def test_a_slack_generator_is_a_source():
    sketch = Sketch()
    sketch.line("L", "A 33", "B 33")
    pp.create_gen(sketch.net, sketch.bus("B 33"), 0, slack=True)
    assert sketch.area().groups[0].name == "B 33"


def test_no_branch():
    assert "nothing to study" in faults(Sketch("A 33"))[0]


@pytest.mark.parametrize(
    ("table", "add"),
    [
        ("dcline", lambda net: pp.create_dcline(net, 3, 7, 1, 0, 0, 1, 1, name="odd")),
        ("svc", lambda net: pp.create_svc(net, 3, 1, -10, 1, 90, name="odd")),
        ("asymmetric_load", lambda net: pp.create_asymmetric_load(net, 3, 1, name="odd")),
    ],
)
def test_an_unsupported_element_is_refused_by_name_while_in_service(table, add):
    sketch = two_towns()
    add(sketch.net)
    [fault] = faults(sketch)
    assert fault.startswith(f"{table} row 0 (odd)") and "unsupported" in fault
    sketch.net[table]["in_service"] = False
    assert len(sketch.area().groups) == 3


def test_only_tap_controllers_are_read():
    sketch = two_towns()
    ConstControl(sketch.net, "load", "p_mw", 0)
    assert "ConstControl is unsupported" in faults(sketch)[0]


@pytest.mark.parametrize(
    ("table", "column", "value", "cause"),
    [
        ("bus", "vn_kv", 0, "vn_kv must be above 0"),
        ("line", "length_km", -1, "length_km must be 0 or more"),
        ("line", "x_ohm_per_km", NAN, "but is blank"),
        ("line", "max_i_ka", "high", "but is 'high'"),
        ("line", "parallel", 0, "whole number"),
        ("line", "to_bus", 99, "to_bus 99 is not in the bus table"),
        ("line", "in_service", "yes", "true or false"),
        ("trafo", "vk_percent", 0, "other than 0"),
        ("trafo", "vkr_percent", 13, "above vk_percent"),
        ("trafo", "target_vm_pu", 33, "from 0.8 to 1.2"),
        ("load", "p_mw", float("inf"), "p_mw must be a number"),
        ("load", "transfer_mw", -1, "0 or more"),
        ("ext_grid", "vm_pu", 400, "per unit"),
    ],
)
def test_a_bad_value_is_named_by_table_row_and_cause(table, column, value, cause):
    sketch = two_towns()
    rows = sketch.net[table]
    rows[column] = [value, *list(rows.get(column, [None] * len(rows)))[1:]]
    [fault] = faults(sketch)
    assert fault.startswith(f"{table} row 0") and cause in fault


def test_every_fault_at_once():
    sketch = two_towns()
    net = sketch.net
    net.ext_grid["in_service"] = False
    net.line.loc[[0, 2], "length_km"] = NAN
    net.load.loc[1, "bus"] = 99
    net.trafo.loc[1, "vkr_percent"] = 13
    pp.create_dcline(net, 3, 7, 1, 0, 0, 1, 1)
    found = faults(sketch)
    wanted = ["no source", "line row 0", "line row 2", "load row 1", "dcline row 0", "trafo row 1"]
    assert len(found) == len(wanted)
    assert all(any(text in fault for fault in found) for text in wanted)


def test_a_missing_column():
    sketch = two_towns()
    del sketch.net.line["length_km"]
    assert faults(sketch) == ("line: column length_km is missing",)


def test_a_switch_between_voltages():
    sketch = two_towns()
    sketch.switch("wrong", "East 33", "East 11", closed=False)
    assert faults(sketch) == ("switch row 0 (wrong): it joins buses of different voltage",)


def test_parallel_transformers_of_different_phase_shift():
    sketch = two_towns()
    sketch.trafo("odd T", "East primary 33", "East 11", shift_degree=150)
    [fault] = faults(sketch)
    assert "East T, odd T" in fault and "150 degrees" in fault


@pytest.mark.parametrize("rating_ka", [0, NAN, 99999])
def test_a_branch_with_no_rating_is_listed_as_unwatched(rating_ka):
    sketch = two_towns()
    sketch.net.line.loc[0, "max_i_ka"] = rating_ka
    [note] = sketch.prepared()[1]
    assert (note.level, note.text) == ("warning", "Branches with no rating are unwatched: East tower.")
