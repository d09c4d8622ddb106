"""What the page shows beyond the tables: each area's connections, and each group's curves."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from fcpflow.network.model import Grid, SupplyArea
from fcpflow.network.places import places
from fcpflow.network.plant_names import PlantNames
from fcpflow.network.tables import bus_positions, in_service, numbers
from fcpflow.reports.outcome import Outcome


def views(
    areas: Sequence[SupplyArea], outcomes: Sequence[Outcome], names: Mapping[str, PlantNames]
) -> dict[str, Any]:
    reported = {outcome.group.name for outcome in outcomes}
    shown = [area for area in areas if any(group.name in reported for group in area.groups)]
    return {
        "areas": [_connections(area) | {"names": _names(area, names[area.groups[0].name])} for area in shown],
        "groups": {one.group.name: _group(one, names[one.group.name]) for one in outcomes if one.result},
    }


def _names(area: SupplyArea, names: PlantNames) -> list[tuple[str, str]]:
    """The model's name and the people's, where they differ."""
    codes = (*area.grid.branches.name, *area.grid.buses.name, *area.grid.ties.name)
    return [(code, name) for code in codes if (name := names.element(code)) != code]


def _group(outcome: Outcome, names: PlantNames) -> dict[str, Any]:
    assert outcome.result is not None
    binding = outcome.result.findings.binding
    return {
        "first_limit": asdict(binding) if binding else None,
        "limit_loadings": [
            {"limit": (limit.scenario, limit.kind, limit.element), "loading_pct": loadings}
            for limit, loadings in zip(
                outcome.result.findings.limits, outcome.result.limit_loadings, strict=False
            )
        ],
        "curves": [
            asdict(one)
            | {"element_name": names.element(one.element), "outage_name": names.outage(one.outage)}
            for one in outcome.result.curves
        ],
    }


def _connections(area: SupplyArea) -> dict[str, Any]:
    """Buses that closed switches join are one node. Branches and open points refer to nodes by position."""
    grid, buses = area.grid, area.grid.buses
    owner = [*(group.name for group in area.groups), None]
    is_busbar = np.isin(buses.label, [group.busbar for group in area.groups])
    members: list[list[int]] = [[] for _ in range(buses.node.max() + 1)]
    for bus in np.lexsort((~buses.customer, ~is_busbar)).tolist():
        members[buses.node[bus]].append(bus)
    sites, generation_mw = places(grid).site, _generation_mw(grid)
    nodes = [
        {
            "names": list(buses.name[own]),
            "site": "" if sites[node].endswith(" tee") else sites[node],
            "generation_mw": generation_mw.get(node),
            "kv": float(buses.kv[own[0]]),
            "group": owner[area.bus_group[own[0]]],
            "demand_mw": round(float(buses.demand_mva[own].sum().real), 3),
            "busbar": bool(is_busbar[own[0]]),
            "source": bool(grid.nodes.source_pu[node]),
            "bare": not buses.occupied[own].any(),
        }
        for node, own in enumerate(members)
    ]
    branches = [
        {"name": name, "table": table, "group": owner[group], "nodes": buses.node[ends[ends >= 0]].tolist()}
        for name, table, group, ends in zip(
            grid.branches.name, grid.branches.table, area.branch_group, grid.branches.bus, strict=True
        )
    ]
    ties = zip(grid.ties.name, grid.links.node[grid.ties.link].tolist(), strict=True)
    open_points = [{"name": name, "nodes": ends} for name, ends in ties]
    return {"groups": owner[:-1], "nodes": nodes, "branches": branches, "open_points": open_points}


def _generation_mw(grid: Grid) -> dict[int, float]:
    """By node, the size of its generators and stores, whether or not they run at the peak."""
    found: dict[int, float] = {}
    for name in ("sgen", "gen", "storage"):
        table = in_service(grid.net[name])
        output_mw = np.fmax(abs(numbers(table, "p_mw")), numbers(table, "max_p_mw", 0.0))
        sizes_mw = np.where(output_mw > 0, output_mw, numbers(table, "sn_mva", 0.0))
        nodes = grid.buses.node[bus_positions(grid.net, table["bus"].to_numpy())]
        for node, size_mw in zip(nodes.tolist(), sizes_mw.tolist(), strict=True):
            found[node] = round(found.get(node, 0.0) + size_mw, 3)
    return found
