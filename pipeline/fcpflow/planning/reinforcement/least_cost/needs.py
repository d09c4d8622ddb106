"""A need: a limit that one state of the network breaks somewhere along the sweep."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.network.parts import Parts
from fcpflow.planning.findings import Key, Limit
from fcpflow.planning.setup import Setup


class NeedId(NamedTuple):
    """Each outage that cuts off supply needs a scheme of its own."""

    key: Key
    outage: tuple[str, ...]

    @staticmethod
    def of(key: Key, outage: tuple[str, ...]) -> "NeedId":
        return NeedId(key, outage if key.kind == "supply" else ())

    def part(self, parts: Parts) -> int:
        if self.outage or self.key.kind in ("thermal", "collapse"):
            return parts.of_branch(self.outage[0] if self.outage else self.key.element)
        return parts.of_bus(self.key.element)


@dataclass(frozen=True)
class Need:
    """Its curves are the worst of any case."""

    id: NeedId
    state: Setup
    levels: Floats
    excess: Floats
    value: Floats
    outage: tuple[str, ...]  # the worst, where it first fails
    limit: Callable[..., Limit]  # see `limit_in_case`
    is_too_high: bool = False  # a voltage that is above its band in some case
    _crossings: dict[float, float] = field(default_factory=dict, init=False, repr=False)

    def excess_with(self, uprating: float) -> Floats:
        """If the element's rating were this many times higher."""
        return self.excess if uprating == 1 else self.excess - self.value * (1 - 1 / uprating)

    def crossing(self, uprating: float = 1.0) -> float:
        """Infinite if it never fails."""
        if uprating not in self._crossings:
            self._crossings[uprating] = self._crossing(uprating)
        return self._crossings[uprating]

    @cached_property
    def most(self) -> float:
        """The highest excess."""
        return float(np.fmax.reduce(self.excess))

    def _crossing(self, uprating: float) -> float:
        excess = self.excess_with(uprating).tolist()
        step = next((step for step, over in enumerate(excess) if over > 0), None)
        if not step:
            return np.inf if step is None else float(self.levels[0])
        share = excess[step - 1] / (excess[step - 1] - excess[step]) if np.isfinite(excess[step]) else np.nan
        low, high = self.levels[step - 1 : step + 1].tolist()
        return float(low + (0.5 if np.isnan(share) else share) * (high - low))


def by_part(needs: list[Need], parts: Parts) -> dict[int, list[Need]]:
    found = defaultdict(list)
    for need in needs:
        found[need.id.part(parts)].append(need)
    return found
