"""Table 5, whose rows name a substation but seldom a node."""

from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import distinct, is_one_of, site_keys
from fcpflow.readers.ltds.wiring import Wiring
from fcpflow.readers.tables import header_key


class _Site(NamedTuple):
    key: str
    bsp: str
    kv: float
    bus: int
    name: str
    entry: int  # its row of the demand table, or -1


class _Sites:
    """Named busbars, by their whole name and by each run of its first words."""

    def __init__(self, demand: pd.DataFrame, wiring: Wiring, tables: Tables) -> None:
        self._named: dict[tuple[str, str], list[_Site]] = defaultdict(list)
        self._starting: dict[tuple[str, str], list[_Site]] = defaultdict(list)
        nodes = wiring.nodes[wiring.nodes["substation"] != ""]
        nodes = nodes.assign(name=nodes["substation"], bsp="", bus=nodes.index, entry=-1)
        columns = ["gsp", "name", "bsp", "bus", "entry"]
        self._shared: dict[int, list[int]] = defaultdict(list)
        for entry, bus in demand.loc[~demand["summary"], ["entry", "bus"]].to_numpy():
            self._shared[entry].append(bus)
        rows = pd.concat([demand.sort_values("removed", kind="stable")[columns], nodes[columns]])
        keys, bsps = (site_keys(rows[column], tables.layout.words) for column in ("name", "bsp"))
        kv = wiring.nodes["kv"].to_numpy()[rows["bus"]]
        for gsp, *values in zip(
            rows["gsp"], keys, bsps, kv, rows["bus"], rows["name"], rows["entry"], strict=True
        ):
            site = _Site(*values)
            self._named[gsp, site.key].append(site)
            for start in _starts(site.key):
                self._starting[gsp, start].append(site)

    def buses(self, site: _Site) -> list[int]:
        """Every node of the site's demand row."""
        return self._shared.get(site.entry, [site.bus])

    def match(self, gsp: str, key: str, bsp: str, kv: float) -> _Site | None:
        """The same name; else the only one that it starts, or that starts it."""
        choices = [self._named[gsp, key], self._starting[gsp, key]]
        for sites in choices + [self._named[gsp, start] for start in _starts(key)]:
            if fitting := [site for site in sites if not abs(site.kv - kv) > 0.1 * kv]:
                best = min(fitting, key=lambda site: (site.bsp != bsp, site.kv))
                return best if len({site.key for site in fitting}) == 1 else None
        return None


def _starts(key: str) -> list[str]:
    words = key.split()[:12]
    return [" ".join(words[:count]) for count in range(len(words) - 1, 0, -1)]


def place_generation(
    wiring: Wiring, tables: Tables, demand: pd.DataFrame, findings: Findings
) -> pd.DataFrame:
    """The columns of the `sgen` table."""
    rows, words = tables.rows["generation"], tables.layout.words
    rows = rows.assign(name=rows["substation"].where(rows["substation"] != "", rows["bsp"]))
    rows["bus"] = _buses(rows, _Sites(demand, wiring, tables), wiring, tables, findings)
    sharing = rows["bus"].map(len)
    findings.assume("Generation at several nodes is shared equally", rows["name"][sharing > 1])
    rows = rows.assign(export_mw=rows["export_mw"] / sharing.astype(float)).explode("bus", ignore_index=True)
    rows["bus"] = rows["bus"].astype(np.int64)
    usable = (rows["bus"] >= 0) & rows["export_mw"].notna()
    findings.warn(
        "Generation that matches no busbar, or has no capacity, is left out",
        map(_describe, rows[~usable].to_dict("records")),
    )
    rows = rows[usable].sort_values(["bus", "technology", "export_mw", "connection"])
    planned = is_one_of(rows["connection"], words.planned).to_numpy()
    usual = {header_key(name): technology for name, technology in words.technologies.items()}
    technology = [usual.get(header_key(name), name) for name in rows["technology"]]
    places = wiring.nodes["name"].to_numpy()[rows["bus"]]
    names = np.array(
        distinct(f"{at} {kind or 'generation'}" for at, kind in zip(places, technology, strict=True)), object
    )
    if len(rows):
        findings.assume(
            "Generation is at its export capacity and unity power factor, on the busbar that its row names"
        )
    findings.assume("Generation that is not yet connected is out of service", names[planned])
    export = rows["export_mw"].to_numpy()
    columns = {"name": names, "bus": rows["bus"].to_numpy(), "p_mw": export, "sn_mva": export}
    return pd.DataFrame(columns).assign(
        technology=np.array(technology, object), planned=planned, in_service=~planned
    )


def _buses(rows: pd.DataFrame, sites: _Sites, wiring: Wiring, tables: Tables, findings: Findings) -> Any:
    keys, bsps = (site_keys(rows[column], tables.layout.words) for column in ("name", "bsp"))
    buses, guesses = [[bus] for bus in wiring.find(rows["node"])], []
    for row, (gsp, name, key, bsp, kv) in enumerate(
        zip(rows["gsp"], rows["name"], keys, bsps, rows["kv"], strict=True)
    ):
        if buses[row][0] < 0 and key and (site := sites.match(gsp, key, bsp, kv)):
            buses[row] = sites.buses(site)
            if site.key != key:
                guesses.append(f"'{name}' at '{site.name}'")
    findings.assume("Generation is placed by part of its name", sorted(guesses), most=30)
    return pd.Series(buses, index=rows.index, dtype=object)


def _describe(row: dict[Any, Any]) -> str:
    return (
        f"{row['name'] or row['node']} ({row['export_mw']:g} MW, {Path(row['source']).name} row {row['row']})"
    )
