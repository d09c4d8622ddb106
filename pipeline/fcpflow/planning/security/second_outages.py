"""Under P2, a pair of outages is a limit only if it still fails with no more demand than P2 asks.

The demand at stake is cut to what the table asks of it. Where the table asks nothing and the failure
stays, that demand was not its cause, so the next wider stake is tried, as far as the whole group.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.topology import energised
from fcpflow.planning.security import demand_at_stake, transfers
from fcpflow.planning.security.breaches import ROUNDING, SUPPLY, THERMAL, VOLTAGE, Breaches, decode
from fcpflow.planning.security.p2 import asked_after_two_mw
from fcpflow.planning.security.ratings_and_bands import Bounds, bounds_of
from fcpflow.planning.setup import Setup

_SHARES_AT_ONCE = 2_000_000


class _Cut(NamedTuple):
    """Demand taken off, for some rows of the cases or some entries of their breaches."""

    of: Ints
    nodes: Flags  # [n, node]
    share: Floats  # [n, level] that stays on


class AskedOnly:
    """A batch of pairs. `readings` have all their demand, less any that is cut to avoid a collapse."""

    def __init__(
        self, setup: Setup, cases: Cases, levels: Floats, bounds: Bounds, groups: Sequence[int]
    ) -> None:
        self._setup, self._cases, self._levels, self._bounds = setup, cases, levels, bounds
        self.readings = setup.read(cases, "maintenance", levels, *bounds[:2])
        self._collapse_cuts: list[_Cut] = []
        self._ease_collapses(groups)

    def breaches(self) -> Breaches:
        """Of ratings and voltage bands."""
        return self._breaches_and_cuts()[0]

    def _breaches_and_cuts(self) -> tuple[Breaches, list[_Cut]]:
        found, cuts = self._bounds.breaches(self.readings), list[_Cut]()
        if len(found.row) == 0:
            return found, cuts
        kind, group, _ = decode(found.code)
        self._blank_small_duties(found)
        stakes: list[Callable[[Ints], Flags]] = [
            lambda n: demand_at_stake.if_tripped_too(
                self._setup, self._cases.take(found.row[n]), found.code[n]
            ),
            lambda n: self._lost_infeed(np.where(kind[n] == VOLTAGE, found.row[n], -1)),
            lambda n: self._setup.area.nodes_within(group[n]),
        ]
        undecided = (found.excess > 0) & is_large(self._setup, group, self._levels)
        at_stake = np.zeros((len(found.row), len(self._setup.grid.nodes.held_pu)), dtype=bool)
        for stake in stakes:
            if len(entries := np.flatnonzero(undecided.any(axis=1))):
                cut, nothing_asked = self._cut(
                    entries, found.row[entries], at_stake, stake(entries), undecided
                )
                cuts.append(cut)
                self._solve_again(found, cut)
                undecided[entries] &= nothing_asked & (found.excess[entries] > 0)
        return found, cuts

    def kept(self, code: int) -> Floats:
        """[level, node] for a batch of one pair: the share of demand that is on when this code is read."""
        kept = eased = self._kept(np.zeros(1, dtype=np.int64))[0]
        found, cuts = self._breaches_and_cuts()
        entries = np.flatnonzero(found.code == code)
        for cut in cuts:
            for shares in _shares(cut, np.isin(cut.of, entries)):
                kept = np.where((shares < 1).any(axis=1, keepdims=True), np.minimum(eased, shares), kept)
        return np.asarray(kept)

    def _blank_small_duties(self, found: Breaches) -> None:
        """A smaller group's branch counts only while it alone feeds enough demand for P2 to ask for some."""
        setup, (kind, group, element) = self._setup, decode(found.code)
        entries = np.flatnonzero(kind == THERMAL)
        if len(entries := entries[setup.area.branch_group[element[entries]] != group[entries]]):
            cases = self._cases.take(found.row[entries])
            fed = demand_at_stake.if_tripped_too(setup, cases, found.code[entries]) & energised(
                setup.grid, cases
            )
            small = (
                asked_after_two_mw(fed @ setup.peak_mw(self._levels).clip(min=0), setup.study.security) == 0
            )
            for column in (found.value, found.excess):
                column[entries] = np.where(small, np.nan, column[entries])

    def _ease_collapses(self, groups: Sequence[int]) -> None:
        stakes: list[Callable[[Ints], Flags]] = [self._lost_infeed, lambda rows: self._owners(rows, groups)]
        readings, step = self.readings, np.arange(len(self._levels))
        if (readings.solved_levels == len(step)).all():
            return
        undecided = (step >= readings.solved_levels[:, None]) & (self._cases.out >= 0).any(
            axis=1, keepdims=True
        )
        at_stake = np.zeros((self._cases.size, len(self._setup.grid.nodes.held_pu)), dtype=bool)
        for stake in stakes:
            if len(rows := np.flatnonzero(undecided.any(axis=1))):
                cut, nothing_asked = self._cut(rows, rows, at_stake, stake(rows), undecided)
                self._collapse_cuts.append(cut)
                for part in self._in_parts(cut.of[(cut.share < 1).any(axis=1)]):
                    kept = self._kept(part)
                    again = self._setup.read(
                        self._cases.take(part), "maintenance", self._levels, *self._bounds[:2], kept
                    )
                    for column, new in zip(readings, again, strict=True):
                        column[part] = new
                undecided[rows] &= nothing_asked & (step >= readings.solved_levels[rows, None])

    def _cut(
        self, which: Ints, rows: Ints, at_stake: Flags, more: Flags, undecided: Flags
    ) -> tuple[_Cut, Flags]:
        """Widen `at_stake`. Also gives [which, level] whether to widen it again if the failure stays."""
        setup = self._setup
        dead = transfers.dead_demand(setup, self._cases.take(rows))
        more = more & setup.has_demand & ~dead
        widened = np.asarray((more & ~at_stake[which]).any(axis=1))
        at_stake[which] |= more
        live, peak_mw = at_stake[which], setup.peak_mw(self._levels)
        asked_mw = asked_after_two_mw((live | dead) @ peak_mw, setup.study.security)
        if transfers.any_declared(setup):
            asked_mw = (asked_mw - self._transfer_mw(live | dead)).clip(min=0)
        share = asked_mw / (setup.study.demand.maintenance_share * live @ peak_mw).clip(min=1e-9)
        # A large group is asked for just the demand that it has at maintenance, give or take rounding.
        share = np.where(undecided[which] & (share < 1 - 1e-9), share, 1.0)
        return _Cut(which[widened], live[widened], share[widened]), (asked_mw == 0) | ~widened[:, None]

    def _transfer_mw(self, stake: Flags) -> Floats:
        """That of its nodes, and of the group whose demand it is, if no child holds it all."""
        setup = self._setup
        by_group_mw = np.zeros(len(stake))
        for position in (k for k in range(len(setup.area.groups)) if transfers.of_group_mw(setup, k)):
            within = setup.area.nodes_within(position) & setup.has_demand
            own = (stake <= within).all(axis=1) & transfers.belongs_to(setup, position, stake & within)
            own |= (stake == within).all(axis=1)
            by_group_mw = np.maximum(by_group_mw, own * transfers.of_group_mw(setup, position))
        return np.asarray(
            stake @ transfers.of_nodes_mw(setup, setup.peak_mw(self._levels)) + by_group_mw[:, None]
        )

    def _solve_again(self, found: Breaches, cut: _Cut) -> None:
        """Entries of one pair that have the same demand at stake share a load flow."""
        less = cut.share < 1
        if not len(some := np.flatnonzero(less.any(axis=1))):
            return
        rows, bounds = found.row[cut.of], self._bounds
        same = np.column_stack(
            [rows[:, None].view(np.uint8), np.packbits(cut.nodes, 1), np.packbits(less, 1)]
        )
        _, first, member = np.unique(
            same.view(f"V{same.shape[1]}")[some, 0], return_index=True, return_inverse=True
        )
        column = bounds.columns(found.code[cut.of])
        for part in self._in_parts(np.arange(len(first))):
            jobs = some[first[part]]
            kept, cases = _shares(cut, jobs), self._cases.take(rows[jobs])
            kept = np.minimum(self._kept(rows[jobs]), kept) if self._collapse_cuts else kept
            values = self._setup.read(
                cases, "maintenance", self._levels, *bounds[:2], kept, less[jobs]
            ).values
            here = (member >= part[0]) & (member <= part[-1])
            own = some[here]
            value = values[member[here] - part[0], :, column[own]]
            entries = cut.of[own]
            # Where less demand makes it worse, as under export, none would be switched off.
            replaced = less[own] & (bounds.excess(value, column[own]) < found.excess[entries])
            cut.share[own] = np.where(replaced, cut.share[own], 1.0)
            found.value[entries] = np.where(replaced, value, found.value[entries])
            found.excess[entries] = bounds.excess(found.value[entries], column[own]) - ROUNDING

    def _kept(self, rows: Ints) -> Floats:
        """[row, level, node] after the cuts for collapses."""
        kept = np.ones((len(rows), len(self._levels), len(self._setup.grid.nodes.held_pu)))
        for cut in self._collapse_cuts:
            place = np.searchsorted(cut.of, rows)
            eased = np.append(cut.of, -1)[place] == rows
            kept[eased] = np.minimum(kept[eased], _shares(cut, place[eased]))
        return kept

    def _lost_infeed(self, rows: Ints) -> Flags:
        """Nothing for a row of -1."""
        lost = np.zeros((len(rows), len(self._setup.grid.nodes.held_pu)), dtype=bool)
        if (wanted := rows >= 0).any():
            distinct, member = np.unique(rows[wanted], return_inverse=True)
            lost[wanted] = demand_at_stake.without_normal_infeed(self._setup, self._cases.take(distinct))[
                member
            ]
        return lost

    def _owners(self, rows: Ints, groups: Sequence[int]) -> Flags:
        """The watched group that owns an outaged branch; of several or none, the highest."""
        owner, count = np.append(self._setup.area.branch_group, -1), len(self._setup.area.groups)
        watched = np.full(count + 1, count)
        watched[list(groups)] = groups
        highest = watched[owner[self._cases.out[rows]]].min(axis=1)
        return self._setup.area.nodes_within(np.where(highest < count, highest, min(groups)))

    def _in_parts(self, items: Ints) -> list[Ints]:
        size = max(1, _SHARES_AT_ONCE // (len(self._levels) * len(self._setup.grid.nodes.held_pu)))
        return [items[start : start + size] for start in range(0, len(items), size)]


def bounds_under_p2(setup: Setup, groups: Sequence[int]) -> Bounds:
    """A group also answers for the branches of those below it that are too small to have pairs."""
    area = setup.area
    answers = [
        next((one for one in (position, *area.above(position)) if setup.takes_pairs(one)), position)
        for position in range(len(area.groups))
    ]
    return bounds_of(
        replace(area, branch_group=np.array(answers)[area.branch_group]), groups, setup.study.limits
    )


def counted_by_class(setup: Setup, breaches: Breaches, levels: Floats, margin_pct: float) -> Breaches:
    """Blank the readings of a group that is too small for pairs. Its class follows its demand as it grows.

    With a margin, the last reading before they start to count is kept as a near miss.
    """
    kind, group, _ = decode(breaches.code)
    counts = is_large(setup, group, levels) | (kind == SUPPLY)[:, None]
    excess = np.where(counts, breaches.excess, np.nan)
    if margin_pct:
        soon = counts[:, 1:] & ~counts[:, :-1]
        excess[:, :-1][soon] = np.minimum(breaches.excess[:, :-1][soon], margin_pct)
    return breaches._replace(excess=excess).failing()


def is_large(setup: Setup, groups: Ints, levels: Floats) -> Flags:
    """[n, level]"""
    demand_mw = setup.area.nodes_within(np.arange(len(setup.area.groups))) @ setup.peak_mw(levels)
    return np.asarray(demand_mw > setup.study.security.second_outage_above_mw)[groups]


def _shares(cut: _Cut, some: Ints | Flags) -> Floats:
    return np.where(cut.nodes[some, None], cut.share[some, :, None], 1.0)
