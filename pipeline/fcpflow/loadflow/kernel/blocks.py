"""Sparse LU on 2x2 blocks, along a fixed pattern."""

import numpy as np

from fcpflow.compiled import inline, inner
from fcpflow.loadflow.kernel.data import (
    FACTORISED,
    NEGATIVE,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import with_angle, with_second
from fcpflow.loadflow.kernel.lanes import (
    NO_LANES,
    Lanes,
    Mask,
    where,
)

Block = tuple[Lanes, Lanes, Lanes, Lanes]


@inline
def _get(blocks: Lanes, slot: int) -> Block:
    at = np.uint64(slot)  # so that no negative index is allowed for
    return blocks[at, 0], blocks[at, 1], blocks[at, 2], blocks[at, 3]


@inline
def _keep(work: Work, slot: int, block: Block, spared: Mask) -> None:
    at = np.uint64(slot)
    if spared:
        for part in range(4):
            work.factors[at, part] = where(spared, work.factors[at, part], block[part])
    else:
        for part in range(4):
            work.factors[at, part] = block[part]


@inline
def _product(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inline
def _take_product(blocks: Lanes, slot: int, a: Block, b: Block) -> None:
    """Term by term, so that each is one fused instruction."""
    blocks[slot, 0] = blocks[slot, 0] - a[0] * b[0] - a[1] * b[2]
    blocks[slot, 1] = blocks[slot, 1] - a[0] * b[1] - a[1] * b[3]
    blocks[slot, 2] = blocks[slot, 2] - a[2] * b[0] - a[3] * b[2]
    blocks[slot, 3] = blocks[slot, 3] - a[2] * b[1] - a[3] * b[3]


@inline
def _inverse(a: Block, first: Mask, both: Mask) -> tuple[Block, Mask]:
    """With the lanes whose determinant is negative. A zero takes an equation and its unknown out."""
    b, c, d = where(both, a[1], 0.0), where(both, a[2], 0.0), where(both, a[3], 1.0)
    scale = where(first, 1.0 / (a[0] * d - b * c), 0.0)
    return (d * scale, -b * scale, -c * scale, where(both, a[0] * scale, 0.0)), scale < 0


@inner
def factorise(model: Model, work: Work, blocks: Lanes, lanes: Mask, spared: Mask) -> None:
    """Fill `work.factors`: the inverse on each diagonal, and both triangles divided by it.

    The lanes that are `spared` keep their factors. With none, `blocks` may be `work.factors` itself.
    """
    base, done, negative = len(work.free), 0, NO_LANES
    for position in range(len(model.order)):
        node = model.order[position]
        inverse, turned = _inverse(_get(blocks, node), with_angle(work, node), with_second(work, node))
        _keep(work, node, inverse, spared)
        negative ^= turned
        first, last = model.first_pair[position], model.first_pair[position + 1]
        for lower in range(first, last):
            left = _product(_get(blocks, base + 2 * lower), inverse)
            _keep(work, base + 2 * lower, left, spared)
            for upper in range(first, last):
                _take_product(blocks, model.update[np.uint64(done)], left, _get(blocks, base + 2 * upper + 1))
                done += 1
        for upper in range(first, last):
            _keep(work, base + 2 * upper + 1, _product(inverse, _get(blocks, base + 2 * upper + 1)), spared)
    work.masks[NEGATIVE] = negative & lanes | work.masks[NEGATIVE] & ~lanes
    work.masks[FACTORISED] |= lanes


@inline
def _eliminate(work: Work, into: int, slot: int, out_of: int) -> None:
    block, x, y = _get(work.factors, slot), work.step[out_of, 0], work.step[out_of, 1]
    work.step[into, 0] = work.step[into, 0] - block[0] * x - block[1] * y
    work.step[into, 1] = work.step[into, 1] - block[2] * x - block[3] * y


@inner
def substitute(model: Model, work: Work) -> None:
    """Solve `work.step` in place with the factors."""
    step, base, pairs = work.step, len(work.step), len(model.early)
    for pair in range(pairs):
        _eliminate(work, model.late[pair], base + 2 * pair, model.early[pair])
    for node in model.order:
        a, x, y = _get(work.factors, node), step[node, 0], step[node, 1]
        step[node, 0], step[node, 1] = a[0] * x + a[1] * y, a[2] * x + a[3] * y
    for pair in range(pairs - 1, -1, -1):
        _eliminate(work, model.early[pair], base + 2 * pair + 1, model.late[pair])
