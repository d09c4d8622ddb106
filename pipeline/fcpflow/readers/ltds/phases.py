"""Open points that the vector groups give away: no loop can be closed across a difference in phase."""

from collections import defaultdict

import numpy as np
import pandas as pd

from fcpflow.network.model import Flags
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.supply import Supply
from fcpflow.readers.ltds.transformers import vector_groups


class _Phases:
    """Sets of joined nodes, with each node's lag behind its set's first."""

    def __init__(self) -> None:
        self._place: dict[str, tuple[str, float]] = {}
        self._members: dict[str, list[str]] = defaultdict(list)

    def join(self, first: str, second: str, lag_degree: float) -> bool:
        """False, and no change, if they are already joined at another angle."""
        (kept, lead), (moved, lag) = self._of(first), self._of(second)
        turn = lead + lag_degree - lag
        if kept == moved:
            return turn % 360 == 0
        if len(self._members[kept]) < len(self._members[moved]):
            kept, moved, turn = moved, kept, -turn
        for node in self._members.pop(moved):
            self._place[node] = kept, self._place[node][1] + turn
            self._members[kept].append(node)
        return True

    def _of(self, node: str) -> tuple[str, float]:
        if node not in self._place:
            self._place[node], self._members[node] = (node, 0.0), [node]
        return self._place[node]


def out_of_phase(circuits: pd.DataFrame, units: pd.DataFrame, supply: Supply) -> Flags:
    """[circuit] Transformers and busbars are joined first, and circuits between two BSPs last."""
    phases = _Phases()
    shifts = vector_groups(units.assign(name=units["label"]), 1, Findings())[1][:, 0]
    section: dict[tuple[str, float], str] = {}
    rows = units[["hv_node", "lv_node", "lv_substation", "low_kv"]].to_numpy()
    for (high, low, site, kv), shift in zip(rows, shifts, strict=True):
        phases.join(high, low, shift)
        phases.join(section.setdefault((site, kv), low), low, 0)
    for source in supply.sources:
        phases.join(supply.sources[0], source, 0)
    ends = circuits[["from_node", "to_node"]].to_numpy()
    rank = {node: n for n, node in enumerate(supply.owner)}  # nearest to the source first
    order = [(supply.bsp[a] != supply.bsp[b], max(rank[a], rank[b]), min(rank[a], rank[b])) for a, b in ends]
    opened = np.zeros(len(ends), dtype=bool)
    for row in sorted(range(len(ends)), key=order.__getitem__):
        opened[row] = not phases.join(ends[row, 0], ends[row, 1], 0)
    return opened
