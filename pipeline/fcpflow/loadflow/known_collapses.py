"""Cases that have been approached from light load, and collapsed.

That takes as long as a hundred ordinary load flows, and several stages of a study meet the same case.
The approach does not depend on the levels before, so its verdict holds whenever its inputs are the same.
"""

from hashlib import blake2b

import numpy as np

from fcpflow.loadflow.kernel.data import Batch

_MOST_KEPT = 20_000

Tried = dict[int, tuple[int, bytes]]
"""By case: the level at which it is approached, and a digest of all that the approach depends on."""


class KnownCollapses:
    """For one engine, whose grid and leads never change."""

    def __init__(self) -> None:
        self._lowest_pu: dict[bytes, float] = {}

    def still_to_try(self, batch: Batch, waiting: int) -> Tried:
        """Write the known verdicts for the cases that are set aside. The rest are left waiting."""
        tried: Tried = {}
        for case in batch.waiting[:waiting].tolist():
            digest = _digest(batch, case, level := int(batch.next_level[case]))
            if digest in self._lowest_pu and len(batch.last_state) == 0:
                batch.collapse_pu[case] = self._lowest_pu[digest]
            else:
                tried[case] = level, digest
        batch.waiting[: len(tried)] = list(tried)
        return tried

    def learn(self, batch: Batch, tried: Tried) -> None:
        if len(self._lowest_pu) > _MOST_KEPT:
            self._lowest_pu.clear()
        for case, (level, digest) in tried.items():
            if batch.next_level[case] == level:
                self._lowest_pu[digest] = float(batch.collapse_pu[case])


def _digest(batch: Batch, case: int, level: int) -> bytes:
    plane = batch.plane[case]
    inputs = (
        batch.closed[case],
        batch.factor[plane, level],
        batch.added[min(plane, len(batch.added) - 1), level],
        batch.start[min(level, len(batch.start) - 1)],
        np.array(batch.settings, dtype=float),
    )
    return blake2b(b"".join(one.tobytes() for one in inputs), digest_size=16).digest()
