"""One scenario's cases, judged against every kind of limit."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from fcpflow.loadflow.engine import Readings
from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Key, Scenario
from fcpflow.planning.search.skipping_pairs import pairs_to_solve
from fcpflow.planning.search.standing import Standing
from fcpflow.planning.security.breaches import COLLAPSE, KINDS, THERMAL, Breaches, decode, encode, joined
from fcpflow.planning.security.lost_supply import SupplyRules
from fcpflow.planning.security.outages import Outages, every_single
from fcpflow.planning.security.ratings_and_bands import Bounds, bounds_of
from fcpflow.planning.security.restoration import outage_cases, restores
from fcpflow.planning.security.second_outages import AskedOnly, bounds_under_p2, counted_by_class, is_large
from fcpflow.planning.security.switchings import switchings
from fcpflow.planning.security.transfers import kept_after_transfers, read_restored
from fcpflow.planning.setup import Setup

_READINGS_AT_ONCE = 2_000_000


class Judged(NamedTuple):
    breaches: Breaches
    collapsed: Ints  # [n, 2] a row, and the level from which it gives no readings


class Screen:
    """Row 0 is the intact network. At maintenance demand only its collapse counts."""

    judges_supply = True
    sizes_shortfalls = True
    solves: Flags = np.zeros(0, dtype=bool)  # [level] of the intact network, once `at` has set the levels

    def __init__(self, setup: Setup, scenario: Scenario, outages: Outages, groups: Sequence[int]) -> None:
        self.setup, self.scenario, self.groups = setup, scenario, groups
        self._margin_pct = 0.0
        self._shows_standing: bool | None = False  # True for those alone, and None for every breach
        self._asked_only = scenario == "maintenance" and setup.study.security.n2 == "p2"
        self._bounds = self._bounds_of(groups)
        cases, outage = self._switched(outages)
        # Where open points are closed, the state before that is a case too.
        switched = np.flatnonzero((cases.closed >= 0).any(axis=1) & outages.tripped[outage])
        before = switched[np.unique(outage[switched], return_index=True)[1]]
        order = np.append(np.arange(cases.size), before)
        self.cases = cases.take(order)
        self.cases.closed[cases.size :] = -1
        self.is_final = np.append(outages.isolated[outage], np.zeros(len(before), dtype=bool))
        self.state_of = np.append(outage, len(outages.out) + np.arange(len(before)))  # [row] of its outage
        self.members, self._singly = outages.members[outage[order]], outages.singly
        self.supply, self._standing = SupplyRules(setup, scenario), Standing(setup, scenario, self.cases)

    def _switched(self, outages: Outages) -> tuple[Cases, Ints]:
        """The cases, and the outage of each."""
        cases = outage_cases(self.setup, self.scenario, outages.out, outages.isolated)
        return cases, np.arange(cases.size)

    @property
    def rows(self) -> Ints:
        return np.arange(self.cases.size)

    def rows_with(self, outage: Sequence[str]) -> Ints:
        """The cases in which just these branches are out."""
        named = np.append(np.isin(self.setup.grid.branches.name, list(outage)), False)[self.cases.out]
        count = (self.cases.out >= 0).sum(axis=1)
        return np.flatnonzero((named.sum(axis=1) == len(outage)) & (count == len(outage)))

    def _bounds_of(self, groups: Sequence[int]) -> Bounds:
        setup = self.setup
        return (
            bounds_under_p2(setup, groups)
            if self._asked_only
            else bounds_of(setup.area, groups, setup.study.limits)
        )

    def watching(self, groups: Sequence[int], setup: Setup | None = None) -> "Screen":
        """The same cases and switching, judged for other groups. Any new setup must have the same flows."""
        other = copy(self)
        other.setup, other.groups, other._bounds = setup or self.setup, groups, self._bounds_of(groups)
        return other

    def in_state(self, setup: Setup) -> Self:
        """The same cases and switching, with other voltage targets. Standing breaches are shown too."""
        other = copy(self)
        other.setup, other._shows_standing = setup, None
        return other

    def at(self, demand: Demand) -> Self:
        """With these states as its levels, and standing breaches shown."""
        other = self.in_state(self.setup.at(demand))
        other.solves = other.setup.intact_solves(self.scenario)
        other.supply = self.supply.in_state(other.setup)
        return other

    def on(self, later: Setup, rows: Ints) -> "Screen":
        """The outages of these cases, on a grid that has been reinforced since."""
        position = {name: branch for branch, name in enumerate(later.grid.branches.name)}
        moved = np.array([*(position.get(name, -1) for name in self.setup.grid.branches.name), -1])
        rows = np.union1d(rows, [0])
        out, final = moved[self.cases.out[rows]], self.is_final[rows]
        outages = Outages(out, ~final, final, self.members[rows], moved[self._singly])
        return Screen(later, self.scenario, outages, self.groups)

    def standing_only(self) -> tuple["Screen", Ints]:
        """The breaches that are otherwise left out, and the cases judged so far that have any."""
        other = copy(self)
        other._shows_standing = True
        return other, self._standing.rows

    def giving_up(self) -> "Screen":
        """The same cases, where it does not matter how low the voltage of a collapse is."""
        other = copy(self)
        other.setup = self.setup.giving_up
        return other

    def with_margin(self, margin_pct: float) -> "Screen":
        """The same cases, failing this much sooner."""
        other = self.giving_up()
        other._margin_pct = margin_pct
        other._bounds = self._bounds._replace(allowed=self._bounds.allowed - margin_pct)
        return other

    def keeps_class(self, low: float, high: float) -> bool:
        """Whether pairs count for the same groups at both levels."""
        if not self._asked_only:
            return True
        large = is_large(self.setup, np.array(self.groups), np.array([low, high]))
        return bool((large[:, 0] == large[:, 1]).all())

    def judge(self, rows: Ints, levels: Floats) -> Iterator[Judged]:
        """Judge these cases at rising levels, a batch at a time so that memory stays small."""
        if len(rows) == 0:
            return
        intact = self._intact(levels)
        width = len(levels) * (len(self._bounds.code) + len(self.setup.grid.nodes.held_pu)) + len(
            self.setup.grid.links.branch
        )
        size = max(1, _READINGS_AT_ONCE // width)
        for start in range(0, len(rows), size):
            yield self._judge(rows[start : start + size], levels, intact)

    def _intact(self, levels: Floats) -> tuple[int, float]:
        """How many of the levels it solves at, and its lowest voltage at the next."""
        # Its solutions are known already, since each outage starts from them.
        known = self.solves[levels.astype(np.int64)] if len(self.solves) else self._solves_at(levels)
        if known.all():
            return len(levels), np.nan
        readings = self.setup.read(self.cases.take([0]), self.scenario, levels)
        return int(readings.solved_levels[0]), float(readings.collapse_pu[0])

    def _solves_at(self, levels: Floats) -> Flags:
        """Taps that are rounded may undo a solution, so then it is not known."""
        conditions = self.setup.conditions(self.scenario)
        if conditions.round_taps:
            return np.zeros(1, dtype=bool)
        return self.setup.engine_in(self.scenario).intact_solves(conditions, levels.tolist())

    def judged(self, rows: Ints, levels: Floats) -> Judged:
        """All the batches of `judge`, as one."""
        parts = list(self.judge(rows, levels))
        collapsed = np.vstack([np.zeros((0, 2), dtype=np.int64), *(part.collapsed for part in parts)])
        return Judged(joined((part.breaches for part in parts), len(levels)), collapsed)

    def breaches(self, rows: Ints, levels: Floats) -> Breaches:
        return self.judged(rows, levels).breaches

    def read(self, rows: Ints, levels: Floats, branches: Ints) -> Floats:
        """[row, level, branch] loading, with all the demand that transfers leave."""
        return read_restored(self.setup, self.scenario, self.cases.take(rows), levels, branches).values

    def kept(self, row: int, code: int, level: float) -> Floats:
        """[node] the share of demand that is connected in the reading for an element."""
        case, levels = self.cases.take([row]), np.array([level])
        if self._asked_only:
            return np.asarray(AskedOnly(self.setup, case, levels, self._bounds, self.groups).kept(code)[0])
        kept = kept_after_transfers(self.setup, self.scenario, case, levels)
        return np.ones(len(self.setup.grid.nodes.held_pu)) if kept is None else np.asarray(kept[0, 0])

    def key(self, code: int) -> Key:
        grid = self.setup.grid
        kind, position, element = decode(code)
        group = self.setup.area.groups[position]
        if element < 0:
            name = grid.buses.name[grid.buses.label == group.busbar][0]
        else:
            name = (grid.branches if kind in (THERMAL, COLLAPSE) else grid.buses).name[element]
        return Key(group.name, self.scenario, KINDS[kind], name)

    def outage(self, row: int) -> tuple[str, ...]:
        out = self.cases.out[row]
        return tuple(self.setup.grid.branches.name[out[out >= 0]])

    def switching(self, row: int) -> tuple[str, ...]:
        closed = self.cases.closed[row]
        return tuple(self.setup.grid.ties.name[closed[closed >= 0]])

    def _judge(self, rows: Ints, levels: Floats, intact: tuple[int, float]) -> Judged:
        # Once the intact network collapses, that is the limit; every outage would only repeat it.
        reach, intact_pu = intact
        readings, strained = self._flows(self.cases.take(rows), levels[:reach])
        parts, collapsed = [_widened(strained, len(levels))], np.zeros((0, 2), dtype=np.int64)
        if self.judges_supply and len(final := self.is_final[rows].nonzero()[0]):
            lost = self.supply.breaches(self.groups, self.cases.take(rows[final]), levels)
            parts += [one._replace(row=final[one.row]) for one in lost]
        if np.count_nonzero(readings.solved_levels < len(levels)):
            solved = np.where(
                readings.solved_levels < reach, readings.solved_levels, np.where(rows == 0, reach, -1)
            )
            fallen = np.flatnonzero((solved >= 0) & (solved < len(levels)))
            collapse_pu = np.where((rows == 0) & (solved == reach), intact_pu, readings.collapse_pu)
            parts += [self._collapses(rows, fallen, solved, collapse_pu, levels)] if len(fallen) else []
            collapsed = np.column_stack([rows, solved])[fallen]
        row, code, value, excess = joined(parts, len(levels))
        return Judged(self._counted(Breaches(rows[row], code, value, excess), levels), collapsed)

    def _flows(self, cases: Cases, levels: Floats) -> tuple[Readings, Breaches]:
        if self._asked_only and len(levels):
            asked = AskedOnly(self.setup, cases, levels, self._bounds, self.groups)
            return asked.readings, asked.breaches()
        readings = read_restored(self.setup, self.scenario, cases, levels, *self._bounds[:2])
        return readings, self._bounds.breaches(readings)

    def _counted(self, breaches: Breaches, levels: Floats) -> Breaches:
        if len(breaches.row) == 0:
            return breaches
        if self.scenario == "maintenance":
            breaches = breaches.take((breaches.row > 0) | (decode(breaches.code)[0] == COLLAPSE))
        none_stands = self.setup.may_stand is not None and not self.setup.may_stand
        if self._shows_standing or (self._shows_standing is not None and not none_stands):
            counts = self._stands(breaches) == self._shows_standing
            breaches = breaches._replace(excess=np.where(counts, breaches.excess, np.nan))
        if self._asked_only:
            breaches = counted_by_class(self.setup, breaches, levels, self._margin_pct)
        return breaches.failing()

    def _stands(self, breaches: Breaches) -> Flags:
        if (allowed := self.setup.may_stand) is None:
            return self._standing.among(breaches)
        stands = np.zeros(breaches.value.shape, dtype=bool)
        if allowed and (codes := [one for one in set(breaches.code.tolist()) if self.key(one) in allowed]):
            entries = np.isin(breaches.code, codes)
            stands[entries] = self._standing.among(breaches.take(entries))
        return stands

    def _collapses(
        self, rows: Ints, fallen: Ints, solved: Ints, collapse_pu: Floats, levels: Floats
    ) -> Breaches:
        """Each watched group that owns a culprit has the limit, at the first culprit that it owns."""
        owner = self.setup.area.branch_group
        entries = []
        for entry, culprits in zip(fallen, self._culprits(rows[fallen], solved[fallen], levels), strict=True):
            owned = {owner[branch]: branch for branch in culprits[culprits >= 0][::-1]}
            owned = owned or {self.setup.position: -1}
            entries += [(entry, group, branch) for group, branch in owned.items() if group in self.groups]
        entry, group, branch = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        after = np.arange(len(levels)) >= solved[entry, None]
        value = np.where(after, collapse_pu[entry, None], np.nan)
        return Breaches(entry, encode(COLLAPSE, group, branch), value, np.where(after, np.inf, np.nan))

    def _culprits(self, rows: Ints, solved: Ints, levels: Floats) -> Ints:
        """A circuit that collapses the network by itself takes the blame for every pair that holds it."""
        out = self.cases.out[rows]
        if self.scenario == "peak" or len(rows) == 0:
            return out
        circuits, member = np.unique(self.members[rows], return_inverse=True)
        singly = outage_cases(
            self.setup, self.scenario, self._singly[circuits], np.ones(len(circuits), dtype=bool)
        )
        alone = read_restored(self.setup.giving_up, self.scenario, singly, levels).solved_levels
        guilty = alone[member.reshape(-1, 2)] <= solved[:, None]
        guilty |= ~guilty.any(axis=1, keepdims=True)
        return np.where(np.repeat(guilty, out.shape[1] // 2, axis=1), out, -1)


def screens(setup: Setup, groups: Sequence[int]) -> list[Screen]:
    """Every case that can matter to these groups."""
    return [Screen(setup, "peak", every_single(setup), groups), *pair_screens(setup, groups)]


def own_screens(setup: Setup) -> list[Screen]:
    """Those of the group that is being studied, drawn up once for each state."""
    if not setup.screens:
        setup.screens.extend(screens(setup, [setup.position]))
    return setup.screens


def with_todays_switching(setup: Setup) -> Setup:
    """As the `practice` of this state and those built on it, for the outages that open points can help."""
    found = {}
    for screen in own_screens(setup) if len(setup.grid.ties.name) else ():
        rows = np.flatnonzero(screen.is_final & restores(setup, screen.scenario))
        for row, ways in zip(
            rows.tolist(), switchings(setup, screen.cases.take(rows).unswitched()), strict=True
        ):
            if any(ways):
                found[screen.scenario, frozenset(screen.outage(row))] = frozenset(screen.switching(row))
    other = setup.with_same_flows(practice=found)
    other.screens.extend(setup.screens)
    return other


def pair_screens(setup: Setup, groups: Sequence[int]) -> list[Screen]:
    """One, or none if no group is large enough for pairs."""
    large = [group for group in groups if setup.takes_pairs(group)]
    return [Screen(setup, "maintenance", pairs_to_solve(setup, large), large)] if large else []


def _widened(breaches: Breaches, levels: int) -> Breaches:
    if breaches.value.shape[1] == levels:
        return breaches
    gap = np.full((len(breaches.row), levels - breaches.value.shape[1]), np.nan)
    return breaches._replace(value=np.hstack([breaches.value, gap]), excess=np.hstack([breaches.excess, gap]))
