"""Open points are not published. Find the likely ones, and open them or the study's own."""

from collections import defaultdict

import numpy as np
import pandas as pd
from networkx.utils import UnionFind

from fcpflow.network.model import Flags, Ints
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.wiring import Wiring
from fcpflow.readers.tables import header_key
from fcpflow.settings.ltds import Ltds


def likely_open(wiring: Wiring, sources: Ints) -> Flags:
    """[link] where two BSP groups meet, unless opening it would cut something off."""
    likely = _between_groups(wiring) | _couplers_between_zones(wiring)
    part = wiring.parts(~likely, transformers=True)
    joined = UnionFind()
    joined.union(-1, *part[sources].tolist())
    first, second = (part[end] for end in wiring.ends)
    for link in np.flatnonzero(likely):
        if joined[first[link]] != joined[second[link]]:
            joined.union(first[link], second[link])
            likely[link] = False
    return likely


def _between_groups(wiring: Wiring) -> Flags:
    """A node that rows of two groups share stays with the group that has most there."""
    links = wiring.links
    group = pd.factorize(links["gsp"] + "\n" + links["bsp"].map(header_key).astype(object))[0]
    first, second = wiring.ends
    terminal = wiring.marked(
        np.concatenate([*wiring.windings, first[wiring.is_line], second[wiring.is_line]])
    )
    ends = pd.DataFrame({"node": np.r_[first, second], "link": np.tile(links.index, 2)})
    # A line, or the switch that leads to a line or transformer, is less likely to be open than a coupler.
    ends["weight"] = 1 + 2 * terminal[np.r_[second, first]] + 4 * wiring.is_line[ends["link"]]
    ends["group"] = group[ends["link"]]
    ends = ends[(links["gsp"] + links["bsp"] != "").to_numpy(bool)[ends["link"]]]
    weights = ends.groupby(["node", "group"], as_index=False)[["weight"]].sum()
    owner = weights.sort_values("weight", kind="stable").groupby("node")["group"].last()
    foreign = ends["link"][ends["group"] != ends["node"].map(owner)]
    return np.asarray(links.index.isin(foreign))


def _couplers_between_zones(wiring: Wiring) -> Flags:
    high, low = wiring.windings
    feeding = np.full(len(wiring.nodes), -1)
    feeding[low] = wiring.parts()[high]
    first, second = (feeding[end] for end in wiring.ends)
    distribution = wiring.nodes["kv"].to_numpy()[wiring.ends[0]] < 100
    return np.asarray((wiring.links["kind"].to_numpy() == "coupler") & distribution & (first != second))


def open_links(wiring: Wiring, likely: Flags, settings: Ltds, findings: Findings) -> None:
    names = wiring.links["name"]
    listed = _named(wiring, settings.open_points, findings)
    assumed = likely & ~listed & settings.opens_likely
    opened = listed | assumed
    findings.assume("The tables mark no open points. Every switch is closed unless a note names it as open")
    findings.assume("These are open, as ltds.open_points says", names[listed], most=60)
    findings.assume(
        "These are taken to be open, because two BSP groups meet there. To overrule this, list the real open "
        "points in ltds.open_points and leave ltds.open_likely unset, or set it to false to close them all",
        names[assumed],
        most=len(names),
        topic="open-points",
    )
    findings.warn(
        "Likely open points are closed, so the groups either side run in parallel as one, which may flatter "
        "their security. Set ltds.open_likely = true, or list the real ones in ltds.open_points",
        names[likely & ~opened & _still_joined(wiring, opened)],
        most=60,
    )
    lines = np.flatnonzero(opened & wiring.is_line)
    wiring.links["closed"] = ~opened | wiring.is_line
    wiring.links["assumed_open"] = assumed & ~wiring.is_line
    codes = [f"{name} open end" for name in names.iloc[lines]]
    wiring.interpose(
        lines, "from_bus", codes, name=codes, kind="switch", closed=False, assumed_open=assumed[lines]
    )


def _still_joined(wiring: Wiring, opened: Flags) -> Flags:
    """Whether a link's zone still has rows of more than one group, or the link is an added coupler."""
    links = wiring.links
    zone = wiring.parts(~opened)[wiring.ends[0]]
    group = (links["gsp"] + links["bsp"]).str.casefold().where(~opened)
    return np.asarray((group.groupby(zone).transform("nunique") > 1) | (links["kind"] == "coupler"))


def _named(wiring: Wiring, wanted: list[str], findings: Findings) -> Flags:
    opened = np.zeros(len(wiring.links), dtype=bool)
    if not wanted:
        return opened
    code = wiring.nodes["code"].to_numpy()
    by_name = defaultdict(list)
    for link, (name, first, second) in enumerate(zip(wiring.links["name"], *wiring.ends, strict=True)):
        for text in {name.upper(), f"{code[first]} TO {code[second]}", f"{code[second]} TO {code[first]}"}:
            by_name[text].append(link)
    for name in wanted:
        found = by_name[" ".join(name.upper().split())]
        opened[found] = True
        if not found:
            findings.faults.append(
                f"ltds.open_points: '{name}' is no switch or circuit; write it as 'NODE1 to NODE2'"
            )
    return opened
