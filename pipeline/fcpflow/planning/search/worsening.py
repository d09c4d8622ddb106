"""For something new that is added: a limit that is broken without it counts only where it is made worse."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fcpflow.network.model import NORMAL, Floats, Ints
from fcpflow.planning.search.screen import Judged, Screen
from fcpflow.planning.search.standing import FELT_SHARE
from fcpflow.planning.security.breaches import COLLAPSE, SUPPLY, THERMAL, Breaches, decode

WORSE_PER_UNIT = 1e-3  # points, for each MW
PROBE_MW = 0.1


class WorseningScreen(Screen):
    """Lost supply is left out too, since the outage causes it and the addition does not."""

    def judge(self, rows: Ints, levels: Floats) -> Iterator[Judged]:
        broken = np.isin(rows, self._broken_rows)
        yield from super().judge(rows[~broken], levels)
        yield from self._where_worse(rows[broken], levels)

    def _counted(self, breaches: Breaches, levels: Floats) -> Breaches:
        return breaches.take(decode(breaches.code)[0] != SUPPLY)

    @cached_property
    def _broken_rows(self) -> Ints:
        found = (breaches for breaches, _ in super().judge(self.rows, np.zeros(1)))
        return np.concatenate([one.row[decode(one.code)[0] < SUPPLY] for one in found])

    def _where_worse(self, rows: Ints, levels: Floats) -> Iterator[Judged]:
        probed = np.unique(np.concatenate([[0.0], levels, levels + PROBE_MW]).round(6))
        at, above = (np.searchsorted(probed, some.round(6)) for some in (levels, levels + PROBE_MW))
        for breaches, collapsed in super().judge(rows, probed):
            kind, excess = decode(breaches.code)[0][:, None], breaches.excess
            with np.errstate(invalid="ignore"):
                eased = excess[:, above] - excess[:, at] <= least_rise(self, breaches) * PROBE_MW
            eased &= (excess[:, :1] > self._margin_pct) & (kind != COLLAPSE)
            counted = np.where(eased, np.nan, excess[:, at])
            collapsed[:, 1] = np.searchsorted(at, collapsed[:, 1])
            breaches = breaches._replace(value=breaches.value[:, at], excess=counted).failing()
            yield Judged(breaches, collapsed[collapsed[:, 1] < len(levels)])


def least_rise(screen: Screen, breaches: Breaches) -> Floats:
    """[entry, 1] the excess that each MW must add. A branch that takes little only feels the voltage."""
    branches, (kind, _, element) = screen.setup.grid.branches, decode(breaches.code)
    branch, per_pu = np.where(kind == THERMAL, element, 0), branches.loading_per_pu.max(axis=2)
    with np.errstate(invalid="ignore", divide="ignore"):
        in_case = per_pu[screen.cases.rating[breaches.row], branch] / per_pu[NORMAL, branch]
    thermal = 100 * FELT_SHARE * in_case / branches.rating_mva[branch]
    return np.asarray(np.where(kind == THERMAL, thermal, WORSE_PER_UNIT)[:, None])
