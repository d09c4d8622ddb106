"""Nodes, and the circuits, switches and transformers between them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.tables import components
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import WINDINGS
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import distinct, is_one_of, site_keys
from fcpflow.readers.tables import header_key

_ENDS = {"circuits": ("from", "to"), "two_winding": ("hv", "lv"), "three_winding": WINDINGS}
_WINDING_TOLERANCE = 0.1


@dataclass
class Wiring:
    """Branch rows gain a column such as `hv_bus` for each end: a position in `nodes`."""

    nodes: pd.DataFrame  # code, kv, gsp, substation
    links: pd.DataFrame  # table 1, with name, closed, and kind: line, breaker, switch or coupler
    two_winding: pd.DataFrame
    three_winding: pd.DataFrame

    @property
    def ends(self) -> tuple[Ints, Ints]:
        return np.array(self.links["from_bus"], np.int64), np.array(self.links["to_bus"], np.int64)

    @property
    def is_line(self) -> Flags:
        return np.asarray(self.links["kind"].to_numpy() == "line")

    @property
    def windings(self) -> tuple[Ints, Ints]:
        """The HV node and the secondary node of every secondary winding."""
        two, three = self.two_winding, self.three_winding
        high = np.concatenate([two["hv_bus"], three["hv_bus"], three["hv_bus"]])
        return high, np.concatenate([two["lv_bus"], three["mv_bus"], three["lv_bus"]])

    def find(self, codes: Any) -> Ints:
        """-1 for an unknown code."""
        return np.asarray(pd.Index(self.nodes["code"]).get_indexer(pd.Index(codes, dtype=object)), np.int64)

    def marked(self, nodes: Any) -> Flags:
        return np.bincount(np.asarray(nodes, dtype=np.int64), minlength=len(self.nodes)) > 0

    def parts(self, links: Flags | None = None, transformers: bool = False) -> Ints:
        """[node] its connected part, through these links or else all."""
        first, second = (end if links is None else end[links] for end in self.ends)
        if transformers:
            first, second = np.hstack([(first, second), self.windings])
        return components(len(self.nodes), first, second)

    def nearest(self, starts: Ints) -> tuple[Floats, Ints]:
        """[node] the km to the nearest start at its voltage, and that start, or a negative number."""
        if not len(starts):
            return np.full(len(self.nodes), np.inf), np.full(len(self.nodes), -1)
        km = np.where(self.is_line, self.links["length_km"].fillna(1.0), 0.0) + 1e-6
        edges = pd.Series(km).groupby(list(self.ends)).min()
        ends = [edges.index.get_level_values(end).to_numpy(np.int32) for end in (0, 1)]
        graph = coo_array((edges.to_numpy(), ends), shape=(len(self.nodes),) * 2).tocsr()
        km, _, start = dijkstra(graph, False, np.unique(starts), return_predecessors=True, min_only=True)
        return km, start.astype(np.int64)

    def interpose(self, links: Ints, end: str, codes: list[str], **switch: Any) -> None:
        """Put a new node and a new switch between one end of each link and its node."""
        if not len(links):
            return
        old = self.links[end].to_numpy(np.int64)[links]
        new = len(self.nodes) + np.arange(len(links))
        added = self.nodes.iloc[old][["kv", "gsp"]].assign(code=codes, name=codes, principal_busbar=False)
        self.nodes = pd.concat([self.nodes, added], ignore_index=True)
        self.links.loc[links, end] = new
        self.add_links(pd.DataFrame({"from_bus": old, "to_bus": new, **switch}))

    def add_links(self, rows: pd.DataFrame) -> None:
        if len(rows):
            self.links = pd.concat([self.links, rows.assign(bsp="", gsp="")], ignore_index=True)


def wire(tables: Tables, findings: Findings) -> Wiring:
    """Rows are sorted, so that names and positions do not depend on the order of the file."""
    nodes = _nodes(tables, findings)
    codes = pd.Index(nodes["code"])
    frames = []
    for kind, ends in _ENDS.items():
        rows = tables.rows[kind]
        rows = rows.assign(**{f"{end}_bus": codes.get_indexer(pd.Index(rows[f"{end}_node"])) for end in ends})
        buses = [f"{end}_bus" for end in ends]
        looped = rows[buses[0]] == rows[buses[-1]]
        findings.warn("Rows that join a node to itself are left out", rows[f"{ends[0]}_node"][looped])
        _warn_of_repeats(rows[~looped], ends, tables, findings)
        order = [*buses, *(column for column in rows.columns if column[:2] in ("x", "x_", "r"))]
        frames.append(rows[~looped].sort_values(order).reset_index(drop=True))
    wiring = Wiring(nodes, *frames)
    _classify_links(wiring.links, tables, findings)
    _add_couplers(wiring, tables, findings)
    wiring.links["name"] = pd.Series(distinct(wiring.links["name"]), dtype=object)
    return wiring


def _warn_of_repeats(rows: pd.DataFrame, ends: tuple[str, ...], tables: Tables, findings: Findings) -> None:
    """Twin circuits may really be alike in every cell, so both are kept."""
    repeated = rows.drop(columns=["source", "row", "status"]).duplicated()
    if "equipment" in rows:
        words = tables.layout.words
        repeated &= ~is_one_of(rows["equipment"], [*words.breakers, *words.switches])
    findings.warn(
        "Rows repeat an earlier row, and are counted as plant in parallel. "
        "If they were pasted twice, headroom is overstated",
        (
            f"{' to '.join(row[f'{end}_node'] for end in ends)} ({Path(row['source']).name} row {row['row']})"
            for row in rows[repeated].to_dict("records")
        ),
    )


def _nodes(tables: Tables, findings: Findings) -> pd.DataFrame:
    mentions = []
    for kind, ends in _ENDS.items():
        for end in ends:
            kv = "kv" if kind == "circuits" else f"{end}_kv"
            names = {f"{end}_node": "code", kv: "kv", f"{end}_substation": "substation"}
            rows = tables.rows[kind][["source", "row", "gsp", *names]].rename(columns=names)
            rows["kv"] = tables.layout.units.nominal(rows["kv"])
            slack = 1e-3 if kind == "circuits" else _WINDING_TOLERANCE
            mentions.append(rows.assign(header=tables.layout.headers(kind).get(kv, kv), slack=slack))
    every = pd.concat(mentions, ignore_index=True)
    nodes = every.drop_duplicates("code").set_index("code").sort_index()
    usual = every["code"].map(nodes["kv"])
    for row in every.assign(usual=usual)[abs(every["kv"] / usual - 1) > every["slack"]].to_dict("records"):
        findings.faults.append(
            f"{row['source']}: row {row['row']}, column '{row['header']}': "
            f"{row['code']} is at {row['kv']:g} kV here, but at {row['usual']:g} kV in another row"
        )
    # Demand rows use the transformer tables' names, which come last.
    named = every[every["substation"] != ""].drop_duplicates("code", keep="last").set_index("code")
    nodes["substation"] = named["substation"].reindex(nodes.index, fill_value="")
    return nodes[["kv", "gsp", "substation"]].reset_index()


def _classify_links(links: pd.DataFrame, tables: Tables, findings: Findings) -> None:
    words = tables.layout.words
    links["name"] = links["from_node"] + " to " + links["to_node"]
    links["closed"] = True
    breaker, switch = (is_one_of(links["equipment"], kind) for kind in (words.breakers, words.switches))
    solid = ~breaker & ~switch & (links["x"] == 0) & (links["r"].fillna(0) == 0)
    links["kind"] = np.select([breaker, switch | solid], ["breaker", "switch"], "line").astype(object)
    findings.assume("Circuits of no impedance are closed switches, and are not watched", links["name"][solid])


def at_gsp(places: pd.DataFrame, tables: Tables) -> "pd.Series[bool]":
    """Whether each row's substation has the name of its GSP."""
    site, gsp = (site_keys(places[column], tables.layout.words) for column in ("substation", "gsp"))
    return (site == gsp) & (site != "")


def _add_couplers(wiring: Wiring, tables: Tables, findings: Findings) -> None:
    """Where no switches are published, the sections of a substation's busbar appear as separate nodes."""
    if (wiring.links["kind"] == "breaker").any():
        return
    nodes = wiring.nodes.assign(part=wiring.parts(~wiring.is_line), bus=np.arange(len(wiring.nodes)))
    is_top = nodes["kv"] == nodes["kv"].groupby(nodes["gsp"]).transform("max")
    busbar = wiring.marked(wiring.windings[1]) | (at_gsp(nodes, tables) & is_top)
    bars = nodes[busbar & (nodes["substation"] != "")].drop_duplicates("part")
    site = bars.groupby([bars["gsp"], bars["substation"].map(header_key), bars["kv"]])["bus"]
    pairs = pd.DataFrame({"from_bus": site.shift(), "to_bus": bars["bus"]}).dropna().astype(np.int64)
    code = nodes["code"].to_numpy()
    names = code[pairs["from_bus"]] + " to " + code[pairs["to_bus"]]
    wiring.add_links(pairs.assign(name=names, kind="coupler", closed=True))
    findings.assume("Bus couplers are not published, so one is added between sections of a busbar", names)
