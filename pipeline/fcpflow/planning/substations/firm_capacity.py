"""A substation's firm capacity as operators publish it: what its transformers carry with one of them out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.firm_sites import published_firm
from fcpflow.network.groups import find_groups
from fcpflow.network.model import Grid, Ints, SupplyArea
from fcpflow.network.tables import TRANSFORMER_TABLES
from fcpflow.planning.findings import Limit
from fcpflow.planning.search.limits import earliest_limit
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.security.breaches import COLLAPSE, THERMAL, decode
from fcpflow.planning.security.outages import State, singles, states_of
from fcpflow.planning.setup import Setup
from fcpflow.settings import Study
from fcpflow.settings.study import Grouping

_STEPS = 40


class Firm(NamedTuple):
    substation: str
    demand_mva: float
    published_mva: float
    computed_mva: float | None
    transformers: int
    basis: str


def firm_capacities(grid: Grid, study: Study) -> list[Firm]:
    """One row for each load or bus that has a `firm_capacity_mva`. Only that substation's demand grows."""
    published = list(published_firm(grid))
    if not (published and grid.nodes.source_pu.any()):
        return []
    area = find_groups(grid, Grouping(primaries=True))
    positions = {int(area.bus_group[bus]) for _, bus, _ in published} - {-1}
    found = {position: _firm(area, position, study) for position in positions}
    return [
        found[position]._replace(substation=name, published_mva=published_mva)
        for name, bus, published_mva in published
        if (position := int(area.bus_group[bus])) >= 0
    ]


def _firm(area: SupplyArea, position: int, study: Study) -> Firm:
    branches, demand_mva = area.grid.branches, area.groups[position].demand_mva
    units = np.flatnonzero((area.branch_group == position) & np.isin(branches.table, TRANSFORMER_TABLES))
    units = units[area.grid.buses.kv[branches.bus[units, 0]] > 1.001 * area.groups[position].kv]
    row = Firm("", demand_mva, np.nan, None, len(units), "")
    if len(units) < 2:
        alone = (
            "one transformer, so it relies on transfers" if len(units) else "it has no transformer of its own"
        )
        return row._replace(computed_mva=0.0 if len(units) else None, basis=alone)
    if demand_mva == 0 or np.isnan(branches.rating_mva[units]).any():
        return row._replace(basis="no demand to scale, or a transformer with no rating")
    limit = _first_limit(area, position, study, units)
    if limit is None:
        return row._replace(basis="no limit found: an outage cuts it off, or cannot be solved")
    lost = [name for name in limit.outage if name in branches.name[units]]
    outage = f"{' and '.join(lost) or 'nothing'} out"
    cause = f"{limit.element} at its rating" if limit.kind == "thermal" else "voltage collapse"
    return row._replace(computed_mva=demand_mva * (1 + limit.exact_pct / 100), basis=f"{cause} with {outage}")


def _first_limit(area: SupplyArea, position: int, study: Study, units: Ints) -> Limit | None:
    is_unit = np.isin(np.arange(len(area.branch_group)), units)
    top_mva = 3 * area.grid.branches.rating_mva[units].sum()  # emergency ratings can be twice the normal
    levels = np.linspace(0, max(100 * top_mva / area.groups[position].demand_mva, 100), _STEPS + 1).round(2)
    alone = replace(area, branch_group=np.where(is_unit, position, -1))
    setup = Setup(alone, position, study, EvenGrowth(area.nodes_within(position)), levels)
    circuits = [circuit for circuit in setup.circuits if is_unit[list(circuit)].any()]
    # Each unit goes out alone too, switches or not: that is what a published firm capacity assumes.
    outages = singles([*states_of(setup, circuits), *(State((unit,)) for unit in units.tolist())])
    screen = Screen(setup, "peak", outages, [position])
    failures = sweep(screen, levels).failures
    strained = np.isin(decode(failures.code)[0], (THERMAL, COLLAPSE))
    return earliest_limit(screen, failures.take(strained), levels)
