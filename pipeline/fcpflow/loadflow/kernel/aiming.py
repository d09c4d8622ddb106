"""Lead a control's voltage to its target within the Newton step.

Setting it there at once would drive a vast flow through any small impedance to another held voltage,
such as a closed open point. On the way there, one of the two controls meets its limit and gives way.
"""

from fcpflow.compiled import inline, inner
from fcpflow.loadflow.kernel.controls import room, set_stop, sign
from fcpflow.loadflow.kernel.data import (
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import dependent_load, link_terms, with_angle, with_second
from fcpflow.loadflow.kernel.lanes import (
    NO_LANES,
    Lanes,
    Mask,
    phasor,
    smaller,
    splat,
    where,
)


@inner
def off_target(model: Model, work: Work) -> Mask:
    off = NO_LANES
    for node in model.controlled:
        off |= (work.tapping[node] | work.holding[node]) & (work.state[node, VM] != model.target[node])
    return off


@inline
def _rise(model: Model, work: Work, node: int, stepping: Mask) -> Lanes:
    """The change in a node's magnitude, as a share of it."""
    stepped = where(work.free[node] & stepping, work.step[node, 1], 0.0)
    held = work.tapping[node] | work.holding[node]
    if not held:
        return stepped
    return where(held, model.target[node] / work.state[node, VM] - 1, stepped)


@inner
def _power_change(model: Model, work: Work, stepping: Mask) -> None:
    """Fill `work.change` to first order: for the moves to target, and in these lanes the Newton step too."""
    for node in range(len(work.change)):
        work.change[node] = splat(0j)
    for row in range(len(model.dependent)):
        linear, square = dependent_load(model, work, row)
        work.change[model.dependent[row]] = (linear + 2 * square) * _rise(
            model, work, model.dependent[row], stepping
        )
    for link in range(len(work.closed)):
        first, second = model.ends[link, 0], model.ends[link, 1]
        out, own_near, back, own_far = link_terms(model, work, link)
        near, far = _rise(model, work, first, stepping), _rise(model, work, second, stepping)
        turn = where(stepping, work.step[first, 0] - work.step[second, 0], 0.0)
        work.change[first] += own_near * near + out * phasor(far, turn)
        work.change[second] += own_far * far + back * phasor(near, -turn)
    for row in range(len(model.tapped) if stepping else 0):
        link, node = model.tapped[row, 0], model.tapped[row, 1]
        _, own_near, back, _ = link_terms(model, work, link)
        near = where(stepping & work.tapping[node], model.tap[row, 1] * work.step[node, 1], 0.0)
        work.change[model.ends[link, 0]] += own_near * near
        work.change[model.ends[link, 1]] += back * near


@inner
def aim(model: Model, work: Work, lanes: Mask) -> None:
    """Add to the mismatch what the moves to target will cause."""
    _power_change(model, work, NO_LANES)
    for node in range(len(work.change)):
        work.step[node, 0] -= where(lanes & with_angle(work, node), work.change[node].real, 0.0)
        work.step[node, 1] -= where(lanes & with_second(work, node), work.change[node].imag, 0.0)


@inner
def lead_to_targets(model: Model, work: Work, share: Lanes, lanes: Mask) -> tuple[Lanes, Mask]:
    """Move held voltages. Return the share of the step that generators allow, and where one met its limit."""
    first, holding = splat(-1.0), NO_LANES
    for node in model.controlled:
        holding |= work.holding[node] & lanes
    if holding:
        _power_change(model, work, holding)
    for node in model.controlled:
        allowed = room(model, node, work.power[node].imag, work.change[node].imag, work.holding[node] & lanes)
        first, share = where(allowed < share, node, first), smaller(allowed, share)
    for node in model.controlled:
        vm, target = work.state[node, VM], model.target[node]
        held = lanes & (work.tapping[node] | work.holding[node])
        work.state[node, VM] = where(held, target + (1 - share) * (vm - target), vm)
        limited = first == node
        if limited:
            set_stop(model, work, node, sign(work.change[node].imag), limited)
            work.step[node, 1] = where(limited, 0.0, work.step[node, 1])
    return share, first >= 0
