"""Many cases in one run of pandapower."""

import numpy as np
import pandapower as pp
import pytest

import fcpflow
from by_hand import double_circuit
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.errors import StudyError
from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import Solved, verify, verify_together
from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import EMERGENCY, NORMAL, SUMMER
from fcpflow.planning.search import replay
from random_networks import random_network
from sketch import Sketch


def with_ward_and_three_windings():
    sketch = Sketch("Grid 132")
    sketch.trafo3w("T", "Grid 132", "Town 33", "Town 11")
    for name in ("L1", "L2"):
        sketch.line(name, "Town 33", "Far 33", max_i_ka_summer=0.3)
    sketch.load("Town 11", 4)
    pp.create_xward(sketch.net, sketch.bus("Far 33"), 5, 1, 0, 0, 1, 30, 1.0)
    return sketch.net


def solved(net, rating, level):
    [area] = load_inputs(net, {}).areas
    grid = area.grid
    out = [] if rating == NORMAL else [0]
    case = one_case(out, range(len(grid.ties.name))[:1], rating)
    conditions = Conditions(EvenGrowth(np.ones(len(grid.nodes.held_pu), dtype=bool)), 0.9)
    return Solved(grid, case, conditions, level, NativeEngine(grid).solve(case, conditions, [level]))


@pytest.fixture(scope="module")
def cases():
    nets = [with_ward_and_three_windings(), *map(random_network, range(3)), with_ward_and_three_windings()]
    return [solved(net, (SUMMER, NORMAL, EMERGENCY)[k % 3], 5.0 * k) for k, net in enumerate(nets)]


def test_each_reads_as_it_does_alone(cases):
    for one, (loading_pct, vm_pu) in zip(cases, verify_together(cases), strict=True):
        alone = verify(*one)
        np.testing.assert_allclose(loading_pct, alone.loading_pct, atol=1e-3)
        np.testing.assert_allclose(vm_pu, alone.vm_pu, atol=1e-6)


def test_long_labels_do_not_add_up(monkeypatch):
    """pandapower's look-ups are as long as the highest label, and PSS/E numbers its buses up to a million."""
    net = random_network(1)
    pp.toolbox.reindex_buses(net, {bus: 900_000 + 7 * bus for bus in net.bus.index})
    one, highest, runpp = solved(net, EMERGENCY, 0.0), [], pp.runpp
    alone = verify(*one)
    monkeypatch.setattr(pp, "runpp", lambda net, **o: highest.append(net.bus.index.max()) or runpp(net, **o))
    for loading_pct, _ in verify_together([one] * 3):
        np.testing.assert_allclose(loading_pct, alone.loading_pct, atol=1e-3)
    assert max(highest) < 1000


@pytest.mark.parametrize("wrong", [0, 2, 4])
def test_one_wrong_loading_among_them_is_caught(cases, wrong):
    solution = cases[wrong].solution
    loading_pct = solution.loading_pct + 0.02 * (np.arange(len(solution.loading_pct)) == 1)
    some = [*cases]
    some[wrong] = some[wrong]._replace(solution=solution._replace(loading_pct=loading_pct))
    with pytest.raises(StudyError, match="is loaded to"):
        verify_together(some)


def run_of_a_town():
    return fcpflow.run(double_circuit(7.0).net, jobs=1, verify="all", settings={"fault_level.enabled": False})


def test_a_study_replays_its_limits_in_one_run(monkeypatch):
    runs, runpp = [], pp.runpp
    monkeypatch.setattr(pp, "runpp", lambda net, **options: runs.append(runpp(net, **options)))
    results = run_of_a_town()
    assert results.record["case_counts"]["total"]["replayed"] > 1
    assert len(runs) == 1


def test_a_limit_that_is_not_borne_out_still_fails_its_group_by_name(monkeypatch):
    value = replay._value
    monkeypatch.setattr(
        replay, "_value", lambda setup, limit, *read: value(setup, limit, *read) + (limit.element == "L2")
    )
    [failure] = run_of_a_town().failures.values()
    assert "pandapower disagrees on the thermal limit of L2" in failure
