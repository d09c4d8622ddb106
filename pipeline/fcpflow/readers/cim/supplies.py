"""Which plant is a source: it gives whatever power its part of the network needs."""

from collections import defaultdict

from fcpflow.readers.cim.controls import is_controlled
from fcpflow.readers.cim.draft import Draft
from fcpflow.readers.cim.model import Item

_GRID, _REFERENCE_MACHINE, _IDLE_GRID, _EQUIVALENT, _ANGLE_REFERENCE = range(5)
_KINDS = ("ExternalNetworkInjection", "SynchronousMachine", "EquivalentInjection", "EnergySource")


def choose_sources(draft: Draft) -> None:
    """Each island takes the plant with the best claim. All grid infeeds tie, whatever their priority."""
    claims: dict[int, list[tuple[tuple[float, ...], Item]]] = defaultdict(list)
    references = {island.text("AngleRefTopologicalNode") for island in draft.model.all("TopologicalIsland")}
    for item in draft.model.all(*_KINDS):
        with draft.gathering_faults():
            row = draft.place(item)
            if (claim := _claim(item, draft.kv(row["bus"]), references)) and row["in_service"]:
                claims[draft.islands[row["bus"]]].append((claim, item))
    for found in claims.values():
        best = min(claim for claim, _ in found)
        chosen = [item for claim, item in found if claim == best]
        if chosen[0].kind == "SynchronousMachine":
            chosen = chosen[:1]
            draft.warn("Generators that are the source have no limit on their output", chosen[0].name)
        elif best[0] != _GRID:
            text = "Equivalents are sources where nothing else feeds their part of the network"
            draft.assume(text, *(item.name for item in chosen))
        if len(chosen) > 1:
            text = "Sources in parallel share load by their SV angles, or at equal angles if there are none"
            draft.assume(text, *(item.name for item in chosen))
        draft.sources.update(item.key for item in chosen)


def _claim(item: Item, kv: float, references: set[str]) -> tuple[float, ...]:
    """The lowest wins. Empty for plant that cannot be a source."""
    priority = item.number("referencePriority", 0.0)
    if item.kind == "ExternalNetworkInjection":
        holds_voltage = is_controlled(item) and item.link("RegulatingControl").choice("mode") == "voltage"
        return (_GRID,) if priority > 0 or holds_voltage else (_IDLE_GRID, -kv)
    if item.kind == "SynchronousMachine" and priority > 0:
        return _REFERENCE_MACHINE, priority
    if item.flag("regulationStatus") or item.number("voltageMagnitude", 0.0) > 0:
        return _EQUIVALENT, -kv
    [terminal] = item.terminals
    node = terminal.link("TopologicalNode") or terminal.link("ConnectivityNode").link("TopologicalNode")
    return (_ANGLE_REFERENCE,) if node and node.key in references else ()
