"""The intact network's series impedances at given taps, without charging, magnetising or phase shifts."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Complexes, Flags, Floats, Grid, Ints


class Series(NamedTuple):
    """Two-ports. Nodes beyond the grid's own are the star points of three-winding transformers."""

    node: Ints  # [n, 2]
    mutual_pu: Complexes  # [n, 2] the negated first-second and second-first admittances
    ratio: Floats  # the first end's voltage over the second's, at no load
    live: Flags  # [node]


def read_series(grid: Grid, tap_multiplier: Floats, live: Flags) -> Series:
    links = grid.links
    kept = (links.branch >= 0) & links.closed & live[links.node].all(axis=1)
    tap, turn = tap_multiplier[kept], np.exp(1j * links.shift_rad[kept])
    two_port = links.admittance_pu[kept] * np.column_stack([tap**2, tap / turn, tap * turn, tap**0])
    node, table = links.node[kept], grid.branches.table[links.branch[kept]]
    three = table == "trafo3w"
    ratio = np.where(table == "trafo", np.sqrt(abs(two_port[:, 3] / two_port[:, 0])), 1.0)
    legs, leg_pu, leg_ratio = _stars(node[three], links.terminal[kept][three], two_port[three], len(live))
    return Series(
        np.vstack([node[~three], legs]),
        np.vstack([-two_port[~three, 1:3], np.column_stack([leg_pu, leg_pu])]),
        np.concatenate([ratio[~three], leg_ratio]),
        np.concatenate([live, np.ones(len(legs) // 3, bool)]),
    )


def _stars(node: Ints, terminal: Ints, two_port: Complexes, first: int) -> tuple[Ints, Complexes, Floats]:
    """Put back each star point, because a change of frequency acts on the windings, not on their mesh."""
    count = len(node) // 3
    unit = np.repeat(np.arange(count), 3)[:, None]
    matrix, ends = np.zeros((count, 3, 3), complex), np.zeros((count, 3), np.int64)
    np.add.at(matrix, (unit, terminal[:, [0, 0, 1, 1]], terminal[:, [0, 1, 0, 1]]), two_port)
    ends[unit, terminal] = node
    no_load = np.ones((count, 3))
    no_load[:, 1:] = abs(np.linalg.solve(matrix[:, 1:, 1:], matrix[:, 1:, :1]))[:, :, 0]
    one, other = [1, 0, 0], [2, 2, 1]  # the pair opposite each winding
    mesh = -matrix[:, one, other] * no_load[:, one] * no_load[:, other]
    leg = (mesh[:, one] * mesh[:, other]).sum(axis=1, keepdims=True) / mesh
    return np.column_stack([ends.ravel(), first + unit.ravel()]), (leg / no_load).ravel(), no_load.ravel()


def at_frequency(admittance_pu: Complexes, share: float) -> Complexes:
    """Admittances with their reactance multiplied by `share`. Zero stays zero."""
    some = admittance_pu != 0
    impedance = 1 / np.where(some, admittance_pu, 1)
    return np.where(some, 1 / (impedance.real + 1j * share * impedance.imag), 0)
