"""The tables of a Long Term Development Statement as a pandapower network."""

from pathlib import Path

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, listing
from fcpflow.network.empty import empty_network
from fcpflow.network.model import Ints
from fcpflow.readers.ltds.building import bus_columns, fill, line_columns, load_columns, switch_columns
from fcpflow.readers.ltds.checks import check_ends, check_values
from fcpflow.readers.ltds.demand import place_demand, scale_to_bsps, with_power_factor
from fcpflow.readers.ltds.fault_levels import bus_ratings
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.generation import place_generation
from fcpflow.readers.ltds.joining import join_by_name
from fcpflow.readers.ltds.loading import Tables, load_tables
from fcpflow.readers.ltds.names import name_plant
from fcpflow.readers.ltds.open_points import likely_open, open_links
from fcpflow.readers.ltds.protection import label_circuits
from fcpflow.readers.ltds.selection import select
from fcpflow.readers.ltds.sites import add_sites
from fcpflow.readers.ltds.sources import find_sources
from fcpflow.readers.ltds.tails import fold_tails, warn_of_weak_tails
from fcpflow.readers.ltds.transformers import three_winding_columns, two_winding_columns
from fcpflow.readers.ltds.wiring import Wiring, wire
from fcpflow.settings.ltds import Ltds

__all__ = ["read_ltds"]


def read_ltds(path: Path, settings: Ltds) -> tuple[pandapowerNet, list[Note]]:
    """From a folder of CSV files or workbooks, or from one workbook."""
    findings = Findings()
    tables = _sound_tables(path, settings, findings)
    wiring = wire(tables, findings)
    sources = find_sources(wiring, tables, settings, findings)
    supplied = sources["bus"].to_numpy()
    likely = likely_open(wiring, supplied)

    demand = place_demand(wiring, tables, supplied, findings)
    if not demand["is_load"].any():
        raise InputError(f"{path}: no row of the demand table has a figure and matches a node or substation")
    _refuse_if_no_transformers(path, wiring, supplied, demand[demand["is_load"]])
    scale_to_bsps(demand, wiring, likely, settings.scale_to_bsp, findings)
    demand = with_power_factor(demand, tables, findings)
    weak = fold_tails(wiring, np.concatenate([supplied, demand["bus"]]), tables.layout.units, findings)
    name_plant(wiring, supplied, demand, findings)
    warn_of_weak_tails(wiring, weak, findings)
    generation = place_generation(wiring, tables, demand, findings)

    open_links(wiring, likely, settings, findings)
    loads = demand[demand["is_load"]]
    _warn_if_cut_off(wiring, supplied, loads, findings)
    label_circuits(wiring, supplied, np.concatenate([loads["bus"], generation["bus"]]), findings)

    net = _branches(wiring, tables, settings, findings)
    fill(net, "bus", bus_columns(wiring, demand) | bus_ratings(wiring, tables, findings))
    fill(net, "load", load_columns(demand))
    fill(net, "sgen", dict(generation) | {"q_mvar": 0.0, "scaling": 1.0, "current_source": True})
    names = wiring.nodes["name"].to_numpy()[supplied]
    fill(net, "ext_grid", dict(sources) | {"name": names, "va_degree": 0.0, "slack_weight": 1.0})
    add_sites(net, wiring, tables)
    return net, list(dict.fromkeys(findings.notes))


def _sound_tables(path: Path, settings: Ltds, findings: Findings) -> Tables:
    tables = load_tables(path, settings, findings)
    by_name = tables.layout.nodes == "names"
    if by_name:
        check_ends(tables, findings)
    if by_name or tables.rows["circuits"].empty:
        findings.check()
    if by_name:
        tables = join_by_name(tables, settings, findings)
    tables = select(tables, settings, findings)
    check_values(tables, findings)
    if tables.rows["circuits"].empty and tables.rows["two_winding"].empty:
        findings.faults.append(f"{path}: has no live circuits or transformers")
    findings.check()
    return tables


def _refuse_if_no_transformers(path: Path, wiring: Wiring, sources: Ints, loads: pd.DataFrame) -> None:
    """Without table 2, a BSP's row cannot be told from the demand that it sums, and both would count."""
    if len(wiring.two_winding):
        return
    part, kv = wiring.parts(transformers=True), wiring.nodes["kv"].to_numpy()
    bus = loads["bus"].to_numpy()
    unfed = ~wiring.marked(part[sources])[part[bus]] & (kv[bus] < kv[sources].max(initial=0))
    if unfed.any():
        raise InputError(
            f"{path}: has no table of two-winding transformers, or no live row in it, so nothing feeds "
            f"this demand at a lower voltage: {listing(dict.fromkeys(loads['name'][unfed]))}"
        )


def _warn_if_cut_off(wiring: Wiring, sources: Ints, loads: pd.DataFrame, findings: Findings) -> None:
    part = wiring.parts(wiring.links["closed"].to_numpy(), transformers=True)
    dead = ~wiring.marked(part[sources])[part[loads["bus"]]]
    findings.warn(
        "Demand has no path to a source; check ltds.sources and ltds.open_points", loads["name"][dead]
    )


def _branches(wiring: Wiring, tables: Tables, settings: Ltds, findings: Findings) -> pandapowerNet:
    units = tables.layout.units
    findings.assume(
        f"Impedances are {units.impedance.replace('_', ' ')} on {units.base_mva:g} MVA. "
        f"Peak demand is tested against {settings.season} ratings, and emergency ratings in outages"
    )
    columns = {
        "line": line_columns(wiring, units, settings.season, findings),
        "switch": switch_columns(wiring),
        "trafo": two_winding_columns(wiring.two_winding, units, settings, findings),
        "trafo3w": three_winding_columns(wiring.three_winding, units, settings, findings),
    }
    findings.check()
    net = empty_network(with_types=False)
    for table, values in columns.items():
        fill(net, table, values)
    return net
