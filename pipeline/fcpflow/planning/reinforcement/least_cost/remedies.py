"""What could be built for each need, and at what cost."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.network.circuits import circuits
from fcpflow.planning.reinforcement import schemes
from fcpflow.planning.reinforcement.candidates import candidates
from fcpflow.planning.reinforcement.choice import override_for
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId
from fcpflow.planning.reinforcement.projects import Place, Places
from fcpflow.planning.reinforcement.routes import is_teed
from fcpflow.planning.reinforcement.switchgear import with_new_switches
from fcpflow.planning.reinforcement.tails import is_held_by_tail
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue

_RATINGS = ("max_i_ka", "sn_mva", "sn_hv_mva")
_STILL_OVER = 0.9  # of an overload, since another unit also cuts the losses and lifts the voltage


class Remedy(NamedTuple):
    work: Work
    cost_gbp: float
    fixed_gbp: float  # unless it joins another project
    place: Place
    uprating: float = 1.0  # above 1 for a larger size of one branch, which hardly moves any flow
    of_copy: bool = False  # a size for a line that the series builds, which has it from the first


def are_conductors(sizes: list[Remedy]) -> bool:
    return bool(sizes) and sizes[0].work.scheme == "larger conductor"


class Remedies:
    """All are drawn up from the plant that is there at the start, so that any can be built together."""

    def __init__(self, start: Setup, catalogue: Catalogue, places: Places) -> None:
        self._start, self._catalogue, self._places = start, catalogue, places
        self._stores = self._latest = stores_for(start, catalogue)
        self._branch = {name: branch for branch, name in enumerate(start.grid.branches.name)}
        above = np.isin(start.area.branch_group, start.area.above(start.position))
        self._units_above = set(start.grid.branches.name[above & (start.grid.branches.table == "trafo")])
        plain = (one for one in circuits(start.grid) if not is_teed(start.grid, one))
        self._without_tees = {start.grid.branches.name[branch] for circuit in plain for branch in circuit}
        self._sizes: dict[str, list[Remedy]] = {}
        self._works: dict[tuple[NeedId, tuple[str, ...]], list[Remedy]] = {}
        self._likely: dict[NeedId, list[Remedy]] = {}
        self._useless: dict[NeedId, set[object]] = defaultdict(set)
        self.eased: dict[object, set[NeedId]] = defaultdict(set)  # by work
        self._smaller: dict[object, list[Remedy]] = {}
        self.barred: set[object] = set()
        self._known: dict[object, Remedy] = {}

    def sizes(self, need: Need) -> list[Remedy]:
        """For an overloaded branch, cheapest first. Their effect is known without a load flow."""
        name = need.id.key.element
        if need.id.key.kind != "thermal":
            return []
        if name not in self._sizes:
            found = self._larger(self._branch[name]) if name in self._branch else self._stronger(need)
            self._sizes[name] = sorted(found, key=lambda one: one.cost_gbp)
        return self._sizes[name]

    def enough(self, need: Need) -> Remedy | None:
        """The cheapest size that lasts to the end."""
        return next((one for one in self.sizes(need) if need.crossing(one.uprating) == np.inf), None)

    def works(self, need: Need) -> list[Remedy]:
        """Those that must be built in the model and solved. Two copies are one copy twice."""
        if (key := (need.id, need.outage)) not in self._works:
            found = [
                work
                for work in self._candidates(need)
                if len(work.copies) <= 1 and self._is_of_the_start(work)
            ]
            self._works[key] = [self._one_for(work) for work in found]
        return self._works[key]

    def _candidates(self, need: Need) -> list[Work]:
        """An overload of plain circuits calls for the same works in any state, so they are drawn up once."""
        is_plain = self._without_tees.issuperset([need.id.key.element, *need.outage])
        if need.id.key.kind == "thermal" and is_plain and need.state.own_built == self._start.own_built:
            return candidates(self._start, self._stores, need.limit(in_full=False))
        if self._latest.grid is not need.state.grid:
            self._latest = stores_for(need.state, self._catalogue)
        return candidates(need.state, self._latest, need.limit())

    def is_overridden(self, need: Need) -> bool:
        """Whether the planner has said what to build for it, or at what cost."""
        if not (overrides := self._start.study.reinforcement.overrides):
            return False
        stores = stores_for(need.state, self._catalogue)
        return override_for(stores, need.limit(in_full=False), overrides) is not None

    def copies_again(self, need: Need) -> list[Remedy]:
        """For an overloaded copy: one more of its original."""
        key = need.id.key
        if key.kind != "thermal" or key.element in self._branch:
            return []
        original = key.element.partition(" new")[0]
        return [
            one
            for one in self._known.values()
            if one.work.copies and not one.work.resized and original in one.work.elements
        ]

    def likely_works(self, need: Need) -> list[Remedy]:
        """Those for the same limit under any outage, which is quicker and will do for an estimate."""
        if need.id not in self._likely:
            self._likely[need.id] = self.works(need)
        return self._likely[need.id]

    def learn(self, remedy: Remedy, needs: Iterable[NeedId], eased: set[NeedId]) -> None:
        """Which of the needs that there were it eased, once it was built."""
        work = remedy.work.identity
        self.eased[work].update(eased)
        for need in (*needs, *eased):
            if need in self.eased[work]:
                self._useless[need].discard(work)
            else:
                self._useless[need].add(work)

    def useless(self, need: Need) -> Set[object]:
        """The identities of works that are not tried for it again, having never eased it."""
        return self._useless[need.id] | self.barred if self.barred else self._useless[need.id]

    def smaller(self, remedy: Remedy) -> list[Remedy]:
        """A new circuit with each cheaper transformer in place of a like one, largest first.

        None in a group above, since this group's own limits say nothing of the size that is needed there.
        """
        if not self._units_above.isdisjoint(remedy.work.elements):
            return []
        if (key := remedy.work.identity) not in self._smaller:
            grid = remedy.work.grid or self._stores.grid
            stores = self._stores if grid is self._stores.grid else replace(self._stores, grid=grid)
            found = [self._remedy(work) for work in schemes.with_smaller_units(stores, remedy.work)]
            self._smaller[key] = found
            self._smaller |= {one.work.identity: found[number + 1 :] for number, one in enumerate(found)}
        return self._smaller[key]

    def with_just_enough(self, works: list[Remedy], need: Need) -> list[Remedy]:
        """For each, also the smallest of those that could take all of an overload by the end of the sweep."""
        if need.id.key.kind != "thermal" or need.id.key.element not in self._branch:
            return works
        over_mva = (
            _STILL_OVER
            * need.most
            / 100
            * self._start.grid.branches.rating_mva[self._branch[need.id.key.element]]
        )
        enough = (
            [
                one
                for one in self.smaller(remedy)
                for unit in one.work.resized.values()
                if unit["sn_mva"] >= over_mva
            ]
            for remedy in works
            if remedy.work.copies
        )
        return works + [some[-1] for some in enough if some]

    def with_each_conductor(self, works: list[Remedy], need: Need) -> list[Remedy]:
        """Also each larger conductor for an overloaded line, and for a new line, as works to be solved."""
        sizes = self.sizes(need) if need.id.key.element in self._branch else []
        more = [one.work for one in sizes if are_conductors(sizes)]
        for copy in (one.work for one in works if one.work.copies and not one.work.resized):
            [name, *others] = copy.elements
            if not others and self._start.grid.branches.table[line := self._branch[name]] == "line":
                stronger = schemes.stronger_copies(self._stores, line)
                more += [schemes.built_stronger(copy, name, size) for size in stronger]
        return list({id(one): one for one in (*works, *map(self._one_for, more))}.values())

    def _is_of_the_start(self, work: Work) -> bool:
        if work.grid is self._start.grid:
            return True
        if work.grid and max(work.buses(work.grid), default=0) >= len(self._start.grid.buses.name):
            return False
        return not (work.copies or work.changes) or all(name in self._branch for name in work.elements)

    def _larger(self, branch: int) -> Iterator[Remedy]:
        """None where a switch or a cable could hold the branch back, since the rating is then not its own."""
        stores, branches = self._stores, self._start.grid.branches
        larger = {"line": schemes.larger_conductors, "trafo": schemes.larger_transformers}.get(
            branches.table[branch].removesuffix("3w")
        )
        if larger is None or np.isnan(branches.plate_mva[branch]) or is_held_by_tail(stores.row(branch)):
            return
        works = [
            work
            for work in larger(stores, [branch])
            if work.scheme in self._start.study.reinforcement.schemes
        ]
        if any(True for work in works[-1:] for _ in with_new_switches(stores, work, [branch])):
            return
        for work in works:
            column = next(name for name in _RATINGS if name in work.changes[branch])
            uprating = work.changes[branch][column] / stores.row(branch)[column]
            yield self._remedy(work)._replace(uprating=uprating)

    def _stronger(self, need: Need) -> Iterator[Remedy]:
        stores, branches = stores_for(need.state, self._catalogue), need.state.grid.branches
        line = list(branches.name).index(need.id.key.element)
        for work in schemes.stronger_copies(stores, line) if branches.table[line] == "line" else ():
            row = stores.row(line)
            uprating = work.changes[line]["max_i_ka"] / (row["max_i_ka"] * row["df"])
            yield Remedy(work, work.cost_gbp, 0.0, frozenset(), uprating, of_copy=True)

    def built_stronger(self, copy: Remedy, original: str, size: Remedy) -> Remedy:
        remedy = self._remedy(schemes.built_stronger(copy.work, original, size.work))
        self.eased[remedy.work.identity] |= self.eased[copy.work.identity]
        return remedy

    def _one_for(self, work: Work) -> Remedy:
        if work.identity not in self._known:
            self._known[work.identity] = self._remedy(work)
        return self._known[work.identity]

    def _remedy(self, work: Work) -> Remedy:
        if work.own:
            return Remedy(work, work.cost_gbp, 0.0, frozenset())
        return Remedy(work, work.cost_gbp, self._stores.project_gbp(work.costs), self._places.of([work]))
