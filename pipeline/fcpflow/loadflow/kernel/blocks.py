"""Sparse LU on 2x2 blocks, in place, along a fixed pattern."""

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.data import HELD, PINNED
from fcpflow.loadflow.kernel.pattern import Pattern
from fcpflow.network.model import Floats, Ints

Block = tuple[float, float, float, float]


@inner
def _get(blocks: Floats, slot: int) -> Block:
    return blocks[slot, 0], blocks[slot, 1], blocks[slot, 2], blocks[slot, 3]


@inner
def _put(blocks: Floats, slot: int, block: Block) -> None:
    blocks[slot, 0], blocks[slot, 1], blocks[slot, 2], blocks[slot, 3] = block


@inner
def _product(a: Block, b: Block) -> Block:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inner
def _inverse(a: Block, mode: int) -> Block:
    """A zero in the inverse takes that equation and unknown out of the system."""
    if mode == PINNED:
        return 0.0, 0.0, 0.0, 0.0
    if mode == HELD:
        return 1.0 / a[0], 0.0, 0.0, 0.0
    scale = 1.0 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@inner
def factorise(pattern: Pattern, mode: Ints, blocks: Floats) -> int:
    """Leave the inverse on each diagonal, and both triangles divided by it. Return the determinant's sign."""
    base, done, negative = len(mode), 0, False
    for position in range(len(pattern.order)):
        node = pattern.order[position]
        inverse = _inverse(_get(blocks, node), mode[node])
        _put(blocks, node, inverse)
        negative ^= (
            inverse[0] < 0 if mode[node] == HELD else inverse[0] * inverse[3] < inverse[1] * inverse[2]
        )
        first, last = base + 2 * pattern.first_pair[position], base + 2 * pattern.first_pair[position + 1]
        for lower in range(first, last, 2):
            left = _product(_get(blocks, lower), inverse)
            _put(blocks, lower, left)
            for upper in range(first + 1, last, 2):
                slot, change = pattern.update[done], _product(left, _get(blocks, upper))
                for part in range(4):
                    blocks[slot, part] -= change[part]
                done += 1
        for upper in range(first + 1, last, 2):
            _put(blocks, upper, _product(inverse, _get(blocks, upper)))
    return -1 if negative else 1


@inner
def _eliminate(vector: Floats, into: int, block: Block, out_of: int) -> None:
    x, y = vector[out_of, 0], vector[out_of, 1]
    vector[into, 0] -= block[0] * x + block[1] * y
    vector[into, 1] -= block[2] * x + block[3] * y


@inner
def substitute(pattern: Pattern, blocks: Floats, vector: Floats) -> None:
    """Solve in place with the factors."""
    base, pairs = len(vector), len(pattern.early)
    for pair in range(pairs):
        _eliminate(vector, pattern.late[pair], _get(blocks, base + 2 * pair), pattern.early[pair])
    for node in pattern.order:
        a, x, y = _get(blocks, node), vector[node, 0], vector[node, 1]
        vector[node, 0], vector[node, 1] = a[0] * x + a[1] * y, a[2] * x + a[3] * y
    for pair in range(pairs - 1, -1, -1):
        _eliminate(vector, pattern.early[pair], _get(blocks, base + 2 * pair + 1), pattern.late[pair])
