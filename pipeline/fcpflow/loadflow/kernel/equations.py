"""The power mismatch and its Jacobian."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.data import COS, FREE, HELD, PINNED, SIN, STOP, TAP, VM, Model, Work
from fcpflow.network.model import Floats


@inner
def scaled(value: complex, factor: float) -> complex:
    """Two multiplications, where `value * factor` compiles to four."""
    return complex(value.real * factor, value.imag * factor)


@inner
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inner
def _link_currents(model: Model, work: Work) -> None:
    """Leaves the current out of each node in `work.power`."""
    for node in range(len(work.voltage)):
        vm = work.state[node, VM]
        work.voltage[node] = complex(vm * work.state[node, COS], vm * work.state[node, SIN])
        work.power[node] = 0
    for link in range(len(work.closed)):
        if work.closed[link]:
            first, second, multiplier = model.ends[link, 0], model.ends[link, 1], work.multiplier[link]
            near, far = scaled(work.voltage[first], multiplier), work.voltage[second]
            out = scaled(model.admittance[link, 0] * near + model.admittance[link, 1] * far, multiplier)
            back = model.admittance[link, 2] * near + model.admittance[link, 3] * far
            work.current[link, 0], work.current[link, 1] = out, back
            work.power[first] += out
            work.power[second] += back


@inner
def mismatch(model: Model, work: Work) -> float:
    """Fill `work.step` with the mismatch, and return its size: the root of the sum of squares, per unit."""
    _link_currents(model, work)
    for node in range(len(work.voltage)):
        vm, mode = work.state[node, VM], work.mode[node]
        drawn = work.drawn[node, 0] + scaled(work.drawn[node, 1] + scaled(work.drawn[node, 2], vm), vm)
        power = work.voltage[node] * work.power[node].conjugate() + drawn
        work.power[node] = power
        work.step[node, 0] = 0.0 if mode == PINNED else -power.real
        work.step[node, 1] = 0.0 if mode >= HELD else -power.imag
    for node in model.controlled:
        if model.control[node] == HELD and work.mode[node] == FREE:
            work.step[node, 1] += model.bounds[node, 1 if work.state[node, STOP] > 0 else 0]
    total = 0.0
    for node in range(len(work.voltage)):
        total += work.step[node, 0] ** 2 + work.step[node, 1] ** 2
    return float(np.sqrt(total))


@inner
def _add(blocks: Floats, slot: int, by_angle: complex, by_x: complex) -> None:
    """Add the change in power with angle, which is j times `by_angle`, and with log x."""
    blocks[slot, 0] -= by_angle.imag
    blocks[slot, 1] += by_x.real
    blocks[slot, 2] += by_angle.real
    blocks[slot, 3] += by_x.imag


@inner
def link_terms(model: Model, work: Work, link: int) -> tuple[complex, complex, complex, complex]:
    """For each end: the part of its power due to the other's voltage, and its change with its own."""
    near = scaled(work.voltage[model.ends[link, 0]], work.multiplier[link])
    far = work.voltage[model.ends[link, 1]]
    across = near * far.conjugate()
    out = across * model.admittance[link, 1].conjugate()
    back = (across * model.admittance[link, 2]).conjugate()
    own_near = out + scaled(model.admittance[link, 0].conjugate(), 2 * squared(near))
    own_far = back + scaled(model.admittance[link, 3].conjugate(), 2 * squared(far))
    return out, own_near, back, own_far


@inner
def load_term(work: Work, node: int) -> complex:
    """The change in a node's load with the log of its voltage."""
    vm = work.state[node, VM]
    return scaled(work.drawn[node, 1] + scaled(work.drawn[node, 2], 2 * vm), vm)


@inner
def jacobian(model: Model, work: Work) -> None:
    """Fill `work.blocks` at the voltages of the last mismatch."""
    blocks = work.blocks
    for slot in range(len(blocks)):
        blocks[slot, 0] = blocks[slot, 1] = blocks[slot, 2] = blocks[slot, 3] = 0.0
    for node in range(len(work.voltage)):
        if work.mode[node] == FREE:
            _add(blocks, node, 0j, load_term(work, node))
    for link in range(len(work.closed)):
        if work.closed[link]:
            out, own_near, back, own_far = link_terms(model, work, link)
            near_free = 1.0 if work.mode[model.ends[link, 0]] == FREE else 0.0
            far_free = 1.0 if work.mode[model.ends[link, 1]] == FREE else 0.0
            _add(blocks, model.slots[link, 0], out, scaled(own_near, near_free))
            _add(blocks, model.slots[link, 1], -out, scaled(out, far_free))
            _add(blocks, model.slots[link, 2], -back, scaled(back, near_free))
            _add(blocks, model.slots[link, 3], back, scaled(own_far, far_free))
    for row in range(len(model.tapped)):
        link = model.tapped[row, 0]
        if work.closed[link] and work.mode[model.tapped[row, 1]] == TAP:
            _, own_near, back, _ = link_terms(model, work, link)
            _add(blocks, model.slots[link, 4], 0j, scaled(own_near, model.tap[row, 1]))
            _add(blocks, model.slots[link, 5], 0j, scaled(back, model.tap[row, 1]))
