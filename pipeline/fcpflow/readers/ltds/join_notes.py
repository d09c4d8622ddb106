"""Tell the user what joined by name, and list what did not."""

from collections.abc import Iterable

import pandas as pd

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.supply import Supply

_MOST_LISTED = 200


def report_plant(circuits: pd.DataFrame, units: pd.DataFrame, supply: Supply, findings: Findings) -> None:
    ends, unit_ends = supply.ends_of(circuits), supply.ends_of(units)
    name = circuits["from_node"] + " to " + circuits["to_node"]
    listed, ours = circuits["gsp"].isin(supply.labels), unit_ends == 2
    fed = units["hv_node"].isin(supply.owner.keys())
    lost = ~fed & ((units["gsp"] == supply.group) | (unit_ends > 0))
    findings.assume(
        f"Nodes are joined by name. Of the {len(units):,} transformers in the tables, {fed.sum():,} join a "
        f"GSP's circuits. {supply.gsp} has {ours.sum():,} of them, and {(ends == 2).sum():,} circuits"
    )
    findings.assume(
        "These GSPs share a busbar, and are read as one", supply.labels * (len(supply.labels) > 1)
    )
    guesses = units["label"] + " at " + units["hv_node"]
    findings.assume("Transformers are placed by a like name", guesses[ours & units["guessed"]], _MOST_LISTED)
    findings.assume(
        f"Circuits listed under another GSP are fed from {supply.gsp}, and are read",
        name[(ends == 2) & ~listed],
        _MOST_LISTED,
    )
    reached = circuits["from_node"].isin(supply.owner.keys()) | circuits["to_node"].isin(supply.owner.keys())
    lists: dict[str, Iterable[object]] = {
        "Transformers join no supplied circuit, and are left out. A substation that loses one may look "
        "insecure, and one that loses all takes its demand with it": units["label"][lost],
        "These lead to another GSP, or to a BSP with no supplied transformer. They are taken to be open, "
        "and give no support in an outage": [
            *name[ends == 1],
            *units["label"][(unit_ends == 1) & fed],
        ],
        f"Circuits listed under {supply.gsp} are fed from another GSP, and are left out": name[
            listed & (ends == 0) & reached
        ],
        f"Circuits listed under {supply.gsp} have no path to any GSP, and are left out. "
        "If they carry demand, headroom is overstated": name[listed & ~reached],
        "These circuits are closed, so BSPs run in parallel as one group, which may flatter their security. "
        "List the real open points in ltds.open_points": name[
            (ends == 2) & (circuits["from_node"].map(supply.bsp) != circuits["to_node"].map(supply.bsp))
        ],
    }
    for text, names in lists.items():
        findings.warn(text, names, _MOST_LISTED)


def report_demand(
    demand: pd.DataFrame, circuits: pd.DataFrame, units: pd.DataFrame, supply: Supply, findings: Findings
) -> None:
    label = demand["substation"] + demand["mw"].map(_in_brackets).astype(object)
    ours = demand["boards"].map(lambda boards: any(map(supply.owns, boards))).astype(bool)
    wholly = demand["boards"].map(lambda boards: all(map(supply.owns, boards))).astype(bool)
    fed = demand["boards"].map(lambda boards: any(node in supply.owner for node in boards)).astype(bool)
    findings.assume(
        f"Of the {len(demand):,} demand rows, {fed.sum():,} join the network, "
        f"{demand['direct'].sum():,} of them with no transformer. "
        f"{supply.gsp} has {ours.sum():,} of them, with {demand['mw'][ours].sum():.1f} MW"
    )
    findings.warn(
        f"These demand rows, {demand['mw'][~fed].sum():.1f} MW in all, join nothing that is supplied, "
        f"and are left out. If any belongs to {supply.gsp}, headroom is overstated",
        label[~fed],
        _MOST_LISTED,
    )
    findings.warn(
        "No supplied transformer is found for this demand, so it is put on its substation's circuits, "
        "joined at their ends. Those transformers are not tested",
        label[ours & demand["direct"]],
        _MOST_LISTED,
    )
    findings.warn("Demand rows that reach beyond this GSP are counted in full", label[ours & ~wholly])
    loaded = {node for boards in demand["boards"] for node in boards}
    own = units[supply.ends_of(units) == 2]
    lines = circuits[supply.ends_of(circuits) == 2]
    ends = pd.concat([lines["from_node"], lines["to_node"]])
    idle = ~own["lv_node"].isin(loaded) & ~own["lv_node"].isin(ends)
    findings.warn(
        "No demand row is found for these substations, so they draw nothing and headroom is overstated",
        own["lv_substation"][idle],
        _MOST_LISTED,
    )
    busy = {*own["hv_node"], *own["lv_node"], *supply.sources, *loaded}
    findings.warn(
        "Circuits end at these nodes with no transformer. Any customer there is not counted",
        ends[~ends.duplicated(keep=False) & ~ends.isin(busy)],
        _MOST_LISTED,
    )


def _in_brackets(mw: float) -> str:
    return " (no figure)" if pd.isna(mw) else f" ({mw:.3g} MW)"
