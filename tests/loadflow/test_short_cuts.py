"""What an engine remembers, or passes over, changes none of the answers that are used."""

from dataclasses import replace

import numpy as np
import pytest

from fcpflow.loadflow import native
from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.demand_paths import EvenGrowth
from lane_cases import LEVELS, SEEDS, stressed


def everything(grid):
    nodes = np.arange(len(grid.nodes.held_pu))
    return Conditions(EvenGrowth(nodes >= 0)), np.arange(len(grid.branches.name)), nodes


@pytest.mark.parametrize("seed", SEEDS)
def test_an_engine_that_has_met_collapses_answers_as_a_new_one_does(seed):
    grid, cases = stressed(seed)
    plain, *columns = everything(grid)
    kept = np.random.default_rng(seed).uniform(0.95, 1, (cases.size, len(LEVELS), len(columns[1])))
    changes = ({"gives_up": True}, {}, {"floor_pu": 0.85}, {"round_taps": True}, {"kept": kept}, {})
    used = NativeEngine(grid)
    for conditions in (replace(plain, **one) for one in changes):
        found, fresh = (one.read(cases, conditions, LEVELS, *columns) for one in (used, NativeEngine(grid)))
        assert (fresh.solved_levels < len(LEVELS)).any()
        for column, expected in zip(found, fresh, strict=True):
            np.testing.assert_array_equal(column, expected)


def test_a_collapse_is_approached_from_light_load_only_once(monkeypatch):
    grid, cases = stressed(0)
    conditions, *columns = everything(grid)
    engine, solve_batch, approached = NativeEngine(grid), native.solve_batch, []

    def counted(*arguments):
        approached[-1] += arguments[-2] * arguments[-1]
        return solve_batch(*arguments)

    engine.intact_solves(conditions, LEVELS)
    monkeypatch.setattr(native, "solve_batch", counted)
    for _ in range(2):
        approached.append(0)
        collapses = (engine.read(cases, conditions, LEVELS, *columns).solved_levels < len(LEVELS)).sum()
    assert approached[0] - approached[1] == collapses > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_the_wanted_levels_read_as_they_do_among_all(seed):
    grid, cases = stressed(seed)
    conditions, *columns = everything(grid)
    whole = NativeEngine(grid).read(cases, conditions, LEVELS, *columns)
    solved = np.arange(len(LEVELS)) < whole.solved_levels[:, None]
    wanted = solved & (np.random.default_rng(seed).random(solved.shape) < 0.3)
    some = NativeEngine(grid).read(cases, replace(conditions, wanted=wanted), LEVELS, *columns)
    assert wanted.any() and np.isnan(some.values[~wanted]).all()
    np.testing.assert_allclose(some.values[wanted], whole.values[wanted], rtol=0, atol=1e-3)
