"""A stressed case may have a solution that one engine misses, or more than one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.engine import Conditions, Engine, Lead, Solution
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.loadflow.reference.injections import level_of
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Grid

_NONE = np.zeros(0, dtype=np.int64)


class Opinion(NamedTuple):
    disputed: bool  # whether either engine finds a sound solution
    lead: Lead | None  # that solution, if the other engine confirms it

    def is_new(self, leads: Sequence[Lead]) -> bool:
        """Searching again can only help with a lead that the last search did not have."""
        lead = self.lead
        return lead is not None and not any(
            np.array_equal(lead.solution.voltage_pu, known.solution.voltage_pu) for known in leads
        )


def second_opinion(grid: Grid, case: Cases, conditions: Conditions, level: float) -> Opinion:
    """Ask both engines about a case that was called a collapse. Neither starts from the other's figures.

    Each group below meets the same case at today's demand, so the answers are kept.
    """
    parts = (*case, *level_of(conditions, level)[:2], *conditions.demand([level]))
    key = *(part.tobytes() for part in parts), conditions.round_taps, conditions.floor_pu
    if key not in (known := _opinions(grid)):
        known[key] = _asked(grid, case, conditions, level)
    return known[key]


@per_grid
def _opinions(_: Grid) -> dict[tuple[object, ...], Opinion]:
    return {}


def _asked(grid: Grid, case: Cases, conditions: Conditions, level: float) -> Opinion:
    disputed = False
    for engine, other in ((NativeEngine, PandapowerEngine), (PandapowerEngine, NativeEngine)):
        solution = engine(grid).solve(case, conditions, [level])
        if solution is not None and _is_sound(grid, solution, conditions.floor_pu):
            disputed, lead = True, Lead(closed_links(grid, case)[0], solution)
            if other(grid, [lead]).read(case, conditions, [level], _NONE, _NONE).solved_levels[0]:
                return Opinion(disputed, lead)
    return Opinion(disputed, None)


def solutions_by_approach(
    engine: Engine, case: Cases, conditions: Conditions, before: Sequence[float], level: float
) -> Iterator[Solution]:
    """Solved at once, then by way of more and more of the levels `before`.

    Taps can have two places of rest, and which they take depends on where the sweep began.
    """
    for count in range(len(before) + 1):
        kept = None if conditions.kept is None else conditions.kept.repeat(count + 1, axis=1)
        levels = [*before[len(before) - count :], level]
        if (solution := engine.solve(case, replace(conditions, kept=kept), levels)) is not None:
            yield solution


def _is_sound(grid: Grid, solution: Solution, floor_pu: float) -> bool:
    vm_pu = np.abs(solution.voltage_pu[grid.buses.node[grid.buses.customer]])
    return bool((vm_pu[vm_pu > 0] >= floor_pu).all())
