"""The kernel's fixed model and its working arrays."""

from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.kernel.pattern import Index, Pattern, analyse
from fcpflow.network.model import Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.topology import feeds
from fcpflow.network.tracing import Graph, Trace, empty_trace, graph_of

# What a node's second unknown is: its voltage, its tap ratio, nothing (a generator holds it), or neither.
FREE, TAP, HELD, PINNED = range(4)
# A node's state: its angle as a unit phasor, its magnitude, its tap ratio, and -1 or 1 at a limit, else 0.
COS, SIN, VM, RATIO, STOP = range(5)
# Tallies kept from one call to the next.
# The determinant of the Jacobian changes sign at the nose of the voltage curve.
FACTORISED, REMEMBERED, SOLVED, SIGN, SOUND_SIGN = range(5)
HISTORY = 3
ON_TARGET_PU = 1e-6


class Model(NamedTuple):
    graph: Graph
    pattern: Pattern
    ends: Index  # [link, 2]
    admittance: Complexes  # [link, 4]
    slots: Index  # [link, 6] blocks for the four admittances, then for the tap's column at each end
    lag: Complexes  # [link] unit phasor from the first end to the second
    closed: Flags  # [link] in the intact network
    tapped: Index  # [n, 2] link, regulated node
    tap: Floats  # [n, 4] gain, power, neutral, step
    feeds: Ints
    load: Complexes  # [node, 3]
    fixed: Complexes
    source: Complexes
    control: Ints  # [node] FREE, TAP, HELD or PINNED when it is able to act
    controlled: Index  # the nodes with a tap or a generator
    target: Floats  # [node]
    bounds: Floats  # [node, 2] of the ratio, or of reactive output
    customers: Index
    first_link: Ints  # a branch's links run from first_link[branch] to first_link[branch + 1]
    terminal: Index  # [link, 2]
    loading_per_pu: Floats


class Work(NamedTuple):
    trace: Trace
    closed: Flags
    mode: Ints
    acting: Flags  # whether a node's control can act in this case
    state: Floats  # [node, 5]
    saved: Floats  # [2, node, 5] to go back to: after a failed step towards full load, and after rounding
    history: Floats  # [HISTORY, node, 5] the latest solutions, as a ring
    history_level: Floats
    drawn: Complexes  # [node, 3]
    multiplier: Floats  # [link]
    voltage: Complexes
    power: Complexes  # leaving each node, by its links and its load
    change: Complexes  # in that power, while controls are led to their targets
    current: Complexes  # [link, 2]
    blocks: Floats  # [slot, 4] dP/dangle, dP/dx, dQ/dangle, dQ/dx
    step: Floats  # [node, 2] the mismatch, solved in place for the change in angle and in log x
    tally: Ints


def build_model(grid: Grid) -> Model:
    links, nodes, regulators = grid.links, grid.nodes, grid.regulators
    graph = graph_of(grid)
    pattern, slots = analyse(links.node, graph.is_source)
    regulated = np.append(regulators.node, -1)[links.regulator]
    spare = len(slots)
    link_slots = [
        [slots.get(block, spare) for block in ((a, a), (a, b), (b, a), (b, b), (a, r), (b, r))]
        for (a, b), r in zip(links.node.tolist(), regulated.tolist(), strict=True)
    ]
    tapped = np.flatnonzero(links.regulator >= 0)
    control, target, bounds = _controls(grid)
    return Model(
        graph=graph,
        pattern=pattern,
        ends=_index(links.node),
        admittance=np.ascontiguousarray(links.admittance_pu),
        slots=_index(np.array(link_slots).reshape(-1, 6)),
        lag=np.exp(-1j * links.shift_rad),
        closed=links.closed,
        tapped=_index(np.column_stack([tapped, regulated[tapped]])),
        tap=np.column_stack([links.tap_gain, links.tap_power, links.tap_neutral, links.tap_step])[tapped],
        feeds=feeds(grid),
        load=nodes.load_pu,
        fixed=nodes.fixed_pu,
        source=nodes.source_pu,
        control=control,
        controlled=_index(np.flatnonzero((control == TAP) | (control == HELD))),
        target=target,
        bounds=bounds,
        customers=_index(np.unique(grid.buses.node[grid.buses.customer])),
        first_link=np.searchsorted(links.branch[links.branch >= 0], np.arange(len(grid.branches.name) + 1)),
        terminal=_index(links.terminal),
        loading_per_pu=grid.branches.loading_per_pu,
    )


def _controls(grid: Grid) -> tuple[Ints, Floats, Floats]:
    nodes, regulators = grid.nodes, grid.regulators
    control = np.select([nodes.source_pu != 0, nodes.held_pu > 0], [PINNED, HELD], FREE).astype(np.int64)
    target, bounds = nodes.held_pu.copy(), np.column_stack([nodes.q_min_pu, nodes.q_max_pu])
    control[regulators.node], target[regulators.node] = TAP, regulators.target_pu
    bounds[regulators.node] = np.column_stack([regulators.ratio_min, regulators.ratio_max])
    return control, target, bounds


def unsolved_state(grid: Grid) -> Floats:
    """Taps as the model has them. A magnitude of 0 asks for a start from the nearest source."""
    state = np.zeros((len(grid.nodes.held_pu), 5))
    state[:, RATIO] = 1.0
    state[grid.regulators.node, RATIO] = grid.regulators.ratio_start
    return state


def state_at(model: Model, voltage_pu: Complexes, ratio: Floats) -> Floats:
    """A solution from elsewhere, by node. A generator that is off its target is at its limit."""
    vm_pu, angle = np.abs(voltage_pu), np.angle(voltage_pu)
    above = np.where(np.abs(vm_pu - model.target) > ON_TARGET_PU, np.sign(vm_pu - model.target), 0.0)
    at_end = np.isclose(ratio[:, None], model.bounds) @ np.array([-1.0, 1.0])
    stop = np.select([model.control == TAP, model.control == HELD], [at_end, -above], 0.0)
    return np.column_stack([np.cos(angle), np.sin(angle), vm_pu, ratio, stop])


def empty_work(model: Model) -> Work:
    nodes, links = len(model.control), len(model.closed)
    return Work(
        trace=empty_trace(model.graph),
        closed=np.zeros(links, dtype=bool),
        mode=np.zeros(nodes, dtype=np.int64),
        acting=np.zeros(nodes, dtype=bool),
        state=np.zeros((nodes, 5)),
        saved=np.zeros((2, nodes, 5)),
        history=np.zeros((HISTORY, nodes, 5)),
        history_level=np.zeros(HISTORY),
        drawn=np.zeros((nodes, 3), dtype=complex),
        multiplier=np.ones(links),
        voltage=np.zeros(nodes, dtype=complex),
        power=np.zeros(nodes, dtype=complex),
        change=np.zeros(nodes, dtype=complex),
        current=np.zeros((links, 2), dtype=complex),
        blocks=np.zeros((nodes + 2 * len(model.pattern.early) + 1, 4)),
        step=np.zeros((nodes, 2)),
        tally=np.zeros(5, dtype=np.int64),
    )


def _index(values: Ints) -> Index:
    return np.ascontiguousarray(values, dtype=np.uint32)
