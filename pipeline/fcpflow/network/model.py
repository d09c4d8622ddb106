"""The array form of a supply area, and its groups. Per-unit values are on `BASE_MVA`."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.rows import Tables

BASE_MVA = 100.0
# A closed open point is a link this small, so that closing it leaves the matrix pattern alone.
TIE_IMPEDANCE_PU = 1e-6
TIE_RX_RATIO = 2.0  # pandapower's default for a switch with impedance
# A switch with no more impedance than this is part of a busbar: 50 MVA through it drops 0.05%.
NEGLIGIBLE_PU = 1e-3
# Given to a rated switch: too small to move a result, and enough for its current to be read.
SENSING_PU = 2e-6
NORMAL, EMERGENCY, SUMMER = range(3)

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
Array = NDArray[Any]


class Buses(NamedTuple):
    """The rows of `net.bus`, in order."""

    label: Ints  # pandapower's index
    name: Array
    kv: Floats
    node: Ints  # buses joined by closed switches share a node
    customer: Flags  # has load or generation
    occupied: Flags  # has any element other than branches
    demand_mva: Complexes  # [bus, 3] at today's peak, in the parts of Nodes.load_pu


class Nodes(NamedTuple):
    """Electrical nodes. Power columns are the constant-power, -current and -impedance parts."""

    load_pu: Complexes  # [node, 3] demand at today's peak; it grows, and falls for maintenance
    fixed_pu: Complexes  # [node, 3] all else drawn: wards and shunts, less generation
    source_pu: Complexes  # the voltage of a grid supply, else 0
    held_pu: Floats  # the voltage that generators hold, else 0
    q_min_pu: Floats
    q_max_pu: Floats
    transfer_mw: Floats


class Branches(NamedTuple):
    """What can be outaged and watched: lines, transformers, impedances, switches with impedance."""

    table: Array
    label: Ints
    name: Array
    bus: Ints  # [branch, 3] positions in Buses, from or HV end first; -1 for no third winding
    circuit_label: Array  # "" where the model gives none
    rating_mva: Floats  # NaN where unrated
    loading_per_pu: Floats  # [rating set, branch, 3] percent loading per unit current; 0 if unrated
    plate_mva: Floats  # its own rating. The two above are lowered to those of the switches at its ends.
    weak_switch: Ints  # [branch, 3] the label of a switch that lowers a rating at that end, else -1


class Links(NamedTuple):
    """Two-ports: one for most branches, three for a three-winding transformer, one for an open point.

    A regulating tap is always at the first end. It multiplies that end's voltage and current by
    `tap_gain * ratio ** tap_power`, where `ratio` is its regulator's.
    """

    node: Ints  # [link, 2]
    admittance_pu: Complexes  # [link, 4] first-first, first-second, second-first, second-second
    shift_rad: Floats  # how far the second end lags the first at no load
    branch: Ints  # ascending, then -1 for each extended ward and open point
    terminal: Ints  # [link, 2] which of the branch's terminals each end is
    closed: Flags  # in the intact network
    regulator: Ints  # -1 where there is no regulating tap
    tap_gain: Floats
    tap_power: Ints  # -1 for a tap on the supply side, 1 on the regulated side
    tap_neutral: Floats  # a winding has 1 + tap_step * (position - tap_neutral) of its rated turns,
    tap_step: Floats  # which is the inverse of the multiplier above


class Regulators(NamedTuple):
    """The transformers that hold one node's voltage. They share an off-nominal ratio, supply over load."""

    node: Ints
    target_pu: Floats
    ratio_min: Floats
    ratio_max: Floats
    ratio_start: Floats  # from the model's tap position; kept if fed backwards in the intact network
    feed: Ints  # [n, 3] regulator, a link of one of its transformers, that transformer's supply node


class Ties(NamedTuple):
    """Open points: open bus-bus switches between different nodes."""

    label: Ints
    name: Array
    link: Ints


@dataclass(frozen=True)
class Grid:
    """A prepared pandapower network and its arrays. Neither is ever changed."""

    tables: Tables
    buses: Buses
    nodes: Nodes
    branches: Branches
    links: Links
    regulators: Regulators
    ties: Ties

    @property
    def net(self) -> pandapowerNet:
        return self.tables.net

    @cached_property
    def derived(self) -> dict[Any, Any]:
        """Kept here by `per_grid`."""
        return {}


@dataclass(frozen=True)
class Group:
    name: str
    parent: str | None
    kv: float
    busbar: int  # pandapower's index of the principal busbar
    demand_mw: float  # in and below the group, before generation
    demand_mvar: float

    @property
    def demand_mva(self) -> float:
        return abs(complex(self.demand_mw, self.demand_mvar))


@dataclass(frozen=True)
class SupplyArea:
    """A connected network, counting open points. Parents come before their children in `groups`."""

    grid: Grid
    groups: tuple[Group, ...]
    bus_group: Ints  # position in `groups` for each bus; -1 for none
    branch_group: Ints

    def position(self, name: str) -> int:
        return [group.name for group in self.groups].index(name)

    def above(self, position: int) -> list[int]:
        """The groups that feed this one, nearest first."""
        parent = self.groups[position].parent
        return [] if parent is None else [self.position(parent), *self.above(self.position(parent))]

    def nodes_within(self, position: int | Ints) -> Flags:
        """Which nodes lie in or below a group, or each of several."""
        return np.array(self._within[position])

    @cached_property
    def _within(self) -> Flags:
        within = np.zeros((len(self.groups) + 1, len(self.grid.nodes.held_pu)), dtype=bool)
        within[self.bus_group, self.grid.buses.node] = True
        for position, group in reversed(list(enumerate(self.groups))):
            if group.parent is not None:
                within[self.position(group.parent)] |= within[position]
        return within
