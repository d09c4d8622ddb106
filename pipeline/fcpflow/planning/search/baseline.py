"""What is broken in each state of demand before anything is added to it."""

from functools import cached_property

import numpy as np

from fcpflow.loadflow.dc import FlowShares
from fcpflow.network.demand_paths import Demand, stacked
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.many_states import StatesScreen
from fcpflow.planning.security.breaches import COLLAPSE, SUPPLY, Breaches, decode
from fcpflow.planning.security.transfers import read_restored

_AS_GOOD_PCT = 0.5
_EASED_SHARES = np.linspace(0.1, 0.9, 9)


class Baseline:
    """Of some rows of a screen. Arrays are [row, state], for all its rows."""

    def __init__(self, screen: StatesScreen, states: Demand, rows: Ints) -> None:
        self.screen, self.states, self.rows = screen, states, rows
        self.count = len(states.factor)
        self.collapsed = np.zeros((screen.cases.size, self.count), dtype=bool)
        self.unrelated: dict[object, Flags] = {}  # by newcomer, the collapses that it does not worsen
        self.shares = FlowShares(screen.setup.grid, screen.cases)
        self._strain_pct = np.zeros(self.collapsed.shape)
        keys, broken = [np.array([-1])], [np.zeros((1, self.count), dtype=bool)]
        for some, breaches in screen.see(rows, states):
            keys.append(_keys(breaches))
            broken.append(np.zeros((len(breaches.row), self.count), dtype=bool))
            broken[-1][:, some] = breaches.excess > 0
            self._record(some, breaches)
        self._keys, member = np.unique(np.concatenate(keys), return_inverse=True)
        self._broken = np.zeros((len(self._keys), self.count), dtype=bool)
        np.logical_or.at(self._broken, member, np.vstack(broken))
        self.collapsed |= self.collapsed[0]
        self.troubled = np.asarray(self.collapsed.any(axis=1))  # [row] whether anything is ever broken
        self.troubled[self._keys[1:] >> 32] = True

    def _record(self, states: Ints, breaches: Breaches) -> None:
        kind, at = decode(breaches.code)[0][:, None], (breaches.row[:, None], states)
        np.logical_or.at(self.collapsed, at, (breaches.excess > 0) & (kind == COLLAPSE))
        np.add.at(
            self._strain_pct, at, np.where((breaches.excess > 0) & (kind < SUPPLY), breaches.excess, 0.0)
        )

    def is_broken(self, breaches: Breaches, states: Ints) -> Flags:
        """[entry, state]. Where a case has no solution, any of its limits may be."""
        keys = _keys(breaches)
        at = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
        known = self._broken[np.where(self._keys[at] == keys, at, 0)[:, None], states]
        return np.asarray(known | self.collapsed[breaches.row[:, None], states])

    @cached_property
    def usable(self) -> Flags:
        """The switchings that an operator would choose among: those that break least.

        No one would close onto a collapse, so if all of them do, the demand is left off.
        """
        screen, outage = self.screen, self.screen.state_of
        switched = (screen.cases.closed >= 0).any(axis=1, keepdims=True)
        strain_pct = np.where(
            switched, np.where(self.collapsed, np.inf, self._strain_pct), np.finfo(float).max / 2
        )
        least_pct = np.full((outage.max() + 1, self.count), np.inf)
        np.minimum.at(least_pct, outage, strain_pct)
        return np.asarray(strain_pct <= least_pct[outage] + _AS_GOOD_PCT * (least_pct[outage] > 0))

    @cached_property
    def eased_share(self) -> Floats:
        """For an outage that collapses, a share of all demand at which it solves with some room; else 0."""
        screen, share = self.screen, np.zeros(self.collapsed.shape)
        unsolved = self.collapsed & self.usable & ~self.collapsed[0]
        for state in np.flatnonzero(unsolved.any(axis=0)).tolist():
            rows = np.flatnonzero(unsolved[:, state])
            setup = screen.setup.at(stacked([self.states.row(state).scaled(one) for one in _EASED_SHARES]))
            solved = read_restored(
                setup, screen.scenario, screen.cases.take(rows), setup.levels
            ).solved_levels
            share[rows, state] = np.where(solved > 0, _EASED_SHARES[(solved - 2).clip(min=0)], 0.0)
        return share


def _keys(breaches: Breaches) -> Ints:
    kind, _, element = decode(breaches.code)
    return np.asarray((breaches.row << 32) + (element + 1) * 4 + kind)
