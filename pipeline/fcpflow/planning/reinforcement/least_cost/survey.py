"""Every limit that one state of the network breaks along the sweep, from a few of its steps."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.network.parts import Parts
from fcpflow.planning.findings import Key
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.least_cost.fault_needs import FaultNeeds
from fcpflow.planning.reinforcement.least_cost.followed import PAIRS_KEPT, Circuits, Followed
from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId, by_part
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.limits import TIE, limit_in_case
from fcpflow.planning.search.screen import Screen, own_screens
from fcpflow.planning.search.shortlist import known_samples
from fcpflow.planning.search.skipping import MARGIN_PCT
from fcpflow.planning.security.breaches import SUPPLY, VOLTAGE, Breaches, decode
from fcpflow.planning.setup import Setup

APART_PCT = 10
_MANY_VOLTAGES = 12
_GRAIN_PCT, _VALUE_DIGITS = 1e-4, 6


class Surveyor:
    def __init__(self, start: Setup, ignored: Container[Key]) -> None:
        self._start, self._ignored = start, ignored
        between = max(1, round(APART_PCT / start.study.demand.step_pct)) if start.path.straight else 1
        self._levels = np.unique(np.append(start.levels[::between], start.levels[-1]))
        self._followed, self._faults = Followed(start), FaultNeeds(start, self._levels)
        self._known: dict[object, list[Need]] = {}
        self.at_start: list[Need] = []
        for screen in own_screens(start):
            for need, breaches in self._needs(screen.giving_up(), self._first_rows(screen)):
                self._followed.add_worst(need.id, screen, breaches)
                self.at_start.append(need)
        self.at_start += self._fault_needs(start, ())

    def needs_in(self, parts: Parts, wanted: Container[int], works: Sequence[Work]) -> dict[int, list[Need]]:
        """Whole only for the wanted parts. A search that is made again meets many of the same states."""
        circuits = self._followed.in_parts(parts, wanted)
        if (key := (circuits, *sorted(work.identity for work in works))) not in self._known:
            self._known[key] = self._with(works, circuits)
        return by_part(self._known[key], parts)

    def afresh(self, works: Sequence[Work]) -> list[Need]:
        return self._with(works, self._followed.everywhere())

    def _with(self, works: Sequence[Work], circuits: Circuits) -> list[Need]:
        state = replace(built(self._start, *works, flows_only=True), levels=self._levels, gives_up=True)
        screens = self._followed.screens(state, circuits)
        found = [need for one in screens for need, _ in self._needs(one, one.rows)]
        return found + self._fault_needs(state, works)

    def _fault_needs(self, state: Setup, works: Sequence[Work]) -> list[Need]:
        return [need for need in self._faults.of(state, works) if need.id.key not in self._ignored]

    def _first_rows(self, screen: Screen) -> Ints:
        """Under even growth, the two ends of the sweep tell which pairs are the worst."""
        if not self._start.path.straight:
            return screen.rows
        if screen.scenario == "peak":
            known = known_samples(screen, *self._levels[[0, -1]])
            if known is None or 0 in known.collapsed[:, 0]:
                return screen.rows
            return np.unique(np.concatenate([[0], known.near.row, known.collapsed[:, 0]]))
        breaches, (row, level) = _at_the_ends(screen, np.unique(self._levels[[0, -1]]))
        worst = [
            one.row[np.argsort(-excess, kind="stable")[:PAIRS_KEPT]]
            for one in _by_need(_rounded(breaches))
            for excess in np.nan_to_num(one.excess.T, nan=-np.inf)
        ]
        return screen.rows if 0 in row else np.unique(np.concatenate([[0], *worst, row[level > 0]]))

    def _needs(self, screen: Screen, rows: Ints) -> Iterator[tuple[Need, Breaches]]:
        for breaches in _by_need(_local_worst(screen, _rounded(screen.breaches(rows, self._levels)))):
            if need := self._need(screen, breaches):
                yield need, breaches

    def _need(self, screen: Screen, breaches: Breaches) -> Need | None:
        code, levels = int(breaches.code[0]), self._levels
        if (key := screen.key(code)) in self._ignored:
            return None
        excess, value = (np.fmax.reduce(column, axis=0) for column in (breaches.excess, breaches.value))
        step = int((excess > 0).argmax())
        worst = int((breaches.excess[:, step] >= excess[step] - TIE).argmax())
        row, readings = int(breaches.row[worst]), (float(breaches.value[worst, step]), float(excess[step]))
        # A collapse is looked into where it still solves.
        passed = levels[step - 1] if step else screen.setup.path.lowest / 2 * (key.kind == "collapse")
        limit = partial(
            limit_in_case,
            screen,
            row,
            code,
            *readings,
            float(levels[step]),
            float(passed),
            in_full=key.kind != "supply",
        )
        if (
            key.kind == "supply"
            and screen.supply.completed(limit(), screen.cases.take([row]), sized=False).flags
        ):
            return None
        outage = screen.outage(row)
        high = key.kind == "voltage" and bool((breaches.value[breaches.excess > 0] > 1).any())
        return Need(NeedId.of(key, outage), screen.setup, levels, excess, value, outage, limit, high)


def _rounded(breaches: Breaches) -> Breaches:
    """Twin circuits then tie, and go in the model's order, whatever the processor's last digits.

    Upwards, so that whatever fails still does.
    """
    excess = np.ceil(breaches.excess / _GRAIN_PCT) * _GRAIN_PCT
    return breaches._replace(value=breaches.value.round(_VALUE_DIGITS), excess=excess)


def _at_the_ends(screen: Screen, ends: Floats) -> tuple[Breaches, Ints]:
    """The breaches, and [2, n] the rows that collapse and from where. The sweep may have found them."""
    if known := known_samples(screen, ends[0], ends[-1]):
        excess = known.near.excess[:, [0, -1]] - MARGIN_PCT
        return known.near._replace(value=excess, excess=excess).failing(), known.collapsed.T
    breaches, collapsed = screen.giving_up().judged(screen.rows, ends)
    return breaches, collapsed.T


def _local_worst(screen: Screen, breaches: Breaches) -> Breaches:
    """Where many voltages are out of band, each that has a worse neighbour waits until that one is met."""
    voltage = decode(breaches.code)[0] == VOLTAGE
    codes, member = np.unique(breaches.code[voltage], return_inverse=True)
    if len(codes) <= _MANY_VOLTAGES:
        return breaches
    grid, excess = screen.setup.grid, np.full((len(codes), breaches.excess.shape[1]), -np.inf)
    np.fmax.at(excess, member, breaches.excess[voltage])
    node = grid.buses.node[decode(codes)[2]]
    worst = np.full((len(grid.nodes.held_pu), excess.shape[1]), -np.inf)
    worst[node] = excess
    near, far = np.vstack([ends := grid.links.node[grid.links.closed], ends[:, ::-1]]).T
    worse = ((worst[far] > worst[near]) | (worst[near] <= 0)).all(axis=1)
    return breaches.take(~np.isin(breaches.code, codes[np.isin(node, near[worse])]))


def _by_need(breaches: Breaches) -> Iterator[Breaches]:
    alone = np.where(decode(breaches.code)[0] == SUPPLY, breaches.row, -1)
    order = np.lexsort((alone, breaches.code))
    starts = np.flatnonzero((np.diff(breaches.code[order]) != 0) | (np.diff(alone[order]) != 0)) + 1
    for start, stop in pairwise([0, *starts.tolist(), len(order)]) if len(order) else ():
        yield breaches.take(order[start:stop])
