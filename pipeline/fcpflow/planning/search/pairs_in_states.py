"""Which pairs of outages fail in any of many states, found without solving them all in each."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import outages_alone
from fcpflow.network.demand_paths import Demand, stacked
from fcpflow.network.model import BASE_MVA, EMERGENCY, Flags, Ints
from fcpflow.network.topology import energised
from fcpflow.planning.search.many_states import StatesScreen
from fcpflow.planning.security.lost_supply import SupplyRules
from fcpflow.planning.security.outages import Outages, pairs, states_of
from fcpflow.planning.setup import Setup

MAIN_SHARE = 0.25  # of the demand above which P2 asks for any after two outages


class FailingPairs(NamedTuple):
    screen: StatesScreen
    rows: Ints  # those that break a limit in any state
    doubtful: Flags  # [state] whether a pair that cuts off the node fails, unless by transfers not known


def hardest(setup: Setup, states: Demand) -> Demand:
    """Three stand for many: those with most new demand and most in all, and every node at its highest."""
    if len(states.factor) <= 3:
        return states
    drawn_pu = states.factor * setup.grid.nodes.load_pu.sum(axis=1).real + states.added_pu.real
    highest = Demand._make(np.take_along_axis(part, drawn_pu.argmax(axis=0)[None], axis=0) for part in states)
    real = np.unique([states.added_pu.real.sum(axis=1).argmax(), drawn_pu.sum(axis=1).argmax()])
    return stacked([states.row(real), highest])


class PairsInStates:
    """`demand.exhaustive` solves every pair in every state instead."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._supply = setup, SupplyRules(setup, "maintenance")

    def failing(self, watched: Setup, states: Demand, node: int) -> FailingPairs | None:
        """None if no group is large enough for pairs. `watched` differs only in its customers."""
        skips = watched.study.skips_cases
        setup = watched.at(hardest(watched, states) if skips else states)
        if not (large := list(filter(setup.takes_pairs, range(len(setup.area.groups))))):
            return None
        wanted = self._that_matter(setup) if skips and setup.study.security.n2 == "p2" else slice(None)
        screen = StatesScreen(setup, "maintenance", self._every.take(wanted), large)
        screen.supply = self._supply
        rows = screen.rows
        if len(setup.levels) < len(states.factor):
            rows = _in_any(screen, setup.path.at(setup.levels))
        return _in_every_state(screen, screen.with_other_switchings(rows), states, node)

    @cached_property
    def _every(self) -> Outages:
        return pairs(states_of(self._setup, self._setup.circuits))

    @cached_property
    def _dead(self) -> Flags:
        out = self._every.out
        return ~energised(self._setup.grid, outages_alone(out))

    def _that_matter(self, setup: Setup) -> Flags:
        """P2 asks for nothing unless a great deal is at stake: cut off, or carried by both circuits."""
        above_mw = setup.study.security.second_outage_above_mw
        cuts_off = self._dead @ setup.peak_mw(setup.levels).max(axis=1).clip(min=0) > above_mw
        wanted = cuts_off | self._are_main(setup, MAIN_SHARE * above_mw)[self._every.members].all(axis=1)
        wanted[0] = True
        return np.asarray(wanted)

    def _are_main(self, setup: Setup, least_mva: float) -> Flags:
        """[single outage] whether what it takes out carries this much, intact or in any other."""
        out, branches = self._every.singly, setup.grid.branches
        cases, every = outages_alone(out), np.arange(len(branches.name))
        readings = setup.read(cases, "maintenance", setup.levels, every)
        if readings.solved_levels[0] < len(setup.levels):
            return np.ones(len(out), dtype=bool)
        per_pu = branches.loading_per_pu[EMERGENCY]
        # An unrated branch has no reading, so any may be a main one.
        least_pct = (
            least_mva
            * setup.study.demand.maintenance_share
            / BASE_MVA
            * np.where(per_pu > 0, per_pu, np.inf).min(axis=1)
        )
        main = (np.fmax.reduce(readings.extremes[:, 1], axis=0) >= least_pct) | np.isinf(least_pct)
        return np.asarray(np.append(main, False)[out].any(axis=1))


def _in_any(screen: StatesScreen, states: Demand) -> Ints:
    """Where the intact network has no solution, no pair is known to pass."""
    if not screen.at(states).solves.all():
        return screen.rows
    return np.concatenate([seen.breaches.row for seen in screen.see(screen.rows, states)])


def _in_every_state(screen: StatesScreen, rows: Ints, states: Demand, node: int) -> FailingPairs:
    failing, doubtful = [rows[:0]], np.zeros(len(states.factor), dtype=bool)
    for some, breaches in screen.see(rows, states) if len(rows) else ():
        unknown = screen.rests_on_transfers(breaches)
        failing.append(breaches.row[~unknown])
        lost = ~energised(screen.setup.grid, screen.cases.take(breaches.row[unknown]).unswitched())[:, node]
        doubtful[some] |= (breaches.excess[unknown][lost] > 0).any(axis=0)
    return FailingPairs(screen, screen.with_other_switchings(np.concatenate(failing)), doubtful)
