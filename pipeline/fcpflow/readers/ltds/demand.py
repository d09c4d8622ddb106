"""Table 3: place each row, and tell real demand from the rows that sum it."""

import numpy as np
import pandas as pd

from fcpflow.errors import Subject, listing, warning
from fcpflow.network.model import Flags, Ints
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import site_keys, site_name
from fcpflow.readers.ltds.tails import TAIL_KM
from fcpflow.readers.ltds.wiring import Wiring
from fcpflow.readers.tables import header_key

DEFAULT_POWER_FACTOR = 0.95
_BSP_ABOVE_KV = 20.0


def place_demand(wiring: Wiring, tables: Tables, sources: Ints, findings: Findings) -> pd.DataFrame:
    """One row for each node of each published row, with its `bus`, and marks `removed` and `summary`."""
    rows = tables.rows["demand"]
    rows = rows.assign(site=site_keys(rows["name"], tables.layout.words), entry=rows.index)
    rows["nodes"] = _nodes_by_name(rows, wiring, tables)
    rows = rows.explode("nodes", ignore_index=True)
    rows["bus"] = wiring.find(rows["nodes"])
    _warn_of_gaps(rows, wiring, findings)
    rows = rows[rows["bus"] >= 0].sort_values(["bus", "name", "mw"]).reset_index(drop=True)
    sharing = rows.groupby("entry")["bus"].transform("size")
    rows[power_columns(rows)] = rows[power_columns(rows)].div(sharing, axis=0)
    live = ~rows["removed"] & rows["mw"].notna()
    findings.assume("Demand at several nodes is shared equally", rows["name"][live & (sharing > 1)])
    rows["summary"] = live & _is_summary(rows, live.to_numpy(), wiring, tables, sources)
    findings.assume(
        "These rows sum the demand below them, and are not added to it",
        rows["name"][rows["summary"]],
        most=30,
    )
    rows["is_load"] = live & ~rows["summary"]
    repeated = rows["is_load"] & rows.duplicated(["bus", "name", "is_load"])
    findings.warn("Demand rows are repeated, and all are counted", rows["name"][repeated])
    return rows


def power_columns(rows: pd.DataFrame) -> list[str]:
    return ["mw", *(column for column in rows.columns if column.startswith("forecast_"))]


def _nodes_by_name(rows: pd.DataFrame, wiring: Wiring, tables: Tables) -> "pd.Series[list[str]]":
    """A row with no node goes to a secondary busbar of its substation; of several, the lowest in voltage."""
    nodes = wiring.nodes.assign(fed=wiring.marked(wiring.windings[1]))
    nodes = nodes[nodes["substation"] != ""].sort_values(["fed", "kv"], ascending=[True, False])
    exact = dict(
        zip(zip(nodes["gsp"], map(header_key, nodes["substation"]), strict=True), nodes["code"], strict=True)
    )
    sites = site_keys(nodes["substation"], tables.layout.words)
    loose = dict(zip(zip(nodes["gsp"], sites, strict=True), nodes["code"], strict=True))
    found = [
        given or [exact.get((gsp, header_key(name))) or loose.get((gsp, site), "")]
        for given, gsp, name, site in zip(rows["nodes"], rows["gsp"], rows["name"], rows["site"], strict=True)
    ]
    return pd.Series(found, index=rows.index, dtype=object)


def _warn_of_gaps(rows: pd.DataFrame, wiring: Wiring, findings: Findings) -> None:
    def named(which: "pd.Series[bool]") -> list[str]:
        return sorted(
            f"{name} ({mw:g} MW)" for name, mw in zip(rows["name"][which], rows["mw"][which], strict=True)
        )

    live, placed = ~rows["removed"], rows["bus"] >= 0
    anywhere = placed.groupby(rows["entry"]).transform("any")
    findings.warn(
        "Demand that matches no node is left out, so headroom is overstated", named(live & ~anywhere)
    )
    findings.warn(
        "Demand at unknown nodes goes to the other nodes of its row", rows["nodes"][live & anywhere & ~placed]
    )
    findings.warn("Rows with no demand figure are left out", rows["name"][live & rows["mw"].isna()])
    busbar = pd.Series(np.append(wiring.parts(~wiring.is_line), -1)[rows["bus"]])
    site = rows["gsp"] + "\n" + rows["site"]
    replaced = busbar.isin(busbar[live & placed]) | (~placed & site.isin(site[live]))
    if (gone := ~live & ~replaced & (rows["mw"] > 0)).any():
        note = warning(
            "Demand is marked as removed and nothing replaces it. If it still exists, headroom is "
            f"overstated; name it in ltds.keep_removed_demand: {listing(dict.fromkeys(named(gone)), 30)}."
        )
        findings.notes.append(
            note.about("removed-demand", map(Subject, rows["name"][gone], rows["mw"][gone]))
        )


def _is_summary(rows: pd.DataFrame, live: Flags, wiring: Wiring, tables: Tables, sources: Ints) -> Flags:
    """A row at the busbar of a BSP or GSP, with other rows beyond the transformers that it feeds."""
    bus = rows["bus"].to_numpy()
    zone = wiring.parts()
    high, low = wiring.windings
    kv = wiring.nodes["kv"].to_numpy()
    steps_down = kv[high] > kv[low]
    high, low = high[steps_down], low[steps_down]
    loaded, feeds_load = wiring.marked(zone[bus[live]]), wiring.marked([])
    while ((more := wiring.marked(zone[high][(loaded | feeds_load)[zone[low]]])) & ~feeds_load).any():
        feeds_load = more
    is_gsp_row = (rows["site"] == site_keys(rows["gsp"], tables.layout.words)).to_numpy()
    at_busbar = (wiring.nearest(low)[0][bus] <= TAIL_KM) | (
        is_gsp_row & (wiring.nearest(sources)[0][bus] <= TAIL_KM)
    )
    # Where BSPs have a column of their own, a row that also names a substation is a customer.
    is_customer = ((rows["bsp"] != "") & (rows["substation"] != "")).to_numpy()
    return np.asarray(at_busbar & feeds_load[zone[bus]] & (kv[bus] > _BSP_ABOVE_KV) & ~is_customer)


def scale_to_bsps(rows: pd.DataFrame, wiring: Wiring, likely: Flags, scale: bool, findings: Findings) -> None:
    """Compare loads with their BSP's rows in the likely running arrangement, and scale them if asked.

    Adds `coincident_scaling`: what is still needed to bring a load to its BSP's row, or blank for no row.
    """
    bsp = pd.Series(_summed_zone(rows, wiring, likely)[rows["bus"]])
    columns = power_columns(rows)
    published = rows[rows["summary"]].groupby(bsp)[columns].sum(min_count=1)
    added = rows[rows["is_load"] & (bsp >= 0)].groupby(bsp)[columns].sum(min_count=1)
    factor = (published.where(published > 0) / added.where(added > 1e-9)).dropna(subset=["mw"])
    name = rows["name"][rows["summary"]].groupby(bsp).first().map(site_name)
    totals = [f"{name[z]} {added['mw'][z]:.2f} MW against {published['mw'][z]:.2f}" for z in factor.index]
    today = factor["mw"].reindex(bsp).to_numpy()
    rows["coincident_scaling"] = today / today if scale else today
    if not scale:
        text = "Peaks are taken as simultaneous"
        keys = ", unless ltds.scale_to_bsp, or demand.coincident in a run, scales them to their BSP's row"
        findings.assume(text + keys, totals, most=30)
        findings.assume(text, None if not totals else [])
    elif not totals:
        findings.warn("ltds.scale_to_bsp has no effect, as no row sums a BSP")
    else:
        findings.assume("Demand and forecasts are scaled to their BSP's row", totals, most=30)
        by_row = factor.ffill(axis=1).reindex(bsp.where(rows["is_load"], -1)).fillna(1.0)
        rows[columns] = rows[columns] * by_row.to_numpy()


def _summed_zone(rows: pd.DataFrame, wiring: Wiring, likely: Flags) -> Ints:
    """[node] the nearest zone at or above it that has a summary row, or -1.

    A GSP's row that has BSPs' rows below it sums far more than the loads left to it, so it is passed over.
    """
    zone = wiring.parts(~likely)
    high, low = (zone[end] for end in wiring.windings)
    summed = np.where(wiring.marked(zone[rows["bus"][rows["summary"]]]), np.arange(len(zone)), -1)
    above = wiring.marked([])
    while ((more := wiring.marked(high[(high != low) & ((summed >= 0) | above)[low]])) & ~above).any():
        above |= more
    summed[above] = -1
    while (inherits := (summed[low] < 0) & (summed[high] >= 0)).any():
        summed[low[inherits]] = summed[high[inherits]]
    return np.asarray(summed[zone])


def with_power_factor(rows: pd.DataFrame, tables: Tables, findings: Findings) -> pd.DataFrame:
    """Adds `mvar`, `firm_capacity_mva` and `min_scaling`."""
    given = rows["power_factor"] > 0
    factor = rows["power_factor"].where(given & ~rows["removed"], DEFAULT_POWER_FACTOR)
    findings.assume("Power factors are lagging")
    findings.assume(
        f"A missing power factor is {DEFAULT_POWER_FACTOR}", rows["name"][rows["is_load"] & ~given]
    )
    firm = rows["firm_capacity"].where(rows["firm_capacity"] > 0)
    in_mw = tables.layout.units.firm_capacity == "mw"
    # A workbook stores a cell that shows 47.64% as 0.4764.
    are_shares = 0 < rows["minimum_pct"].max() <= 1
    if are_shares:
        findings.assume("No minimum demand factor is above 1, so they are read as shares, not percent")
    return rows.assign(
        mvar=rows["mw"] * np.sqrt(1 / factor**2 - 1),
        firm_capacity_mva=firm / factor if in_mw else firm,
        min_scaling=(rows["minimum_pct"] / (1 if are_shares else 100)).round(12),
    )
