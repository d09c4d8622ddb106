"""Judge the same cases in many unrelated states of demand, such as every year of every scenario."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Flags, Ints, SupplyArea
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.breaches import COLLAPSE, SUPPLY, Breaches, decode
from fcpflow.planning.security.outages import Outages
from fcpflow.planning.security.ratings_and_bands import bounds_of
from fcpflow.planning.security.restoration import every_switching
from fcpflow.planning.security.transfers import dead_demand, is_unknown


class Seen(NamedTuple):
    """Some breaches. Their columns are these states, with each one's readings side by side."""

    states: Ints
    breaches: Breaches


class StatesScreen(Screen):
    """The best switching differs from state to state, so each way to restore an outage is a case."""

    sizes_shortfalls = False

    def _switched(self, outages: Outages) -> tuple[Cases, Ints]:
        return every_switching(self.setup, self.scenario, outages.out, outages.isolated)

    def only(self, area: SupplyArea, judges_supply: bool = True) -> "StatesScreen":
        """The same cases, watching just the branches and customers that have a group in this area."""
        other = copy(self)
        other._bounds = bounds_of(area, self.groups, self.setup.study.limits)
        other.judges_supply = judges_supply
        return other

    def rests_on_transfers(self, breaches: Breaches) -> Flags:
        """[entry] supply lost in a second outage, where the input cannot say what may be transferred.

        One such pair can cut off whole groups, and would hide the limits of every substation in them.
        """
        kind, group, _ = decode(breaches.code)
        found = np.zeros(len(kind), dtype=bool)
        for entry in np.flatnonzero(kind == SUPPLY).tolist() if self.scenario == "maintenance" else ():
            dead = dead_demand(self.setup, self.cases.take([breaches.row[entry]]).unswitched())[0]
            found[entry] = is_unknown(
                self.setup, group[entry], dead & self.setup.area.nodes_within(group[entry])
            )
        return found

    def with_other_switchings(self, rows: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.state_of, self.state_of[rows]))

    def see(self, rows: Ints, demand: Demand, readings: int = 1) -> Iterator[Seen]:
        """`demand` has this many rows for each state. A collapse in one state says nothing of the next."""
        screen = self.at(demand)
        levels = screen.setup.levels.reshape(-1, readings)
        stands = screen.solves.reshape(levels.shape).all(axis=1)
        for state in np.flatnonzero(~stands)[:, None]:
            yield Seen(state, screen.breaches(self.rows[:1], levels[state].ravel()))
        states, waiting = np.flatnonzero(stands), {0: rows}
        while waiting and (start := min(waiting)) < len(states):
            for breaches, collapsed in screen.judge(waiting.pop(start), levels[states[start:]].ravel()):
                yield Seen(states[start:], _first_collapses(breaches, readings))
                after = start + collapsed[:, 1] // readings + 1
                for state in np.unique(after).tolist():
                    waiting[state] = np.union1d(waiting.get(state, rows[:0]), collapsed[after == state, 0])


def _first_collapses(breaches: Breaches, readings: int) -> Breaches:
    """A sweep takes a collapse to last. Here it holds for its own state only."""
    entries = np.flatnonzero(decode(breaches.code)[0] == COLLAPSE)
    excess = breaches.excess[entries]
    state = np.arange(excess.shape[1]) // readings
    later = state > state[(excess > 0).argmax(axis=1), None]
    breaches.excess[entries] = np.where(later, np.nan, excess)
    return breaches
