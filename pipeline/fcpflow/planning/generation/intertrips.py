"""Generators trip if an outage leaves them to export through a lower voltage and collapse."""

import numpy as np

from fcpflow.network.circuits import branch_ends
from fcpflow.network.model import Flags
from fcpflow.network.sections import Outage
from fcpflow.network.topology import energised, fed_from_above
from fcpflow.planning.security.outages import State, singles
from fcpflow.planning.security.restoration import outage_cases
from fcpflow.planning.setup import Setup


def intertrips(setup: Setup, states: list[State]) -> dict[Outage, Outage]:
    """For each such outage, the transformers that are opened to stop the export."""
    grid, outages = setup.grid, singles(states)
    cases = outage_cases(setup, "peak", outages.out, np.zeros(len(outages.out), dtype=bool))
    from_above = fed_from_above(grid, cases)
    stranded = energised(grid, cases) & ~from_above & from_above[0]
    generates = (grid.nodes.fixed_pu + grid.nodes.load_pu).sum(axis=1).real < 0
    rows = np.flatnonzero((stranded & generates).any(axis=1))
    rows = rows[setup.read(cases.take(rows), "peak", np.zeros(1)).solved_levels == 0]
    outs = {row: tuple(branch for branch in cases.out[row].tolist() if branch >= 0) for row in rows.tolist()}
    return {
        out: tuple(b for b in _leaving(setup, stranded[row]) if b not in out) for row, out in outs.items()
    }


def _leaving(setup: Setup, stranded: Flags) -> list[int]:
    branch, node = branch_ends(setup.grid)
    return [int(one) for one in np.intersect1d(branch[stranded[node]], branch[~stranded[node]])]
