"""The power mismatch and its Jacobian."""

from fcpflow.compiled import inline, inner
from fcpflow.loadflow.kernel.data import (
    COS,
    GENERATOR,
    IN_USE,
    SIN,
    STOP,
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.lanes import (
    Lanes,
    Mask,
    Phasors,
    conj,
    phasor,
    splat,
    sqrt,
    where,
)


@inline
def squared(value: Phasors) -> Lanes:
    return value.real * value.real + value.imag * value.imag


@inline
def with_angle(work: Work, node: int) -> Mask:
    """The lanes in which a node has a real power equation, and an angle to find."""
    return work.free[node] | work.tapping[node] | work.holding[node]


@inline
def with_second(work: Work, node: int) -> Mask:
    """Those in which it also has a reactive one, and a magnitude or a tap ratio."""
    return work.free[node] | work.tapping[node]


@inline
def _end_voltages(model: Model, work: Work, link: int) -> tuple[Phasors, Phasors]:
    """Beyond the tap. Both are 0 where the link is open, so that all its terms are."""
    near, far = work.voltage[model.ends[link, 0]], work.voltage[model.ends[link, 1]]
    if work.closed[link] != work.masks[IN_USE]:
        near, far = where(work.closed[link], near, 0.0), where(work.closed[link], far, 0.0)
    return near * work.multiplier[link] if model.has_tap[link] else near, far


@inline
def link_currents(model: Model, work: Work, link: int) -> tuple[Phasors, Phasors]:
    """Into each end, at the voltages of the last mismatch."""
    near, far = _end_voltages(model, work, link)
    out = model.admittance[link, 0] * near + model.admittance[link, 1] * far
    back = model.admittance[link, 2] * near + model.admittance[link, 3] * far
    return out * work.multiplier[link] if model.has_tap[link] else out, back


@inner
def _node_currents(model: Model, work: Work) -> None:
    """Leaves the current out of each node in `work.power`."""
    for node in range(len(work.voltage)):
        voltage = phasor(work.state[node, COS], work.state[node, SIN]) * work.state[node, VM]
        work.voltage[node], work.power[node] = voltage, work.own[node] * voltage
    for link in range(len(work.closed)):
        near, far = _end_voltages(model, work, link)
        out, back = model.admittance[link, 1] * far, model.admittance[link, 2] * near
        if model.has_tap[link]:
            out = (model.admittance[link, 0] * near + out) * work.multiplier[link]
        work.power[model.ends[link, 0]] += out
        work.power[model.ends[link, 1]] += back


@inline
def dependent_load(model: Model, work: Work, row: int) -> tuple[Phasors, Phasors]:
    """What a node draws in proportion to its voltage, and to its square. Plain shunts never take a share."""
    node = model.dependent[row]
    vm, share = work.state[node, VM], work.share[0]
    impedance = work.drawn_dependent[row, 1] * share + model.fixed[node, 2]
    return work.drawn_dependent[row, 0] * (share * vm), impedance * (vm * vm)


@inner
def mismatch(model: Model, work: Work) -> Lanes:
    """Fill `work.step` with the mismatch, and return its size: the root of the sum of squares, per unit."""
    _node_currents(model, work)
    for node in range(len(work.voltage)):
        work.power[node] = work.voltage[node] * conj(work.power[node]) + work.drawn[node] * work.share[0]
    for row in range(len(model.dependent)):
        linear, square = dependent_load(model, work, row)
        work.power[model.dependent[row]] += linear + square
    total = splat(0.0)
    for node in range(len(work.voltage)):
        power = work.power[node]
        reactive = -power.imag
        if model.control[node] == GENERATOR:  # it has this equation only at a limit
            reactive += where(work.state[node, STOP] > 0, model.bounds[node, 1], model.bounds[node, 0])
        real, reactive = (
            where(with_angle(work, node), -power.real, 0.0),
            where(with_second(work, node), reactive, 0.0),
        )
        work.step[node, 0], work.step[node, 1] = real, reactive
        total += real * real + reactive * reactive
    return sqrt(total)


@inline
def _add(blocks: Lanes, slot: int, by_angle: Phasors, by_x: Phasors, to_nothing: bool = False) -> None:
    """Add the change in power with angle, which is j times `by_angle`, and with log x."""
    terms = -by_angle.imag, by_x.real, by_angle.real, by_x.imag
    for part in range(4):
        blocks[slot, part] = terms[part] if to_nothing else blocks[slot, part] + terms[part]


@inline
def _across(model: Model, link: int, near: Phasors, far: Phasors) -> tuple[Phasors, Phasors]:
    """For each end, the part of its power that is due to the other's voltage."""
    across = near * conj(far)
    return across * conj(model.admittance[link, 1]), conj(across * model.admittance[link, 2])


@inline
def link_terms(model: Model, work: Work, link: int) -> tuple[Phasors, Phasors, Phasors, Phasors]:
    """For each end: the part of its power due to the other's voltage, and its change with its own."""
    near, far = _end_voltages(model, work, link)
    out, back = _across(model, link, near, far)
    own_near = out + conj(model.admittance[link, 0]) * (2 * squared(near))
    return out, own_near, back, back + conj(model.admittance[link, 3]) * (2 * squared(far))


@inner
def jacobian(model: Model, work: Work, blocks: Lanes) -> None:
    """Fill `blocks` at the voltages of the last mismatch."""
    for slot in model.shared:
        for part in range(4):
            blocks[slot, part] = splat(0.0)
    for node in range(len(work.own)):
        flowing = work.power[node] - work.drawn[node] * work.share[0]
        own = conj(work.own[node]) * (work.state[node, VM] * work.state[node, VM])
        _add(blocks, node, flowing - own, where(work.free[node], flowing + own, 0.0), True)
    for row in range(len(model.dependent)):
        node, (linear, square) = model.dependent[row], dependent_load(model, work, row)
        _add(blocks, node, -(linear + square), where(work.free[node], square, 0.0))
    for link in range(len(work.closed)):
        out, back = _across(model, link, *_end_voltages(model, work, link))
        near_free, far_free = work.free[model.ends[link, 0]], work.free[model.ends[link, 1]]
        _add(blocks, model.slots[link, 0], -out, where(far_free, out, 0.0), model.sole[link])
        _add(blocks, model.slots[link, 1], -back, where(near_free, back, 0.0), model.sole[link])
    for row in range(len(model.tapped)):
        _add_tap(model, work, blocks, row)


@inline
def _add_tap(model: Model, work: Work, blocks: Lanes, row: int) -> None:
    """A tapped end's own admittance moves with the tap, so `work.own` leaves it out."""
    link, power = model.tapped[row, 0], where(work.tapping[model.tapped[row, 1]], model.tap[row, 1], 0.0)
    node, (near, far) = model.ends[link, 0], _end_voltages(model, work, link)
    out, back = _across(model, link, near, far)
    own = conj(model.admittance[link, 0]) * squared(near)
    _add(blocks, node, -own, where(work.free[node], own, 0.0))
    _add_by_x(blocks, model.slots[link, 2], (out + 2 * own) * power)
    _add_by_x(blocks, model.slots[link, 3], back * power)


@inline
def _add_by_x(blocks: Lanes, slot: int, by_x: Phasors) -> None:
    blocks[slot, 1] += by_x.real
    blocks[slot, 3] += by_x.imag
