"""The kernel's fixed model, its working arrays, and a batch of cases."""

from typing import Annotated, NamedTuple

import numpy as np

from fcpflow.loadflow.kernel import bundles as of
from fcpflow.loadflow.kernel.bundles import Last, vectors
from fcpflow.loadflow.kernel.lanes import LANES, PHASORS, WIDTH
from fcpflow.loadflow.kernel.pattern import analyse, outwards
from fcpflow.network.model import Complexes, Floats, Grid, Ints
from fcpflow.network.topology import feeds

# What can hold a node's voltage: nothing, a tap, a generator or a grid supply.
NOTHING, TAP, GENERATOR, SOURCE = range(4)
# A node's state: its angle as a unit phasor, its magnitude, its tap ratio, and -1 or 1 at a limit, else 0.
COS, SIN, VM, RATIO, STOP = range(5)
# Masks kept from one call to the next: the lanes that have a case; whose factors are current; whose Jacobian
# has a negative determinant, now and at light load; whose taps may move; and that have one, two and three
# earlier solutions.
IN_USE, FACTORISED, NEGATIVE, SOUND_NEGATIVE, TAPS_MOVE, KNOWN = range(6)
HISTORY = 3
# Counts: solves, and the slot of the latest solution in the history.
SOLVED, LATEST = range(2)
# What a lane is working on.
CASE, LEVEL, PLANE, RATING = range(4)
# A batch's settings.
FLOOR_PU, ROUND_TAPS, GIVE_UP_PU = range(3)
ON_TARGET_PU = 1e-6


class Model(NamedTuple):
    order: of.Index1  # these five are a Pattern
    first_pair: of.Index1
    early: of.Index1
    late: of.Index1
    update: of.Index1
    depth: of.Ints1  # [node] its place in a search outwards from the sources
    outwards: of.Index2  # [link, 3] in that order: the link, its nearer node and its further one
    ends: Annotated[of.Index2, Last(2)]  # [link, 2]
    admittance: Annotated[of.Complexes2, Last(4)]  # [link, 4]
    # [link, 4] the block in each end's row for the other end, then for the tap
    slots: Annotated[of.Index2, Last(4)]
    sole: of.Flags1  # [link] whether no other has its two off-diagonal blocks
    shared: of.Index1  # all other blocks off the diagonal
    lag: of.Complexes1  # [link] unit phasor from the first end to the second
    closed: of.Flags1  # [link] in the intact network
    ties: of.Index1  # the links that are not
    has_tap: of.Flags1  # [link]
    tapped: Annotated[of.Ints2, Last(2)]  # [n, 2] link, regulated node
    tap: of.Floats2  # [n, 4] gain, power, neutral, step
    feeds: of.Index2  # [n, 3] a link of each regulating transformer, its supply node and its regulated node
    load: of.Complexes2  # [node, 3]
    fixed: of.Complexes2
    dependent: of.Index1  # the nodes that draw more than a constant power
    source: of.Complexes1
    control: of.Ints1  # [node]
    controlled: of.Index1  # the nodes with a tap or a generator
    target: of.Floats1  # [node]
    bounds: Annotated[of.Floats2, Last(2)]  # [node, 2] of the ratio, or of reactive output
    customers: of.Index1
    first_link: of.Index1  # a branch's links run from first_link[branch] to first_link[branch + 1]
    terminal: of.Index2  # [link, 2]
    loading_per_pu: of.Floats3


class Work(NamedTuple):
    closed: of.Ints1  # [link] a mask, as are the next seven
    closed_normally: of.Ints1  # leaving out the open points
    live: of.Ints1  # [node]
    reached: of.Ints1  # by the latest search
    acting: of.Ints1  # its control can act
    free: of.Ints1  # its second unknown is its voltage,
    tapping: of.Ints1  # or its tap ratio,
    holding: of.Ints1  # or there is none, as a generator holds it. Sources and dead nodes are none of these.
    masks: of.Ints1
    counts: of.Ints1
    job: of.Ints2  # [4, lane]
    state: Annotated[of.Lanes2, Last(5)]  # [node, 5]
    saved: of.Lanes3  # [2, node, 5] to go back to: after a failed step towards full load, and after rounding
    history: Annotated[of.Lanes3, Last(5)]  # [HISTORY, node, 5] the latest solutions, as a ring
    history_level: of.Lanes1
    share: of.Lanes1  # [1] of all power drawn or generated, on the way up from light load
    drawn: of.Phasors1  # [node] constant power
    drawn_dependent: of.Phasors2  # [dependent, 2] constant current, and load of constant impedance
    multiplier: of.Lanes1  # [link]
    own: of.Phasors1  # [node] the admittance of its closed links at this end, unless it is tapped
    voltage: of.Phasors1
    power: of.Phasors1  # leaving each node, by its links and its load
    change: of.Phasors1  # in that power, while controls are led to their targets
    blocks: Annotated[of.Lanes2, Last(4)]  # [slot, 4] dP/dangle, dP/dx, dQ/dangle, dQ/dx
    factors: Annotated[of.Lanes2, Last(4)]
    # [node, 2] the mismatch, solved in place for the change in angle and in log x
    step: Annotated[of.Lanes2, Last(2)]


class Batch(NamedTuple):
    closed: of.Flags2  # [case, link]
    rating: of.Ints1  # [case]
    plane: of.Ints1  # [case] of `factor`
    end_level: of.Ints1  # [case] the level after its last
    levels: of.Floats1
    factor: of.Floats3  # [plane, level, node] see Conditions.factors
    added: of.Complexes3  # [plane or 1, level, node]
    start: of.Floats3  # [level or 1, node, 5]. Taps that cannot act keep their ratio here.
    lead_closed: of.Flags2  # [lead, link]
    lead_state: of.Floats3  # [lead, node, 5]
    settings: of.Floats1
    branches: of.Index1
    nodes: of.Index1
    next_level: of.Ints1  # [case] its first. The kernel moves it on, and fills the rest.
    waiting: of.Ints1  # the cases that are still to be followed
    staged: of.Lanes1  # [column] readings on their way to `values`
    staged_by_lane: of.Floats2  # the same memory
    values: of.Floats3  # [case, level, column]
    extremes: of.Floats3  # [case, 2, column] see Readings
    collapse_pu: of.Floats1
    last_state: of.Floats3  # [case, node, 5] even if below the floor; of no length if it is not wanted
    last_multiplier: of.Floats2  # [case, link]


def build_model(grid: Grid) -> Model:
    links, nodes, regulators = grid.links, grid.nodes, grid.regulators
    pattern, slots = analyse(links.node, nodes.source_pu != 0)
    regulated = np.append(regulators.node, -1)[links.regulator]
    (near, far), spare = links.node.T, slots.spare
    rows, columns = [near, far, near, far], [far, near, regulated, regulated]
    link_slots = slots.at(np.array(rows), np.array(columns)).T
    uses = np.bincount(link_slots[:, :2].ravel(), minlength=spare + 1)
    sole = (uses[link_slots[:, :2]] == 1).all(axis=1)
    is_shared = np.arange(spare + 1) >= len(nodes.held_pu)
    is_shared[link_slots[sole, :2]] = False
    tapped = np.flatnonzero(links.regulator >= 0)
    control, target, bounds = _controls(grid)
    return Model(
        *pattern,
        *outwards(links.node, links.closed, nodes.source_pu != 0),
        ends=links.node,
        admittance=links.admittance_pu,
        slots=link_slots,
        sole=sole,
        shared=np.flatnonzero(is_shared),
        lag=np.exp(-1j * links.shift_rad),
        closed=links.closed,
        ties=np.flatnonzero(~links.closed),
        has_tap=links.regulator >= 0,
        tapped=np.column_stack([tapped, regulated[tapped]]),
        tap=np.column_stack([links.tap_gain, links.tap_power, links.tap_neutral, links.tap_step])[tapped],
        feeds=feeds(grid),
        load=nodes.load_pu,
        fixed=nodes.fixed_pu,
        dependent=np.flatnonzero(nodes.load_pu[:, 1:].any(axis=1) | nodes.fixed_pu[:, 1:].any(axis=1)),
        source=nodes.source_pu,
        control=control,
        controlled=np.flatnonzero((control == TAP) | (control == GENERATOR)),
        target=target,
        bounds=bounds,
        customers=np.flatnonzero(np.bincount(grid.buses.node[grid.buses.customer])),
        first_link=np.searchsorted(links.branch[links.branch >= 0], np.arange(len(grid.branches.name) + 1)),
        terminal=links.terminal,
        loading_per_pu=grid.branches.loading_per_pu,
    )


def _controls(grid: Grid) -> tuple[Ints, Floats, Floats]:
    nodes, regulators = grid.nodes, grid.regulators
    control = np.select([nodes.source_pu != 0, nodes.held_pu > 0], [SOURCE, GENERATOR], NOTHING)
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
    stop = np.select([model.control == TAP, model.control == GENERATOR], [at_end, -above], 0.0)
    return np.column_stack([np.cos(angle), np.sin(angle), vm_pu, ratio, stop])


def empty_work(model: Model) -> Work:
    nodes, links = len(model.control), len(model.closed)
    slots, multiplier = nodes + 2 * len(model.early) + 1, vectors(LANES, links)
    multiplier[:] = 1.0
    masks = {name: np.zeros(links, dtype=np.int64) for name in ("closed", "closed_normally")}
    for name in ("live", "reached", "acting", "free", "tapping", "holding"):
        masks[name] = np.zeros(nodes, dtype=np.int64)
    return Work(
        **masks,
        masks=np.zeros(KNOWN + HISTORY, dtype=np.int64),
        counts=np.zeros(2, dtype=np.int64),
        job=np.zeros((4, WIDTH), dtype=np.int64),
        state=vectors(LANES, nodes, 5),
        saved=vectors(LANES, 2, nodes, 5),
        history=vectors(LANES, HISTORY, nodes, 5),
        history_level=vectors(LANES, HISTORY),
        share=vectors(LANES, 1),
        drawn=vectors(PHASORS, nodes),
        drawn_dependent=vectors(PHASORS, len(model.dependent), 2),
        multiplier=multiplier,
        own=vectors(PHASORS, nodes),
        voltage=vectors(PHASORS, nodes),
        power=vectors(PHASORS, nodes),
        change=vectors(PHASORS, nodes),
        blocks=vectors(LANES, slots, 4),
        factors=vectors(LANES, slots, 4),
        step=vectors(LANES, nodes, 2),
    )
