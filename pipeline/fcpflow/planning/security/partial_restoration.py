"""How much of the demand that two outages cut off can be picked up through open points, within limits."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fcpflow.network.cases import Cases, closed_links, padded
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.topology import energised
from fcpflow.planning.security.restoration import within_limits
from fcpflow.planning.security.switchings import switchings
from fcpflow.planning.setup import Setup

_HALVINGS = 16


class Ways:
    """To pick up what one pair of outages cuts off. They do not depend on the level of demand."""

    def __init__(self, setup: Setup, case: Cases, dead: Flags) -> None:
        self.off = ~energised(setup.grid, case)[0]
        options = [
            ties for ties in next(switchings(setup, case)) if ties and setup.study.security.restoration
        ]
        # Closing them all stands for splitting the demand between them.
        options += [tuple(sorted(set(sum(options, ()))))] if len(options) > 1 else []
        self.cases = case.take([0] * len(options))._replace(closed=padded(options))
        self.reached = [
            self._nearest_first(setup.grid, closed, dead) for closed in closed_links(setup.grid, self.cases)
        ]

    def _nearest_first(self, grid: Grid, closed: Flags, dead: Flags) -> Ints:
        """The nodes with demand that one way reaches."""
        ends, count = grid.links.node[closed].T.astype(np.int32), len(dead)
        graph = coo_array((np.abs(grid.links.admittance_pu[closed, 1]), tuple(ends)), (count, count)).tocsr()
        graph.data = 1 / graph.data
        away_pu = dijkstra(graph, False, np.flatnonzero(~self.off), min_only=True)
        nodes = np.flatnonzero(dead & np.isfinite(away_pu))
        return np.asarray(nodes[np.argsort(away_pu[nodes], kind="stable")])


class PickUp:
    """For one pair of outages. Demand nearest the open points is switched on first, as an operator would."""

    def __init__(self, setup: Setup, ways: Ways) -> None:
        self._setup, self._off, self._cases, self._ways = setup, ways.off, ways.cases, ways.reached

    def meets(self, wanted_mw: Floats, levels: Floats) -> Flags:
        """[level]"""
        met = np.asarray(wanted_mw <= 0)
        if self._ways and not met.all():
            met[~met] = self._fits(wanted_mw[~met], levels[~met])
        return met

    def most_mw(self, wanted_mw: float, level: float) -> float:
        """Where it cannot meet all that is wanted."""
        low_mw, high_mw = 0.0, wanted_mw
        for _ in range(_HALVINGS if self._ways else 0):
            middle_mw = (low_mw + high_mw) / 2
            fits = self.meets(np.array([middle_mw]), np.array([level]))[0]
            low_mw, high_mw = (middle_mw, high_mw) if fits else (low_mw, middle_mw)
        return low_mw

    def _fits(self, wanted_mw: Floats, levels: Floats) -> Flags:
        """By any way. They are solved side by side."""
        peak_mw = self._setup.peak_mw(levels).clip(min=1e-9)
        enough = np.array([peak_mw[nodes].sum(axis=0) >= wanted_mw for nodes in self._ways])
        if len(tried := np.flatnonzero(enough.any(axis=1))) == 0:
            return np.zeros(len(levels), dtype=bool)
        kept = np.tile(np.where(self._off, 0.0, 1.0), (len(tried), len(levels), 1))
        for own, nodes in zip(kept, (self._ways[way] for way in tried), strict=True):
            share_of_peak = ((wanted_mw - peak_mw[nodes].cumsum(axis=0)) / peak_mw[nodes] + 1).clip(0, 1)
            own[:, nodes] = share_of_peak.T / self._setup.study.demand.maintenance_share
        fits = within_limits(self._setup, "maintenance", self._cases.take(tried), levels, kept)
        return np.asarray((enough[tried] & fits).any(axis=0))
