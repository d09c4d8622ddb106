"""The flows behind transmission local charges, from a network file."""

import numpy as np

from fcpflow import network
from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.loadflow.dc import Routes, flows_mw, reaches, routes_of
from fcpflow.network.circuits import branch_ends
from fcpflow.network.model import BASE_MVA, Flags, Floats, Grid
from fcpflow.network.tables import bus_positions, in_service, texts
from fcpflow.quiet import quiet_pandapower
from fcpflow.readers.network import read_network
from fcpflow.readers.suggest import hint
from fcpflow.settings import Study
from fcpflow.settings.tariff import Local
from fcpflow.tariffs.local import Flows

_MAIN_FROM_CIRCUITS = 5


def local_flows(settings: Local) -> tuple[Flows, list[Note]]:
    grid, read_notes = _grid(settings)
    names, routes = list(grid.buses.name), routes_of(grid)
    sources = np.asarray(grid.nodes.source_pu != 0)
    charged = [one.bus for one in settings.generators]
    _check(grid, settings, routes, sources)
    main, notes = _main_system(grid, settings)
    plant = np.concatenate(
        [bus_positions(grid.net, in_service(grid.net[name])["bus"]) for name in ("gen", "sgen")]
    )
    buses = np.union1d(np.flatnonzero(grid.buses.customer), [names.index(name) for name in charged])
    buses = buses[reaches(routes, sources)[grid.buses.node[buses]]]
    drawn_mw = BASE_MVA * (grid.nodes.load_pu + grid.nodes.fixed_pu).real.sum(axis=1, keepdims=True)
    flows = Flows(
        km=routes.km,
        today_mw=flows_mw(routes, sources, -drawn_mw)[:, 0],
        to_main=_from_each(grid, routes, main, buses.tolist()),
        to_source=_from_each(grid, routes, sources, buses.tolist()),
        demand_mw=dict(zip(names, grid.buses.demand_mva.real.sum(axis=1).tolist(), strict=True)),
        generators={*charged, *grid.buses.name[plant]},
        zone=dict(zip(names, texts(grid.net.bus, "zone"), strict=True)),
    )
    return flows, [*read_notes, *notes]


def _grid(settings: Local) -> tuple[Grid, list[Note]]:
    """With every generator at its stated output. The reader's notes say which lengths it assumed."""
    with quiet_pandapower():
        net, notes = read_network(settings.network, Study())
        for table in ("gen", "sgen", "storage"):
            net[table]["f_factor"] = 1.0
        try:
            return network.build_grid(network.prepare(net, Study())[0]), list(notes)
        except InputError as error:
            raise error.within(settings.network) from None


def _check(grid: Grid, settings: Local, routes: Routes, sources: Flags) -> None:
    live = dict(zip(grid.buses.name, reaches(routes, sources)[grid.buses.node], strict=True))
    faults = [
        f"local: bus '{name}' has no path to a source"
        if name in live
        else f"local: there is no bus '{name}'; {hint(name, live)}"
        for name in [*(one.bus for one in settings.generators), *settings.main_system]
        if not live.get(name)
    ]
    if faults:
        raise InputError(faults)


def _main_system(grid: Grid, settings: Local) -> tuple[Flags, list[Note]]:
    main = np.asarray(grid.nodes.source_pu != 0)
    if settings.main_system:
        main[grid.buses.node[np.isin(grid.buses.name, settings.main_system)]] = True
        return main, []
    circuits = np.bincount(branch_ends(grid)[1], minlength=len(main))
    main |= (circuits >= _MAIN_FROM_CIRCUITS) | ((circuits >= 2) & grid.nodes.load_pu.any(axis=1))
    text = "The main system is taken to be the sources, and buses with five circuits, or with demand and two"
    return main, [
        assumption(f"{text} (local.main_system): {listing(grid.buses.name[main[grid.buses.node]])}.")
    ]


def _from_each(grid: Grid, routes: Routes, sinks: Flags, buses: list[int]) -> dict[str, Floats]:
    """Buses of one node share one array."""
    nodes = np.unique(grid.buses.node[buses])
    changes = flows_mw(routes, sinks, (np.arange(len(sinks))[:, None] == nodes).astype(np.float64))
    by_node = dict(zip(nodes.tolist(), changes.T, strict=True))
    return {grid.buses.name[bus]: by_node[grid.buses.node[bus]] for bus in buses}
