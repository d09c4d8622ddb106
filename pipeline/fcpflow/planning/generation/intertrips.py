"""Generators trip if an outage leaves them to export through a lower voltage, and it cannot be solved."""

import numpy as np

from fcpflow.network.topology import energised, fed_from_above
from fcpflow.planning.security.outages import State, singles
from fcpflow.planning.security.restoration import outage_cases
from fcpflow.planning.setup import Setup


def by_intertrip(setup: Setup, states: list[State]) -> dict[tuple[int, ...], list[State]]:
    """The outages, by the nodes whose generators trip in them. Most trip none, and those come first."""
    grid, states = setup.grid, list(dict.fromkeys(states))
    cases = outage_cases(setup, "peak", singles(states).out, np.zeros(len(states) + 1, dtype=bool))
    from_above = fed_from_above(grid, cases)
    generates = grid.nodes.fixed_pu[:, 0].real < 0
    tripping = energised(grid, cases) & ~from_above & from_above[0] & generates
    rows = np.flatnonzero(tripping.any(axis=1))
    tripping[rows[setup.giving_up.read(cases.take(rows), "peak", np.zeros(1)).solved_levels > 0]] = False
    found: dict[tuple[int, ...], list[State]] = {(): []}
    for state, nodes in zip(states, tripping[1:], strict=True):
        found.setdefault(tuple(np.flatnonzero(nodes).tolist()), []).append(state)
    return found
