"""The least-cost search, against trying every series and against the exhaustive sweep."""

from dataclasses import replace
from itertools import pairwise
from unittest.mock import Mock

import numpy as np
import pandapower as pp
import pytest

from by_hand import double_circuit, firm_mw, only, study
from every_series import cheapest_series, overloaded, planned, present_gbp, small_network, thin_lines
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.reinforcement import schemes
from fcpflow.planning.reinforcement import stages as staging
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.candidates import candidates
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy
from fcpflow.planning.reinforcement.projects import Places, projects
from fcpflow.planning.search.confirmation import confirmed_limits
from fcpflow.planning.search.screen import screens
from fcpflow.planning.setup import even_growth
from random_networks import random_network
from sketch import Sketch


@pytest.mark.parametrize(
    ("network", "seed"),
    [
        *((small_network, seed) for seed in (0, 8, 14)),
        *((overloaded, seed) for seed in (44, 96, 200)),  # a larger conductor moves the flows
        (overloaded, 528),  # and so brings the next scheme sooner
        (overloaded, 1057),  # the first answer is the best, and cheaper than its estimate
        (thin_lines, 111),
        (thin_lines, 1200),  # a line is doubled today, and would have to be relaid within the year
        (thin_lines, 484),  # a new line's conductor draws more of the flow, and must be one size larger
        (thin_lines, 187),  # a new line clears a slight overload elsewhere by lifting the voltage
    ],
)
def test_no_series_is_two_percent_cheaper(network, seed):
    start, catalogue, stages = planned(network(seed))
    found_gbp = present_gbp(stages.done, start, catalogue)
    assert found_gbp > 0
    assert all(stage.works for stage in stages.done)
    assert found_gbp / 1.02 <= cheapest_series(start, catalogue, 1.02 * found_gbp)[0] < 1.02 * found_gbp


def test_sizes_that_prove_too_small_do_not_hide_a_cheaper_series():
    """Three light lines look cheapest until they are solved. Two of 300 mm2, at £115,000 a km, cost less."""
    start, catalogue, stages = planned(net := overloaded(236))
    km = net.line.set_index("name").length_km["East"]
    two_lines_gbp = 2 * km * 115_000 + 2 * 90_000 + 50_000
    assert present_gbp(stages.done, start, catalogue) == pytest.approx(two_lines_gbp, rel=1e-3)
    assert not fails_somewhere(stages.setup, start.levels)


def test_a_work_for_a_collapse_is_still_built_if_another_turns_that_into_a_low_voltage(monkeypatch):
    """On this ring, doubling L0 comes first. With L3 out it then solves, with town C far below its band."""
    rng, sketch = np.random.default_rng(1053), Sketch("Grid 33")
    towns = ["A 33", "B 33", "C 33"]
    for number, ends in enumerate(pairwise(["Grid 33", *towns, "Grid 33"])):
        sketch.line(f"L{number}", *ends, rng.uniform(2, 11))
    sketch.net.line[["max_i_ka", "r_ohm_per_km", "x_ohm_per_km"]] = 0.2, 0.5, 0.39
    total_mw = 11.4 * rng.uniform(1.2, 2.2)
    for town, share in zip(towns, rng.dirichlet([4, 4, 4]), strict=True):
        sketch.load(town, total_mw * share, 0.2 * total_mw * share)
    monkeypatch.setattr(staging, "least_cost_plan", plan := Mock(wraps=staging.least_cost_plan))
    start, _, stages = planned(sketch.net)
    assert ("voltage", "second supply") in {(one.limit.kind, one.works[0].scheme) for one in stages.done}
    assert plan.call_count == 1
    assert not fails_somewhere(stages.setup, start.levels)


def test_a_work_is_not_brought_forward_past_its_override():
    """West would be relaid with the new circuit beside Link, which is due a year before it."""
    settings = {"generation.enabled": False, "fault_level.enabled": False, "growth.rate_pct": 2.0}
    assert "West+Link" in set(study(thin_lines(1299), settings).reinforcements.elements)
    settings["reinforcement.overrides"] = [{"element": "West", "cost_gbp": 123_456}]
    scheme = only(study(thin_lines(1299), settings).reinforcements, limit_element="West")
    assert (scheme.elements, scheme.cost_gbp) == ("West", 123_456)


@pytest.mark.parametrize("seed", [3, 12])
def test_the_last_digits_of_a_load_flow_do_not_choose_between_twins(seed):
    def programme(weaker):
        net = small_network(seed)
        net.line["df"] = 0.6
        net.line.loc[weaker::2, "r_ohm_per_km"] *= 1 + 1e-11
        net.trafo.loc[weaker::2, "vk_percent"] *= 1 + 1e-11
        return [work.identity[:2] + work.elements for one in planned(net)[2].done for work in one.works]

    assert programme(0) == programme(1) != []


@pytest.mark.parametrize("seed", [77, 89])
def test_a_new_line_is_built_with_the_conductor_that_it_comes_to_need(seed):
    """In these two, a like-for-like copy is overloaded before the end of the sweep."""
    start, catalogue, stages = planned(small_network(seed))
    works = [work for stage in stages.done for work in stage.works]
    [copy] = [work for work in works if work.scheme == "parallel circuit"]
    [conductor] = [one for one in catalogue.conductors if one.name == copy.equipment]
    line = stages.setup.grid.net.line.set_index("name").loc[f"{copy.elements[0]} new"]
    assert line.max_i_ka * line.df == pytest.approx(conductor.max_i_ka)
    assert copy.cost_gbp == pytest.approx(line.length_km * conductor.cost_gbp_per_km + 2 * 90_000)
    assert not any("new" in name for work in works for name in work.replaced)
    assert not fails_somewhere(stages.setup, start.levels)


def fails_somewhere(state, levels):
    """With every case solved at each of these steps."""
    demand = state.study.demand.model_copy(update={"exhaustive": True})
    state = replace(state, study=state.study.model_copy(update={"demand": demand}))
    every = screens(state, [state.position])
    return len(levels) > 0 and any(len(one.breaches(one.rows, levels).row) for one in every)


def stressed(seed):
    net = random_network(seed, bsps=1, primaries=3)
    net.load["scaling"] *= 1.4
    return net


@pytest.mark.parametrize(
    ("net", "position", "n2"),
    [(stressed(2), 1, "p2"), (stressed(7), 1, "p2"), (stressed(4), 1, "all"), (small_network(5), 0, "p2")],
)
def test_each_scheme_comes_in_time_and_none_can_go_or_wait(net, position, n2):
    start, _, stages = planned(net, position, **{"security.n2": n2})
    found = projects(stages.done, stages.places)
    works = [[work for stage in project for work in stage.works] for project in found]
    due = [project[0].due_pct for project in found]
    assert len(found) > 1
    assert all(works)

    def holds(kept):
        """From each trigger to the next, with the schemes that are due by then."""
        for count, (low, high) in enumerate(
            zip([-100, *(due[k] for k in kept)], [*(due[k] for k in kept), 40], strict=True)
        ):
            levels = start.levels[(start.levels > low) & (start.levels <= high)]
            if fails_somewhere(built(start, *(work for k in kept[:count] for work in works[k])), levels):
                return False
        return True

    every = list(range(len(found)))
    assert holds(every)
    for dropped in every:
        assert not holds([k for k in every if k != dropped])
        others = [work for k in every if k != dropped and due[k] <= max(due[dropped], 0) for work in works[k]]
        assert fails_somewhere(built(start, *others), np.array([max(due[dropped] + 0.02, 0)]))
    replaced = [name for some in works for work in some for name in work.replaced]
    assert len(replaced) == len(set(replaced))


@pytest.mark.parametrize("seed", [2, 7])
def test_it_costs_no_more_than_one_limit_at_a_time(seed):
    costs_gbp = {}
    for search in ("least-cost", "stepwise"):
        start, catalogue, stages = planned(stressed(seed), 1, **{"reinforcement.search": search})
        costs_gbp[search] = present_gbp(stages.done, start, catalogue)
    assert 0 < costs_gbp["least-cost"] <= costs_gbp["stepwise"] * 1.001


def test_two_circuits_on_one_route_are_one_project_with_one_fixed_cost():
    """Both 2 km lines take 150 mm2 at 40,000 a km, which lasts. A project at 11 kV costs 25,000."""
    settings = {"generation.enabled": False, "demand.max_growth_pct": 10, "growth.rate_pct": 0.5}
    scheme = only(
        study(
            double_circuit(firm_mw(11, 2) / 1.03), settings | {"reinforcement.schemes": ["larger conductor"]}
        ).reinforcements
    )
    assert (scheme.elements, scheme.cost_gbp) == ("L1+L2", 2 * 2 * 40_000 + 25_000)


def test_a_long_feeder_is_not_relaid_and_then_doubled():
    """With its first section out, either half of the ring carries both: 7.2 MW today, and 10.1 MW at the end.

    That is 0.53 kA, which the 400 mm2 cable carries, for far less than a second circuit with its bays.
    """
    sketch = Sketch("Grid 11")
    for side in "EW":
        stops = ["Grid 11", *(f"{side}{k} 11" for k in range(8))]
        for k, (start, end) in enumerate(pairwise(stops)):
            sketch.line(f"{side} line {k}", start, end, 0.1, type="cs")
            sketch.load(end, 0.45)
    sketch.switch("Open point", "E7 11", "W7 11", closed=False)
    _, _, stages = planned(sketch.net)
    works = [work for stage in stages.done for work in stage.works]
    assert len(works) > 6
    assert {work.scheme for work in works} == {"larger conductor"}


@pytest.mark.parametrize(("seed", "n2"), [(2, "p2"), (4, "all")])
def test_shortlists_give_the_dates_of_the_exhaustive_sweep(seed, n2):
    found = [
        planned(stressed(seed), 1, **{"security.n2": n2, "demand.exhaustive": every})[2].done
        for every in (False, True)
    ]
    quick, exhaustive = ([(one.limit.key, one.due_pct) for one in stages] for stages in found)
    assert len(quick) > 1
    assert quick == exhaustive


def test_giving_up_early_finds_the_same_collapses():
    net = random_network(3)
    net.load["scaling"] *= 6
    inputs = load_inputs(net, {"security.n2": "all"})
    [area] = inputs.areas
    setup = even_growth(area, area.groups[0], inputs.study, 40)
    cases = screens(setup, [0])[1].cases
    exact, quick = (one.read(cases, "peak", setup.levels[::10]) for one in (setup, setup.giving_up))
    assert 0 < (exact.solved_levels < 5).sum() < cases.size
    assert (exact.solved_levels == quick.solved_levels).all()


def test_no_capacitor_is_offered_for_a_high_voltage():
    sketch = Sketch("Grid 33")
    sketch.line("Line", "Grid 33", "Town 33", 20)
    sketch.load("Town 33", 2)
    pp.create_shunt(sketch.net, sketch.bus("Town 33"), q_mvar=-15)
    inputs = load_inputs(sketch.net, {})
    [area] = inputs.areas
    cases, findings = confirmed_limits(even_growth(area, area.groups[0], inputs.study, 40))
    [high] = [one for one in findings.limits if one.kind == "voltage"]
    setup = cases[0].setup

    def kinds(limit):
        return {work.scheme for work in candidates(setup, stores_for(setup, inputs.catalogue), limit)}

    assert high.value > 1.06
    assert "capacitor bank" not in kinds(high)
    assert "capacitor bank" in kinds(replace(high, value=0.93))


def test_a_group_leaves_the_size_of_a_unit_above_it_alone():
    """Its own 20 MW cannot show what a supergrid transformer must carry."""
    sketch = Sketch("Grid 275")
    sketch.trafo("SGT", "Grid 275", "GSP 132", 240)
    sketch.line("Tower", "GSP 132", "Town 132")
    sketch.trafo("GT", "Town 132", "Town 33", 90)
    sketch.load("Town 33", 20)
    start, catalogue, _ = planned(sketch.net, 1)
    remedies, stores = Remedies(start, catalogue, Places(start.grid)), stores_for(start, catalogue)

    def smaller_units(*names):
        circuit = tuple(map(list(start.grid.branches.name).index, names))
        [copy] = schemes.duplicates(stores, "second supply", circuit)
        assert list(schemes.with_smaller_units(stores, copy))
        return remedies.smaller(Remedy(copy, copy.cost_gbp, 0.0, frozenset()))

    assert not smaller_units("SGT")
    assert smaller_units("Tower", "GT")


@pytest.mark.parametrize("seed", [4])
def test_the_samples_of_the_first_sweep_give_the_programme_of_fresh_ones(seed, monkeypatch):
    def programme():
        done = planned(stressed(seed), 1, **{"security.n2": "all"})[2].done
        return [(one.due_pct, [work.identity for work in one.works]) for one in done]

    carried = programme()
    monkeypatch.setattr("fcpflow.planning.reinforcement.stages.carry_over", lambda *_: None)
    assert len(carried) > 1
    assert carried == programme()


def test_a_teed_circuit_is_relieved_after_an_option_has_moved_an_open_point():
    sketch = Sketch("Grid 33")
    sketch.line("A1", "Grid 33", "Tee 33", df=0.6, circuit="A")
    for name, end in (("A2", "P 33"), ("A3", "Q 33")):
        sketch.line(name, "Tee 33", end, circuit="A")
        sketch.load(end, 3)
    sketch.line("B", "Grid 33", "R 33")
    sketch.switch("S1", "P 33", "M 33", closed=True)
    sketch.switch("S2", "M 33", "R 33", closed=False)
    sketch.load("M 33", 5)
    option = {"name": "Move", "cost_gbp": 1000, "open": ["S1"], "close": ["S2"]}
    start, _, stages = planned(sketch.net, **{"reinforcement.works": [option]})
    assert any("A1" in work.elements for stage in stages.done for work in stage.works)
    assert not fails_somewhere(stages.setup, start.levels)


def thin_pair(idle=None):
    """18 MW on two thin lines, each of which carries 11 MW."""
    sketch = Sketch("Grid 33")
    for name, km in (("Short", 2), ("Long", 7)):
        sketch.line(name, "Grid 33", "Town 33", km)
    if idle:
        sketch.line(idle, "Grid 33", "Town 33", in_service=False)
    sketch.net.line[["max_i_ka", "r_ohm_per_km", "x_ohm_per_km"]] = 0.2, 0.5, 0.39
    sketch.load("Town 33", 18)
    return sketch.net


@pytest.mark.parametrize("idle", [None, "Short new"])
def test_a_stronger_copy_that_draws_more_of_the_flow_is_still_not_relaid(idle):
    start, _, stages = planned(thin_pair(idle))
    works = [work for stage in stages.done for work in stage.works]
    assert any(work.copies and work.resized for work in works)
    assert not any("new" in name for work in works for name in work.replaced)
    assert not fails_somewhere(stages.setup, start.levels)
