"""Demand that is cut off, and the capacity that the study declares for moving it outside the model."""

import numpy as np

from fcpflow.loadflow.engine import Readings
from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.tables import bus_positions, flags, in_service, numbers
from fcpflow.network.topology import energised, live
from fcpflow.planning.findings import Scenario
from fcpflow.planning.setup import NONE, Setup


def dead_demand(setup: Setup, cases: Cases) -> Flags:
    """[case, node] whether it has demand and no supply."""
    return ~energised(setup.grid, cases) & setup.has_demand


def belongs_to(setup: Setup, position: int, dead: Flags) -> Flags:
    """`dead` holds only nodes in or below the group. A loss wholly under one child is that child's."""
    area = setup.area
    own = dead.any(axis=1)
    for child, group in enumerate(area.groups):
        if group.parent == area.groups[position].name:
            own &= (dead & ~area.nodes_within(child)).any(axis=1)
    return np.asarray(own)


def any_declared(setup: Setup) -> bool:
    return any(setup.study.security.transfer_mw.values()) or bool(
        np.count_nonzero(setup.grid.nodes.transfer_mw)
    )


def of_group_mw(setup: Setup, position: int) -> float:
    return setup.study.security.transfer_mw.get(setup.area.groups[position].name, 0.0)


def of_nodes_mw(setup: Setup, peak_mw: Floats) -> Floats:
    """[node, level], never more than the demand there."""
    declared_mw = setup.grid.nodes.transfer_mw.copy()
    for node, mw in _declared_at_buses(setup):
        declared_mw[node] = mw
    return np.asarray(np.minimum(declared_mw[:, None], peak_mw.clip(min=0)))


def transfer_mw(setup: Setup, position: int, dead: Flags, levels: Floats) -> Floats:
    """[case, level] for a loss that belongs to this group."""
    return np.asarray(dead @ of_nodes_mw(setup, setup.peak_mw(levels)) + of_group_mw(setup, position))


def is_unknown(setup: Setup, position: int, dead: Flags) -> bool:
    """Whether the input cannot give the transfer capacity of these nodes, and the study declares none."""
    grid, load = setup.grid, in_service(setup.grid.net.load)
    lost = dead[grid.buses.node[bus_positions(grid.net, load["bus"])]]
    declared = (
        setup.area.groups[position].name in setup.study.security.transfer_mw
        or any(dead[node] for node, _ in _declared_at_buses(setup))
        or not np.isnan(numbers(load, "transfer_mw")[lost]).all()
    )
    return bool(flags(load, "transfers_unknown")[lost].any() and not declared)


def kept_after_transfers(setup: Setup, scenario: Scenario, cases: Cases, levels: Floats) -> Floats | None:
    """[case, level, node] the share of demand that is left for restoration to pick up; None if all."""
    if not any_declared(setup):
        return None
    cut_off, still_off = _dead_as_tripped(setup, cases), dead_demand(setup, cases)
    if not (cut_off & ~still_off).any():
        return None
    demand_mw = setup.conditions(scenario).load_share * setup.peak_mw(levels).clip(min=1e-9)
    kept = np.where(cut_off[:, None], (1 - of_nodes_mw(setup, demand_mw) / demand_mw).T, 1.0)
    for position in (k for k in range(len(setup.area.groups)) if of_group_mw(setup, k)):
        own = cut_off & setup.area.nodes_within(position)
        own &= belongs_to(setup, position, own)[:, None]
        # A group's transfer capacity goes first to the demand that no open point reaches.
        off_mw, on_mw = (
            (kept * demand_mw.T * (own & part)[:, None]).sum(axis=2) for part in (still_off, ~still_off)
        )
        spare_mw = (of_group_mw(setup, position) - off_mw).clip(min=0)
        kept *= np.where(own[:, None], (1 - spare_mw / on_mw.clip(min=1e-9)).clip(min=0)[:, :, None], 1.0)
    return kept


def read_restored(
    setup: Setup, scenario: Scenario, cases: Cases, levels: Floats, branches: Ints = NONE, nodes: Ints = NONE
) -> Readings:
    kept = kept_after_transfers(setup, scenario, cases, levels)
    return setup.read(cases, scenario, levels, branches, nodes, kept)


def _dead_as_tripped(setup: Setup, cases: Cases) -> Flags:
    """With the whole of each circuit out, and before any switching."""
    grid, circuit = setup.grid, np.append(setup.circuit_of, -1)
    tripped = np.zeros((cases.size, len(circuit)), dtype=bool)
    tripped[np.arange(cases.size)[:, None], circuit[cases.out]] = True
    tripped[:, -1] = False
    return ~live(grid, grid.links.closed & ~tripped[:, circuit[grid.links.branch]]) & setup.has_demand


def _declared_at_buses(setup: Setup) -> list[tuple[int, float]]:
    """A key of `security.transfer_mw` names a group if it can, and otherwise a bus."""
    buses, groups = setup.grid.buses, {group.name for group in setup.area.groups}
    declared = setup.study.security.transfer_mw.items()
    return [
        (node, mw) for name, mw in declared if name not in groups for node in buses.node[buses.name == name]
    ]
