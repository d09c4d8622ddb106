"""Every limit that one state of the network breaks along the sweep, from a few of its steps."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import outages_alone, padded
from fcpflow.network.model import Floats, Ints
from fcpflow.network.topology import energised
from fcpflow.planning.findings import Key, Limit
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.least_cost.parts import Parts
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.limits import TIE, limit_in_case
from fcpflow.planning.search.screen import Screen, own_screens
from fcpflow.planning.security.breaches import SUPPLY, VOLTAGE, Breaches, decode, joined
from fcpflow.planning.security.outages import (
    Outages,
    State,
    added_outages,
    pairs,
    singles,
    states_of,
)
from fcpflow.planning.setup import Setup

APART_PCT = 10
_PAIRS_KEPT, _MANY_VOLTAGES = 3, 12
_WORSE_PCT = 0.1


class NeedId(NamedTuple):
    """Each outage that cuts off supply needs a scheme of its own."""

    key: Key
    outage: tuple[str, ...]

    @staticmethod
    def of(key: Key, outage: tuple[str, ...]) -> "NeedId":
        return NeedId(key, outage if key.kind == "supply" else ())

    def part(self, parts: Parts) -> int:
        if self.outage or self.key.kind in ("thermal", "collapse"):
            return parts.of_branch(self.outage[0] if self.outage else self.key.element)
        return parts.of_bus(self.key.element)


@dataclass(frozen=True)
class Need:
    """A limit that is broken somewhere along the sweep. Its curves are the worst of any case."""

    id: NeedId
    state: Setup
    levels: Floats
    excess: Floats
    value: Floats
    outage: tuple[str, ...]  # the worst, where it first fails
    limit: Callable[[], Limit]
    _crossings: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    def excess_with(self, uprating: float) -> Floats:
        """If the element's rating were this many times higher."""
        return self.excess if uprating == 1 else self.excess - self.value * (1 - 1 / uprating)

    def crossing(self, uprating: float = 1.0) -> float:
        """Infinite if it never fails."""
        if uprating not in self._crossings:
            self._crossings[uprating] = self._crossing(uprating)
        return self._crossings[uprating]

    @cached_property
    def most(self) -> float:
        """The highest excess."""
        return float(np.fmax.reduce(self.excess))

    def _crossing(self, uprating: float) -> float:
        excess = self.excess_with(uprating).tolist()
        step = next((step for step, over in enumerate(excess) if over > 0), None)
        if not step:
            return np.inf if step is None else float(self.levels[0])
        share = excess[step - 1] / (excess[step - 1] - excess[step]) if np.isfinite(excess[step]) else np.nan
        low, high = self.levels[step - 1 : step + 1].tolist()
        return float(low + (0.5 if np.isnan(share) else share) * (high - low))


class Surveyor:
    """It follows the outages in and beside the group, and any others that are a need's worst at the start.

    Of pairs it follows only such worst ones, and the same with copies of them. A limit that works bring in
    under some other outage is left for the programme to find.
    """

    def __init__(self, start: Setup, ignored: Container[Key]) -> None:
        self._start, self._ignored = start, ignored
        between = max(1, round(APART_PCT / start.study.demand.step_pct)) if start.path.straight else 1
        self._levels = np.unique(np.append(start.levels[::between], start.levels[-1]))
        self._circuit: dict[str, int] = dict(
            zip(start.grid.branches.name, start.circuit_of.tolist(), strict=True)
        )
        self._fault_shares: dict[tuple[object, ...], Floats] = {}
        # Of circuits, as they are numbered at the start.
        self._pairs: set[frozenset[int]] = set()
        self._singles = _near_the_group(start)
        self.at_start = [need for one in own_screens(start) for need in self._first_needs(one.giving_up())]
        self.at_start += self._fault_needs(start, ())

    def needs(self, works: Sequence[Work]) -> list[Need]:
        state = built(self._start, *works, flows_only=True)
        state = replace(state, levels=self._levels, gives_up=True)
        outages = singles(self._states(state, self._singles) + states_of(state, added_outages(state)))
        every = [Screen(state, "peak", outages, [state.position])]
        if self._pairs:
            every.append(Screen(state, "maintenance", self._pairs_in(state), [state.position]))
        found = [need for screen in every for need, _ in self._needs(screen, screen.rows)]
        return found + self._fault_needs(state, works)

    def _states(self, state: Setup, circuits: Set[int]) -> list[State]:
        names = state.grid.branches.name.tolist()
        wanted = [
            one for one in state.circuits if not circuits.isdisjoint(self._origins(names[n] for n in one))
        ]
        return list(dict.fromkeys(states_of(state, wanted)))

    def _first_needs(self, screen: Screen) -> Iterator[Need]:
        """Also notes which outages to follow."""
        is_peak = screen.scenario == "peak"
        for need, breaches in self._needs(screen, screen.rows if is_peak else self._worst_pairs(screen)):
            outages = [self._origins(screen.outage(row)) for row in _worst_rows(breaches, is_peak)]
            self._singles.update(*outages) if is_peak else self._pairs.update(outages)
            yield need

    def _worst_pairs(self, screen: Screen) -> Ints:
        """Under even growth, the two ends of the sweep tell which these are."""
        if not self._start.path.straight:
            return screen.rows
        parts = list(screen.judge(screen.rows, np.unique(self._levels[[0, -1]])))
        found = joined((part.breaches for part in parts), len(np.unique(self._levels[[0, -1]])))
        worst = [
            one.row[np.argsort(-ends, kind="stable")[:_PAIRS_KEPT]]
            for one in _by_need(found)
            for ends in np.nan_to_num(one.excess.T, nan=-np.inf)
        ]
        row, level = np.vstack([part.collapsed for part in parts]).T
        return screen.rows if 0 in row else np.unique(np.concatenate([[0], *worst, row[level > 0]]))

    def _pairs_in(self, state: Setup) -> Outages:
        names, states = state.grid.branches.name, self._states(state, frozenset().union(*self._pairs))
        origins = [self._origins(names[list(one.out)]) for one in states]
        wanted = [[bool(a & b) or a | b in self._pairs for a in origins] for b in origins]
        return pairs(states, np.array(wanted, dtype=bool))

    def _origins(self, names: Iterable[str]) -> frozenset[int]:
        known = self._circuit
        return frozenset(
            known[one] if one in known else known.get(one.partition(" new")[0], -1) for one in names
        )

    def _needs(self, screen: Screen, rows: Ints) -> Iterator[tuple[Need, Breaches]]:
        for breaches in _by_need(_local_worst(screen, screen.breaches(rows, self._levels))):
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
            key.kind != "supply",
        )
        if (
            key.kind == "supply"
            and screen.supply.completed(limit(), screen.cases.take([row]), sized=False).flags
        ):
            return None
        outage = screen.outage(row)
        return Need(NeedId.of(key, outage), screen.setup, levels, excess, value, outage, limit)

    def _fault_needs(self, state: Setup, works: Sequence[Work]) -> list[Need]:
        """From the two ends of the sweep, against the switchgear and published duties of the start."""
        renewed = {name for work in works for name in work.switchgear}
        rows = [row for row in self._rated if self._start.duties.name[row] not in renewed]
        if not rows or not ((last := self._shares(state, works, -1))[rows] > 1).any():
            return []
        first, needs = self._shares(state, works, 0), []
        for row in (row for row in rows if (last[row] > 1).any()):
            ends = [np.nanmax(shares[row], initial=0.0) - 1 for shares in (first, last)]
            excess, top = np.interp(self._levels, self._levels[[0, -1]], ends), float(self._levels[-1])
            limit = partial(self._start.duties.limit, row, last, top, top)
            needs.append(Need(NeedId(limit().key, ()), state, self._levels, excess, excess, (), limit))
        return [need for need in needs if need.id.key not in self._ignored]

    @cached_property
    def _rated(self) -> list[int]:
        if not self._start.faults.assessed:
            return []
        duties = self._start.duties
        rows = np.flatnonzero(duties.owned_by([self._start.position]) & ~duties.busbars.guessed).tolist()
        return [row for row in rows if not duties.is_standing(row)]

    def _shares(self, state: Setup, works: Sequence[Work], step: int) -> Floats:
        """Capacitors and switchgear hardly move a fault level, so states that differ by those share one."""
        plant = sorted(one.identity for one in works if not (one.capacitor or one.only_switchgear))
        if (key := (step, *plant)) not in self._fault_shares:
            self._fault_shares[key] = self._shares_in(state, self._levels[step])
        return self._fault_shares[key]

    def _shares_in(self, state: Setup, level: float) -> Floats:
        """[busbar, check]. New buses come last, so the start's keep their places."""
        duties, levels = self._start.duties, state.faults.levels(float(level), None)
        node = state.grid.buses.node[duties.busbars.bus]
        return duties.shares_at(
            np.full((len(node), 2), np.nan) if levels is None else np.column_stack(levels)[node]
        )


def _near_the_group(start: Setup) -> set[int]:
    """Its own circuits, those whose demand its open points could pick up, and -1 for any new ones."""
    grid, area = start.grid, start.area
    ends = grid.links.node[grid.ties.link]
    ends = ends[area.nodes_within(start.position)[ends].any(axis=1)].ravel()
    live = energised(grid, outages_alone(padded(start.circuits)))
    cut_off = [one[0] for one, off in zip(start.circuits, ~live[:, ends], strict=True) if off.any()]
    return {
        *start.circuit_of[cut_off].tolist(),
        *start.circuit_of[area.branch_group == start.position].tolist(),
        -1,
    }


def _worst_rows(breaches: Breaches, are_singles: bool) -> Ints:
    """A few pairs, or every single outage that makes the need worse than it is with none."""
    most = np.nan_to_num(breaches.excess).max(axis=1)
    order = np.argsort(-most, kind="stable")
    if not are_singles:
        return breaches.row[order[:_PAIRS_KEPT]]
    intact = most[breaches.row == 0]
    return breaches.row[most > intact[0] + _WORSE_PCT] if len(intact) else breaches.row


def _local_worst(screen: Screen, breaches: Breaches) -> Breaches:
    """Where many voltages are out of band, each that has a worse neighbour waits until that one is met."""
    voltage = decode(breaches.code)[0] == VOLTAGE
    codes, member = np.unique(breaches.code[voltage], return_inverse=True)
    if len(codes) <= _MANY_VOLTAGES:
        return breaches
    grid, excess = screen.setup.grid, np.full((len(codes), breaches.excess.shape[1]), -np.inf)
    np.fmax.at(excess, member, breaches.excess[voltage])
    node, worst = (
        grid.buses.node[decode(codes)[2]],
        np.full((len(grid.nodes.held_pu), excess.shape[1]), -np.inf),
    )
    worst[node] = excess
    near, far = np.vstack([ends := grid.links.node[grid.links.closed], ends[:, ::-1]]).T
    worse = ((worst[far] > worst[near]) | (worst[near] <= 0)).all(axis=1)
    return breaches.take(~np.isin(breaches.code, codes[np.isin(node, near[worse])]))


def by_part(needs: list[Need], parts: Parts) -> dict[int, list[Need]]:
    found = defaultdict(list)
    for need in needs:
        found[need.id.part(parts)].append(need)
    return found


def _by_need(breaches: Breaches) -> Iterator[Breaches]:
    alone = np.where(decode(breaches.code)[0] == SUPPLY, breaches.row, -1)
    order = np.lexsort((alone, breaches.code))
    starts = np.flatnonzero((np.diff(breaches.code[order]) != 0) | (np.diff(alone[order]) != 0)) + 1
    for start, stop in pairwise([0, *starts.tolist(), len(order)]) if len(order) else ():
        yield breaches.take(order[start:stop])
