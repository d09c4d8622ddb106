"""Where the grid supplies each GSP. The tables do not say."""

import numpy as np
import pandas as pd

from fcpflow.network.model import Floats, Ints
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.wiring import Wiring, at_gsp
from fcpflow.settings.ltds import Ltds

_TRANSMISSION_ABOVE_KV = 200.0
# pandapower takes a source's impedance to be c V^2 / S, with this c for the highest fault level.
_VOLTAGE_FACTOR = 1.1


def find_sources(wiring: Wiring, tables: Tables, settings: Ltds, findings: Findings) -> pd.DataFrame:
    """One row for each source: bus, vm_pu, and the columns of its fault infeed."""
    given = wiring.find([code.strip().upper() for code in settings.sources])
    for code, bus in zip(settings.sources, given, strict=True):
        if bus < 0:
            findings.faults.append(f"ltds.sources: the tables have no node '{code}'")
    findings.check()
    levels = tables.rows["fault_levels"]
    levels = levels.assign(bus=wiring.find(levels["node"]))
    levels = levels[levels["bus"] >= 0]
    busbar = wiring.parts(~wiring.is_line)
    assumed = _likely(wiring, tables, levels, busbar)
    gsp = wiring.nodes["gsp"]
    assumed = assumed[~gsp.iloc[assumed].isin(gsp.iloc[given]).to_numpy()]
    findings.assume(
        "The tables mark no source. The grid is taken to hold 1 pu, and never to fail, at (ltds.sources)",
        wiring.nodes["code"].iloc[assumed],
        topic="sources",
    )
    vm_pu = np.concatenate([list(settings.sources.values()), np.ones(len(assumed))])
    sources = pd.DataFrame({"bus": np.concatenate([given, assumed]), "vm_pu": vm_pu})
    return _with_impedance(sources, levels, busbar, tables, findings)


def _likely(wiring: Wiring, tables: Tables, levels: pd.DataFrame, busbar: Ints) -> Ints:
    """At each GSP's highest voltage: the node with its name, else the strongest, else the busiest."""
    high, _ = wiring.windings
    line_ends = np.concatenate([end[wiring.is_line] for end in wiring.ends])
    size = len(wiring.nodes)
    nodes = wiring.nodes.assign(
        named=at_gsp(wiring.nodes, tables) | wiring.marked(levels["bus"][at_gsp(levels, tables)]),
        fault_ka=levels.groupby("bus")["break_ka"].max(),
        unloaded=~wiring.marked(busbar[high])[busbar],
        feeders=np.bincount(busbar[line_ends], minlength=size)[busbar],
        links=np.bincount(np.concatenate(wiring.ends), minlength=size),
        zone=wiring.parts(),
    )
    top = nodes[nodes["kv"] == nodes["kv"].groupby(nodes["gsp"]).transform("max")]
    top = top.sort_values(["named", "fault_ka", "feeders", "unloaded", "links"], ascending=False)
    # Each supergrid transformer may hang from a node of its own.
    top = top.assign(zone=top["zone"].where(top["kv"] > _TRANSMISSION_ABOVE_KV, -1))
    return np.sort(top.drop_duplicates(["gsp", "zone"]).index.to_numpy(np.int64))


def _with_impedance(
    sources: pd.DataFrame, levels: pd.DataFrame, busbar: Ints, tables: Tables, findings: Findings
) -> pd.DataFrame:
    units = tables.layout.units
    levels = levels[levels["x"] > 1e-9].sort_values(["x", "r", "break_ka"], ascending=[True, True, False])
    levels = levels.assign(busbar=busbar[levels["bus"]]).drop_duplicates("busbar").set_index("busbar")
    own = levels.reindex(busbar[sources["bus"]])
    r, x = own["r"].fillna(0).to_numpy(), own["x"].to_numpy()
    findings.assume(
        f"The source impedance is that of the fault-level table, read as "
        f"{units.fault_impedance.replace('_', ' ')} on {units.base_mva:g} MVA, at",
        own["node"].dropna(),
    )
    impedance = np.hypot(r, x) * units.per_mva(units.fault_impedance)
    x0x = _zero_sequence_ratio(own, findings)
    r0x0 = np.where(np.isnan(x0x), np.nan, r / x)
    return sources.assign(s_sc_max_mva=_VOLTAGE_FACTOR / impedance, rx_max=r / x, x0x_max=x0x, r0x0_max=r0x0)


def _zero_sequence_ratio(rows: pd.DataFrame, findings: Findings) -> Floats:
    """A single-phase fault draws 3 / (2 + Z0 / Z1) of the three-phase current."""
    ratio = 3 * rows["break_ka"] / rows["single_phase_break_ka"].where(lambda ka: ka > 0) - 2
    findings.assume(
        "The source's zero-sequence impedance is that which gives the published single-phase break level at",
        rows["node"][ratio > 0],
    )
    return ratio.where(ratio > 0).to_numpy(np.float64)
