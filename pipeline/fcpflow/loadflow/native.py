"""The default engine: the compiled kernel behind the Engine protocol."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fcpflow.loadflow.engine import Conditions, Lead, Readings, Solution
from fcpflow.loadflow.kernel.batch import Batch, solve_batch
from fcpflow.loadflow.kernel.data import SOLVED, build_model, empty_work, state_at, unsolved_state
from fcpflow.network.cases import Cases, closed_links, one_case
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import Floats, Grid, Ints

_NONE = np.zeros(0, dtype=np.int64)


class NativeEngine:
    def __init__(self, grid: Grid, leads: Sequence[Lead] = ()) -> None:
        self.solved_count = 0
        self._grid = grid
        self._model = build_model(grid)
        self._work = empty_work(self._model)
        leads = [lead for lead in leads if lead.fits(grid)]
        self._lead_closed = np.zeros((len(leads), len(grid.links.closed)), dtype=bool)
        self._lead_state = np.zeros((len(leads), *self._work.state.shape))
        for row, lead in enumerate(leads):
            self._lead_closed[row], self._lead_state[row] = lead.closed, self._state_of(lead)
        # Every batch starts from today's intact solution, so none depends on the batch before.
        self._start = unsolved_state(grid)
        today = Conditions(EvenGrowth(np.zeros(len(self._start), dtype=bool)))
        self._start = self._run(one_case().take([]), today, [0.0], _NONE, _NONE).intact[0]

    def read(
        self, cases: Cases, conditions: Conditions, levels: Sequence[float], branches: Ints, nodes: Ints
    ) -> Readings:
        batch = self._run(cases, conditions, levels, branches, nodes)
        return Readings(batch.values, batch.solved_levels, batch.collapse_pu)

    def solve(self, case: Cases, conditions: Conditions, levels: Sequence[float]) -> Solution | None:
        batch = self._run(case, conditions, levels, _NONE, _NONE)
        reached = batch.solved_levels[0]
        if reached < len(levels) - 1:
            kept = None if conditions.kept is None else conditions.kept[:, -1:]
            return self.solve(case, replace(conditions, kept=kept), levels[-1:])
        if reached < len(levels) and np.isnan(batch.collapse_pu[0]):
            return None
        return Solution(self._work.voltage.copy(), self._work.multiplier.copy(), batch.last_loading_pct)

    def _state_of(self, lead: Lead) -> Floats:
        ratio = np.ones(len(self._model.control))
        ratio[self._grid.regulators.node] = lead.ratio(self._grid)
        return state_at(self._model, lead.solution.voltage_pu, ratio)

    def _run(
        self, cases: Cases, conditions: Conditions, levels: Sequence[float], branches: Ints, nodes: Ints
    ) -> Batch:
        demand = conditions.demand(levels)
        batch = Batch(
            closed=closed_links(self._grid, cases),
            rating=np.ascontiguousarray(cases.rating, dtype=np.int64),
            levels=np.array(levels, dtype=float),
            factor=conditions.factors(demand),
            added=demand.added_pu,
            start=self._start,
            lead_closed=self._lead_closed,
            lead_state=self._lead_state,
            round_taps=bool(conditions.round_taps),
            floor_pu=float(conditions.floor_pu),
            branches=np.ascontiguousarray(branches, dtype=np.int64),
            nodes=np.ascontiguousarray(nodes, dtype=np.int64),
            intact=np.empty((len(levels), *self._start.shape)),
            values=np.full((cases.size, len(levels), len(branches) + len(nodes)), np.nan),
            solved_levels=np.zeros(cases.size, dtype=np.int64),
            collapse_pu=np.full(cases.size, np.nan),
            last_loading_pct=np.zeros(len(self._grid.branches.name)),
        )
        if len(levels):
            solve_batch(self._model, self._work, batch)
            self.solved_count += int(self._work.tally[SOLVED])
        return batch
