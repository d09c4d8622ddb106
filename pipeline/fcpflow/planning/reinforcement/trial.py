"""Build a scheme in the model, and see how far it holds."""

from collections.abc import Callable, Collection, Container
from functools import cached_property

import numpy as np

from fcpflow.network.circuits import branch_ends
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.sections import Outage
from fcpflow.planning.findings import Key, Limit
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.breaches import Breaches
from fcpflow.planning.security.outages import added_outages, every_single, pairs, singles, states_of
from fcpflow.planning.setup import Setup

_MOST_NEIGHBOURS = 12


class Trial:
    """A reach is the first level that fails, as a position in the sweep; its length if none does."""

    def __init__(
        self, before: Setup, work: Work, limit: Limit, partners: Collection[str], ignored: Container[Key]
    ) -> None:
        self.work, self.overstresses = work, False
        self.setup = built(before, work)
        self.limit, self._ignored = limit, ignored
        self._new = set(self.setup.grid.branches.name) - set(before.grid.branches.name)
        self._rated = {*partners, *self._new, *(_twins(before, limit) if work.copies else ())}

    @cached_property
    def reach_in_case(self) -> int:
        return self.reach_along(self.setup.levels)

    def reach_along(self, levels: Floats) -> int:
        """Under the outage that set the limit, which must also solve."""
        if self.overstresses:
            return 0
        if self.limit.kind == "fault":
            again = [
                one for one in fault_limits(self.setup, [self.setup.position]) if one.key == self.limit.key
            ]
            return int(np.searchsorted(levels, again[0].trigger_pct)) if again else len(levels)
        screen, reach = self._trigger_screen, len(levels)
        for breaches, collapsed in screen.judge(screen.rows, levels):
            failing = breaches.excess[self._wanted(screen, breaches, self._is_trigger)] > 0
            reach = min(reach, _first(failing), int(collapsed[:, 1].min(initial=reach)))
        return reach

    @cached_property
    def reach(self) -> int:
        """Under every single outage and the pairs nearby, with the new plant watched too."""
        if self.limit.kind in ("supply", "fault"):
            return self.reach_in_case  # each circuit of a spur needs a scheme of its own
        setup, own = self.setup, [self.setup.position]
        reach = self._reach_over(Screen(setup, "peak", every_single(setup), own), self.reach_in_case)
        if setup.takes_pairs(setup.position):
            reach = self._reach_over(
                Screen(setup, "maintenance", pairs(states_of(setup, self._nearby())), own), reach
            )
        return reach

    def _reach_over(self, screen: Screen, known: int) -> int:
        """Try the two ends first, and follow only the cases that fail there."""
        levels = self.setup.levels[:known]
        if known == 0:
            return 0
        rows = self._suspects(screen, np.unique(levels[[0, -1]]))
        breaches = screen.breaches(rows, levels)
        return _first(breaches.excess[self._wanted(screen, breaches, self._is_related)] > 0)

    def _suspects(self, screen: Screen, ends_pct: Floats) -> Ints:
        rows = [
            np.append(breaches.row[self._wanted(screen, breaches, self._is_related)], collapsed[:, 0])
            for breaches, collapsed in screen.judge(screen.rows, ends_pct)
        ]
        return np.unique(np.concatenate(rows))

    def _wanted(self, screen: Screen, breaches: Breaches, matters: Callable[[Key], bool]) -> Flags:
        codes, member = np.unique(breaches.code, return_inverse=True)
        keys = [screen.key(code) for code in codes.tolist()]
        counted = np.array([key not in self._ignored for key in keys], dtype=bool)[member]
        wanted = np.array([matters(key) for key in keys], dtype=bool)[member]
        is_voltage = np.array([key.kind == "voltage" for key in keys], dtype=bool)[member]
        if self.work.capacitor:  # it must not push any customer above the band
            wanted |= is_voltage & ((breaches.excess > 0) & (breaches.value > 1)).any(axis=1)
        if self.limit.kind == "collapse" and matters == self._is_related:
            # Solving is not enough, if the voltage is still out of band under that outage.
            lost = np.isin(self.setup.grid.branches.name, self.limit.outage)
            out = screen.cases.out[breaches.row]
            same = np.where(out >= 0, lost[out], True).all(axis=1)
            wanted |= is_voltage & same & ((out >= 0).any(axis=1) == bool(self.limit.outage))
        return np.asarray(wanted & counted)

    def _is_trigger(self, key: Key) -> bool:
        return key.kind == self.limit.kind and (key.kind == "supply" or key.element == self.limit.element)

    def _is_related(self, key: Key) -> bool:
        if key.kind == "thermal":
            return key.element in self._rated
        return self._is_trigger(key) or (key.kind == "collapse" and key.element in self._new)

    @cached_property
    def _trigger_screen(self) -> Screen:
        """A copy of one branch splits its circuit, so the outage may now be several."""
        setup, limit = self.setup, self.limit
        pieces = self._touching(limit.outage)
        if limit.scenario == "maintenance":
            return Screen(setup, "maintenance", pairs(states_of(setup, pieces)), [setup.position])
        names = setup.grid.branches.name
        added = added_outages(setup)
        pieces += [outage for outage in added if set(names[list(outage)]) <= set(limit.outage)]
        return Screen(setup, "peak", singles(states_of(setup, pieces)), [setup.position])

    def _touching(self, names: Collection[str]) -> list[Outage]:
        named = np.isin(self.setup.grid.branches.name, list(names))
        return [circuit for circuit in self.setup.circuits if named[list(circuit)].any()]

    def _nearby(self) -> list[Outage]:
        """The circuits of the limit and the scheme, and some beside them. The next sweep tries the rest."""
        core = self._touching({*self.limit.outage, *self._rated})
        branch, node = branch_ends(self.setup.grid)
        meeting = branch[np.isin(node, node[np.isin(branch, sum(core, ()))])]
        others = [one for one in self._touching(self.setup.grid.branches.name[meeting]) if one not in core]
        return core + others[:_MOST_NEIGHBOURS]


def _twins(setup: Setup, limit: Limit) -> list[str]:
    """The lost branches that match the overloaded one. One new circuit should serve whichever is left."""
    if limit.kind != "thermal":
        return []
    branches = setup.grid.branches
    own = list(branches.name).index(limit.element)
    alike = (branches.table == branches.table[own]) & np.isclose(branches.plate_mva, branches.plate_mva[own])
    return [name for name in branches.name[alike] if name in limit.outage]


def _first(failing: Flags) -> int:
    at_level = failing.any(axis=0)
    return int(at_level.argmax()) if at_level.any() else failing.shape[1]
