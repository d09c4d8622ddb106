"""Buses: connectivity nodes where the model has them, and topological nodes elsewhere."""

from cmath import rect
from collections import Counter, defaultdict
from math import radians

from networkx.utils import UnionFind

from fcpflow.errors import InputError, listing
from fcpflow.network.checks import SAME_LEVEL
from fcpflow.readers.cim.branches import SWITCHES
from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.cim.model import Item

_NODES = ("ConnectivityNode", "TopologicalNode")


def add_buses(draft: Draft, kinds: set[str]) -> None:
    """One for each node that plant of these classes stands on."""
    terminals = [t for t in draft.model.all("Terminal") if t.link("ConductingEquipment").kind in kinds]
    on_node = _terminals_by_node(terminals)
    for node, own in on_node.items():
        with draft.gathering_faults():
            level = _voltage_level(node) or _voltage_level(node.link("TopologicalNode"))
            row = {"name": node.name, "origin_id": node.key, "type": "b", "in_service": True}
            row["substation"] = level.link("Substation").fields.get("name")
            bus = draft.add("bus", vn_kv=_nominal_kv(node, level, own), **row)
            draft.bus_at |= dict.fromkeys((terminal.key for terminal in own), bus)
            solved_on = node.link("TopologicalNode") or own[0].link("TopologicalNode") or node
            for solved in solved_on.linked_by("TopologicalNode", "SvVoltage"):
                if (kv := solved.number("v", 0.0)) > 0:
                    draft.solved_kv[bus] = rect(kv, radians(solved.number("angle", 0.0)))
    draft.raise_faults()
    _share_voltages(draft)


def _terminals_by_node(terminals: list[Item]) -> dict[Item, list[Item]]:
    # Where a bus-branch model meets a node-breaker one, only the topological node is common to both.
    coarse = {t.link("TopologicalNode") for t in terminals if not t.link("ConnectivityNode")}
    on_node, lost, loose = defaultdict(list), list[Item](), list[Item]()
    for terminal in terminals:
        fine = terminal.link("ConnectivityNode")
        whole = terminal.link("TopologicalNode") or fine.link("TopologicalNode")
        if node := whole if whole and whole in coarse else fine:
            on_node[node].append(terminal)
        else:
            (lost if any(map(terminal.text, _NODES)) else loose).append(terminal.link("ConductingEquipment"))
    faults = []
    if lost:
        names = listing(dict.fromkeys(item.name for item in lost))
        faults.append(f"no file defines the nodes of {names}; add the boundary files (EQ_BD and TP_BD)")
    if loose:
        names = listing(dict.fromkeys(item.name for item in loose))
        faults.append(f"no node is given for {names}; add the topology (TP) profile")
    if faults or not on_node:
        raise InputError(faults or "the equipment (EQ) profile holds no connected plant")
    return on_node


def _voltage_level(node: Item) -> Item:
    container = node.link("ConnectivityNodeContainer")
    return container.link("VoltageLevel") or container


def _nominal_kv(node: Item, level: Item, terminals: list[Item]) -> float:
    """0 where nothing at the node says."""
    holders = [node, level, node.link("TopologicalNode")]
    for terminal in terminals:
        holders += terminal.linked_by("Terminal", "PowerTransformerEnd") or [
            terminal.link("ConductingEquipment")
        ]
    bases = [base for holder in holders if (base := holder.link("BaseVoltage"))]
    return bases[0].positive("nominalVoltage") if bases else 0.0


def _share_voltages(draft: Draft) -> None:
    """pandapower would put an ideal transformer in a line whose ends are labelled differently."""
    buses, levels = draft.rows["bus"], UnionFind(range(len(draft.rows["bus"])))
    for item in draft.model.all("ACLineSegment", "SeriesCompensator", *SWITCHES):
        with draft.gathering_faults():
            ends = [draft.bus(terminal) for terminal in draft.ends(item, 2)]
            low, high = sorted(map(draft.kv, ends))
            if high > SAME_LEVEL * low > 0:
                raise item.fault(f"it joins {high:g} kV to {low:g} kV")
            levels.union(*ends)
    draft.raise_faults()
    unknown = []
    for level in map(sorted, levels.to_sets()):
        counts = Counter(filter(None, map(draft.kv, level)))
        kv = max(counts, key=lambda kv: (counts[kv], kv), default=0.0)
        for n, bus in ((n, buses[n]) for n in level):
            if not kv:
                unknown.append(bus["name"])
            elif bus["vn_kv"] not in (0, kv):
                draft.labelled_kv[n] = bus["vn_kv"]
                text = "Buses joined by lines or switches take their commonest nominal voltage"
                draft.assume(text, f"{bus['name']} ({bus['vn_kv']:g} to {kv:g} kV)")
            bus["vn_kv"] = kv
    if unknown:
        raise InputError(f"has no base voltage for {listing(unknown)}; add the boundary files")
