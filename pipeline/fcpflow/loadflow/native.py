"""The default engine: the compiled kernel behind the Engine protocol."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.engine import Conditions, Lead, Readings, Solution
from fcpflow.loadflow.kernel.batch import solve_batch
from fcpflow.loadflow.kernel.bundles import Packed, vectors
from fcpflow.loadflow.kernel.data import (
    COS,
    SIN,
    SOLVED,
    VM,
    Batch,
    build_model,
    empty_work,
    state_at,
    unsolved_state,
)
from fcpflow.loadflow.kernel.lanes import LANES
from fcpflow.loadflow.known_collapses import KnownCollapses
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.demand_paths import Demand, DemandPath, EvenGrowth
from fcpflow.network.model import Array, Complexes, Flags, Floats, Grid, Ints

_NONE = np.zeros(0, dtype=np.int64)
_NO_STATES, _NO_MULTIPLIERS = np.zeros((0, 0, 5)), np.zeros((0, 0))
_INTACT_LEVELS_KEPT = 256


class _Intact(NamedTuple):
    state: Floats | None
    sound: bool  # solved, with no customer below the floor


def _filled(value: float, array: Array) -> Array:
    """Quicker than `np.full`."""
    array.fill(value)
    return array


def _spans(wanted: Flags | None, cases: int, levels: int) -> tuple[Ints, Ints]:
    """[case] its first level, and the one after its last."""
    if wanted is None:
        return np.zeros(cases, dtype=np.int64), _filled(levels, np.empty(cases, dtype=np.int64))
    if wanted.shape != (cases, levels):  # the kernel checks no index
        raise ValueError("Each case needs a flag for each level.")
    return wanted.argmax(axis=1), levels - wanted[:, ::-1].argmax(axis=1)


class NativeEngine:
    def __init__(self, grid: Grid, leads: Sequence[Lead] = ()) -> None:
        self.solved_count = 0
        self._grid, self._model = grid, build_model(grid)
        self._work = empty_work(self._model)
        self._staged, self._collapses = self._work.share[:0], KnownCollapses()
        self._packed = Packed(self._model), Packed(self._work)
        leads = [lead for lead in leads if lead.fits(grid)]
        self._lead_closed = np.zeros((len(leads), len(grid.links.closed)), dtype=bool)
        self._lead_state = np.zeros((len(leads), len(grid.nodes.held_pu), 5))
        for row, lead in enumerate(leads):
            self._lead_closed[row], self._lead_state[row] = lead.closed, self._state_of(lead)
        # Each level of the intact network starts from today's, so none depends on what was asked before.
        self._today, self._intact = unsolved_state(grid), dict[object, _Intact]()
        self._latest: tuple[DemandPath, object, tuple[Demand, Floats, Flags]] | None = None
        today = Conditions(EvenGrowth(np.zeros(len(self._today), dtype=bool)))
        self._today, self._intact, self._latest = self._along(today, [0.0])[1][0], {}, None

    def read(
        self, cases: Cases, conditions: Conditions, levels: Sequence[float], branches: Ints, nodes: Ints
    ) -> Readings:
        batch = self._run(cases, conditions, levels, branches, nodes)
        if np.count_nonzero(batch.next_level < len(levels)):
            batch.values[np.arange(len(levels)) >= batch.next_level[:, None]] = np.nan
        if conditions.wanted is not None:
            batch.values[~conditions.wanted] = np.nan
        return Readings(batch.values, batch.next_level, batch.collapse_pu, batch.extremes)

    def solve(self, case: Cases, conditions: Conditions, levels: Sequence[float]) -> Solution | None:
        batch = self._run(case, conditions, levels, np.arange(len(self._grid.branches.name)), _NONE, True)
        reached = batch.next_level[0]
        if reached < len(levels) - 1:
            kept = None if conditions.kept is None else conditions.kept[:, -1:]
            return self.solve(case, replace(conditions, kept=kept), levels[-1:])
        if reached < len(levels) and np.isnan(batch.collapse_pu[0]):
            return None
        state = batch.last_state[0].T
        return Solution(
            state[VM] * (state[COS] + 1j * state[SIN]), batch.last_multiplier[0], batch.values[0, -1]
        )

    def _state_of(self, lead: Lead) -> Floats:
        ratio = np.ones(len(self._model.control))
        ratio[self._grid.regulators.node] = lead.ratio(self._grid)
        return state_at(self._model, lead.solution.voltage_pu, ratio)

    def _run(
        self,
        cases: Cases,
        conditions: Conditions,
        levels: Sequence[float],
        branches: Ints,
        nodes: Ints,
        in_full: bool = False,
    ) -> Batch:
        (demand, start, _), columns = self._along(conditions, levels), len(branches) + len(nodes)
        count, kept = len(cases.rating), conditions.kept
        if kept is not None and len(kept) != count:  # the kernel checks no index
            raise ValueError("Each case needs its own share of demand.")
        if len(self._staged) < columns:
            self._staged = vectors(LANES, columns)
        first_level, end_level = _spans(None if in_full else conditions.wanted, count, len(levels))
        batch = Batch(
            closed=closed_links(self._grid, cases),
            rating=cases.rating,
            plane=np.zeros(count, dtype=np.int64) if kept is None else np.arange(1, count + 1),
            end_level=end_level,
            levels=levels,
            factor=conditions.factors(demand),
            added=conditions.added(demand),
            start=start,
            lead_closed=self._lead_closed,
            lead_state=self._lead_state,
            settings=(conditions.floor_pu, conditions.round_taps, conditions.floor_pu * conditions.gives_up),
            branches=branches,
            nodes=nodes,
            next_level=first_level,
            waiting=np.arange(count, dtype=np.int64),
            staged=self._staged,
            staged_by_lane=self._staged,
            values=np.empty((count, len(levels), columns)),
            extremes=_filled(np.nan, np.empty((count, 2, columns))),
            collapse_pu=_filled(np.nan, np.empty(count)),
            last_state=np.zeros((count, *self._today.shape)) if in_full else _NO_STATES,
            last_multiplier=np.zeros((count, len(self._model.closed))) if in_full else _NO_MULTIPLIERS,
        )
        if count and len(levels):
            self.solved_count += self._solve(batch)
        return batch

    def intact_solves(self, conditions: Conditions, levels: Sequence[float]) -> Flags:
        return self._along(conditions, levels)[2].copy()

    def _along(self, conditions: Conditions, levels: Sequence[float]) -> tuple[Demand, Floats, Flags]:
        """By level: the demand, the intact state [node, 5], and whether that is sound.

        A level with no solution takes the state of the one before. Several calls in a row ask the same.
        """
        key = conditions.load_share, conditions.floor_pu, tuple(levels)
        if self._latest is None or self._latest[0] is not conditions.path or self._latest[1] != key:
            demand, states = conditions.demand(levels), [self._today]
            solved = self._solved_intact(demand, conditions.floor_pu)
            for one in solved:
                states.append(states[-1] if one.state is None else one.state)
            sound = np.array([one.sound for one in solved], dtype=bool)
            self._latest = conditions.path, key, (demand, np.array(states)[1:], sound)
        return self._latest[2]

    def _solved_intact(self, demand: Demand, floor_pu: float) -> list[_Intact]:
        added_pu = demand.added_pu - demand.output_pu
        keys = [
            (one.tobytes(), more.tobytes(), floor_pu)
            for one, more in zip(demand.factor, added_pu, strict=True)
        ]
        if len(self._intact) > _INTACT_LEVELS_KEPT:
            self._intact = {key: self._intact[key] for key in keys if key in self._intact}
        if new := [level for level, key in enumerate(keys) if key not in self._intact]:
            batch = self._intact_batch(demand.factor, added_pu, np.array(new, dtype=np.int64), floor_pu)
            self._solve(batch)
            found = zip(
                new,
                batch.last_state,
                batch.last_state[:, :, VM].any(axis=1).tolist(),
                batch.next_level.tolist(),
                strict=True,
            )
            for level, state, is_solved, reached in found:
                self._intact[keys[level]] = _Intact(state if is_solved else None, reached > level)
        return [self._intact[key] for key in keys]

    def _intact_batch(self, factor: Floats, added_pu: Complexes, levels: Ints, floor_pu: float) -> Batch:
        """A case for each of these levels, from today's intact solution, with nothing read."""
        count, zeros = len(levels), np.zeros(len(levels), dtype=np.int64)
        return Batch(
            closed=self._model.closed[None].repeat(count, axis=0),
            rating=zeros,
            plane=zeros,
            end_level=levels + 1,
            levels=np.zeros(len(factor)),
            factor=factor[None],
            added=added_pu[None],
            start=self._today[None],
            lead_closed=self._lead_closed,
            lead_state=self._lead_state,
            settings=(floor_pu, False, 0.0),
            branches=_NONE,
            nodes=_NONE,
            next_level=levels,
            waiting=np.arange(count, dtype=np.int64),
            staged=self._work.share,
            staged_by_lane=self._work.share,
            values=np.zeros((count, len(factor), 0)),
            extremes=np.zeros((count, 2, 0)),
            collapse_pu=np.empty(count),
            last_state=np.zeros((count, *self._today.shape)),
            last_multiplier=np.zeros((count, len(self._model.closed))),
        )

    def _solve(self, batch: Batch) -> int:
        """Returns the number of load flows."""
        packed, before = Packed(batch), self._work.counts[SOLVED]
        addresses = self._packed[0].address, self._packed[1].address, packed.address
        hard = solve_batch(*addresses, len(batch.waiting), False)
        while hard and (tried := self._collapses.still_to_try(batch, hard)):
            hard = solve_batch(*addresses, len(tried), True)
            self._collapses.learn(batch, tried)
        return int(self._work.counts[SOLVED] - before)
