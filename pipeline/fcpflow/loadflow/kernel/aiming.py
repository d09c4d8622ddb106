"""Lead a control's voltage to its target within the Newton step.

Setting it there at once would drive a vast flow through any small impedance to another held voltage,
such as a closed open point. On the way there, one of the two controls meets its limit and gives way.
"""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.data import FREE, HELD, TAP, VM, Model, Work
from fcpflow.loadflow.kernel.equations import link_terms, load_term, scaled


@inner
def holds_voltage(work: Work, node: int) -> bool:
    return bool(work.mode[node] == TAP or work.mode[node] == HELD)


@inner
def off_target(model: Model, work: Work) -> bool:
    off = False
    for node in model.controlled:
        off |= holds_voltage(work, node) and work.state[node, VM] != model.target[node]
    return off


@inner
def _rise(model: Model, work: Work, node: int, stepping: float) -> float:
    """The change in a node's magnitude, as a share of it."""
    if holds_voltage(work, node):
        return float(model.target[node] / work.state[node, VM] - 1)
    return float(stepping * work.step[node, 1]) if work.mode[node] == FREE else 0.0


@inner
def power_change(model: Model, work: Work, stepping: float) -> None:
    """Fill `work.change` to first order, for the moves to target and `stepping` times the Newton step."""
    for node in range(len(work.change)):
        work.change[node] = scaled(load_term(work, node), _rise(model, work, node, stepping))
    for link in range(len(work.closed)):
        if work.closed[link]:
            first, second = model.ends[link, 0], model.ends[link, 1]
            out, own_near, back, own_far = link_terms(model, work, link)
            near, far = _rise(model, work, first, stepping), _rise(model, work, second, stepping)
            turn = stepping * (work.step[first, 0] - work.step[second, 0])
            work.change[first] += scaled(own_near, near) + out * complex(far, turn)
            work.change[second] += scaled(own_far, far) + back * complex(near, -turn)
    for row in range(len(model.tapped)):
        link, node = model.tapped[row, 0], model.tapped[row, 1]
        if work.closed[link] and work.mode[node] == TAP:
            _, own_near, back, _ = link_terms(model, work, link)
            near = stepping * model.tap[row, 1] * work.step[node, 1]
            work.change[model.ends[link, 0]] += scaled(own_near, near)
            work.change[model.ends[link, 1]] += scaled(back, near)


@inner
def aim(model: Model, work: Work) -> None:
    """Add to the mismatch what the moves to target will cause."""
    power_change(model, work, np.float64(0))
    for node in range(len(work.change)):
        if work.mode[node] <= HELD:
            work.step[node, 0] -= work.change[node].real
        if work.mode[node] < HELD:
            work.step[node, 1] -= work.change[node].imag


@inner
def reactive_room(model: Model, work: Work, node: int) -> float:
    """The share of the step that this node's generator can take, once `work.change` is filled for it."""
    output, change = work.power[node].imag, work.change[node].imag
    if work.mode[node] != HELD or change == 0:
        return np.inf
    return float(max(0.0, (model.bounds[node, 1 if change > 0 else 0] - output) / change))
