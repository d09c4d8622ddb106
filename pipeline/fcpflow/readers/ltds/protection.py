"""What trips together: everything between one breaker and the next."""

import numpy as np
import pandas as pd

from fcpflow.network.model import Flags, Ints
from fcpflow.network.tables import components
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.free_names import UNIT_NODE
from fcpflow.readers.ltds.wiring import Wiring

_BREAKING = ["breaker", "coupler"]


def label_circuits(wiring: Wiring, sources: Ints, customers: Ints, findings: Findings) -> None:
    """Give every line and transformer a `circuit`: the name of one of the branches that trip with it."""
    links = wiring.links
    boundary = (links["kind"].isin(_BREAKING) | ~links["closed"]).to_numpy()
    joint = wiring.parts(~boundary & ~wiring.is_line)  # nodes that nothing can part
    lines = links[wiring.is_line]
    branch, node = _terminals(wiring)
    names = np.concatenate([wiring.two_winding["name"], wiring.three_winding["name"], lines["name"]])
    busbar = _busbars(wiring, joint, joint[node], sources, customers, findings)
    tripping = ~busbar[joint[node]]
    zone = components(len(names) + len(joint), branch[tripping], len(names) + joint[node[tripping]])
    first = pd.Series(names, dtype=object).groupby(zone[: len(names)]).first()
    label = first.reindex(zone, fill_value="").to_numpy()
    two, three, of_line, of_joint = np.split(
        label, np.cumsum([len(wiring.two_winding), len(wiring.three_winding), len(lines)])
    )
    wiring.two_winding["circuit"], wiring.three_winding["circuit"] = two, three
    links["circuit"] = pd.Series(of_line, index=lines.index, dtype=object)
    _note_shared_trips(wiring, findings)
    _add_trip_links(
        wiring,
        boundary,
        joint,
        of_joint,
        wiring.marked(joint[node]),
        wiring.marked(joint[customers]),
        sources,
        findings,
    )


def _terminals(wiring: Wiring) -> tuple[Ints, Ints]:
    """The branch and node of each end, counting two-winding units, then three-winding units, then lines."""
    branches, nodes, count = [], [], 0
    for rows in (wiring.two_winding, wiring.three_winding, wiring.links[wiring.is_line]):
        for column in (column for column in rows.columns if column.endswith("_bus")):
            branches.append(count + np.arange(len(rows)))
            nodes.append(rows[column].to_numpy(np.int64))
        count += len(rows)
    return np.concatenate(branches), np.concatenate(nodes)


def _busbars(
    wiring: Wiring, joint: Ints, terminals: Ints, sources: Ints, customers: Ints, findings: Findings
) -> Flags:
    """[joint] whether each of its branches is taken to have a breaker, though none is published."""
    part = wiring.parts(transformers=True)
    published = wiring.marked(part[wiring.ends[0][wiring.links["kind"].to_numpy() == "breaker"]])[part]
    high, low = wiring.windings
    count = np.bincount(terminals, minlength=len(joint))
    # With breakers at a banked transformer, its neighbour would be fed backwards through it in an outage.
    banked = wiring.marked(joint[wiring.nodes["code"].str.contains(UNIT_NODE).to_numpy(bool)])
    sections = np.concatenate(wiring.ends)[np.tile(wiring.links["kind"].to_numpy() == "coupler", 2)]
    busy = (count > 3) | ((count == 3) & wiring.marked(joint[high]) & ~banked)
    guessed = (busy | wiring.marked(joint[np.r_[low, customers, sections]])) & wiring.marked(
        joint[~published]
    )
    if guessed.any():
        findings.assume(
            "Where no breakers are published, circuits run through joints and three-way tees, "
            "and every other node has a breaker on each branch"
        )
    return np.asarray(guessed | wiring.marked(joint[sources]))


def _note_shared_trips(wiring: Wiring, findings: Findings) -> None:
    units = wiring.two_winding
    units = units.assign(
        busbar=wiring.parts(~wiring.is_line & wiring.links["closed"].to_numpy())[units["lv_bus"]]
    )
    findings.warn(
        "Transformers on one busbar trip together, as no breaker lies between them. "
        "If a disconnector there runs open, add it to ltds.open_points",
        units["name"][units.duplicated(["busbar", "circuit"], keep=False)],
        topic="shared-trips",
    )


def _add_trip_links(
    wiring: Wiring,
    boundary: Flags,
    joint: Ints,
    circuit: Ints,
    has_branch: Flags,
    has_customer: Flags,
    sources: Ints,
    findings: Findings,
) -> None:
    """An outage removes branches only, so power could still cross a faulted busbar from breaker to breaker.

    Each breaker of such a busbar is put behind a link that trips with the circuit.
    """
    first, second = (joint[end] for end in wiring.ends)
    boundary = boundary & (first != second)
    breakers = np.bincount(np.r_[first[boundary], second[boundary]], minlength=len(joint))
    leads_on = has_branch | has_customer | wiring.marked(joint[sources]) | (breakers > 1)
    useful = boundary & leads_on[first] & leads_on[second]
    ways = np.bincount(np.r_[first[useful], second[useful]], minlength=len(joint)) + has_customer
    crossed = (ways > 1) & (circuit != "")
    code, names, at = wiring.nodes["code"].to_numpy(), wiring.links["name"].to_numpy(), []
    for end, nodes in zip(("from_bus", "to_bus"), wiring.ends, strict=True):
        links = np.flatnonzero(useful & crossed[joint[nodes]])
        codes = [f"{names[link]} trip at {code[nodes[link]]}" for link in links]
        wiring.interpose(
            links, end, codes, name=codes, kind="trip", closed=True, circuit=circuit[joint[nodes[links]]]
        )
        at += list(code[nodes[links]])
    findings.assume(
        "Links of next to no impedance are added, to isolate these nodes with their circuit",
        sorted(at),
    )
