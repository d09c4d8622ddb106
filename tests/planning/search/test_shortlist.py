"""The search for the next limit takes ten steps at a time, and is held to solving every step."""

import numpy as np
import pytest

from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.search.screen import screens
from fcpflow.planning.search.shortlist import first_failures, sample_below, shortlist
from fcpflow.planning.setup import even_growth
from random_networks import random_network
from sketch import Sketch


def screens_of(net, position, n2, **settings):
    inputs = load_inputs(net, {"fault_level.enabled": False, "security.n2": n2, **settings})
    [area] = inputs.areas
    return screens(even_growth(area, area.groups[position], inputs.study, 40), [position])


@pytest.mark.parametrize("seed", range(3))
def test_each_limit_in_turn_is_found_at_its_first_step(seed):
    net = random_network(seed, bsps=1, primaries=3)
    net.load["scaling"] *= 1.4
    steps = set()
    for screen in screens_of(net, 1, "all"):
        levels, ignored = screen.setup.levels, set()
        every, first = screen.breaches(screen.rows, levels), {}
        for code, step in zip(every.code.tolist(), (every.excess > 0).argmax(axis=1).tolist(), strict=True):
            first[screen.key(code)] = min(step, first.get(screen.key(code), step))
        for step in sorted(set(first.values())):
            found = first_failures(screen, levels, 0, len(levels), ignored)
            keys = {screen.key(code) for code in found.code.tolist()}
            assert (set(found.level.tolist()), keys) == ({step}, {key for key in first if first[key] == step})
            ignored |= keys
            steps.add(step)
        assert first_failures(screen, levels, 0, len(levels), ignored) is None
    assert max(steps) > 10


def test_samples_taken_below_100_mw_are_not_relied_on_above_it():
    """Pairs count from 12%. The last line then exports 93 MW on a rating of 91, but only 89 MW by 19%."""
    sketch = Sketch("Source 132")
    for leg in "ABC":
        sketch.line(leg, "Source 132", "Town 132")
    sketch.load("Town 132", 90)
    sketch.sgen("Town 132", 160.5, f_factor=1.0)
    _, pairs = screens_of(sketch.net, 0, "p2")
    pairs = pairs.in_state(pairs.setup)  # which shows standing breaches too
    failing = pairs.breaches(pairs.rows, np.array([12.0])).row
    assert len(shortlist(pairs, 0.0, 9.0).rows) == len(pairs.breaches(pairs.rows, np.array([19.0])).row) == 0
    assert set(shortlist(pairs, 9.0, 19.0).rows) >= set(failing) != set()


@pytest.mark.parametrize("exhaustive", [False, True])
@pytest.mark.parametrize("export_mw", [116.5, 117.625, 119.0])  # it ends within a stretch, or with one
def test_a_case_that_collapses_under_export_is_solved_again_as_demand_grows(export_mw, exhaustive):
    """With the strong line out, the export has no solution until more demand takes some of it."""
    sketch = Sketch("Grid 33")
    sketch.line("Strong", "Grid 33", "Town 33", 1)
    sketch.net.line["max_i_ka"] = 5.0
    sketch.line("Weak", "Grid 33", "Town 33", 40)
    sketch.load("Town 33", 30)
    sketch.sgen("Town 33", export_mw, f_factor=1.0)
    [screen] = screens_of(sketch.net, 0, "off", **{"demand.exhaustive": exhaustive})
    levels = screen.setup.levels
    alone = [set(map(screen.key, screen.breaches(screen.rows, level).code)) for level in levels[:, None]]
    solves_from = [{key.kind for key in keys} == {"collapse"} for keys in alone].index(False)
    assert solves_from > 0
    for one in (screen, sampled := screen.watching(screen.groups)):
        sample_below(sampled, levels, len(levels))
        found = first_failures(one, levels, 0, len(levels), alone[0])
        assert set(found.level.tolist()) == {solves_from}
        assert set(map(screen.key, found.code)) == alone[solves_from]
