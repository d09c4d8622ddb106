"""A group's loadings and losses of supply at today's peak, intact and under each single outage."""

import numpy as np

from fcpflow.network.grid.branches import is_notional
from fcpflow.planning.findings import Asset, LostSupply
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.single_loss import excess_after_one_mw
from fcpflow.planning.security.transfers import belongs_to, dead_demand, transfer_mw

_TODAY_PCT = np.zeros(1)
_TIE_PCT = 1e-4


def assets(screen: Screen) -> tuple[Asset, ...]:
    setup, branches = screen.setup, screen.setup.grid.branches
    own = np.flatnonzero((setup.area.branch_group == setup.position) & ~is_notional(setup.grid.net, branches))
    loading_pct = screen.read(screen.rows, _TODAY_PCT, own)[:, 0]
    loading_pct[:, np.isnan(branches.rating_mva[own])] = np.nan
    worst = (loading_pct >= np.fmax.reduce(loading_pct, axis=0) - _TIE_PCT).argmax(axis=0)
    return tuple(
        Asset(
            element=branches.name[branch],
            rating_mva=_known(branches.rating_mva[branch]),
            intact_loading_pct=_known(loading_pct[0, column]),
            worst_loading_pct=_known(loading_pct[row, column]),
            worst_outage=screen.outage(row),
        )
        for column, (branch, row) in enumerate(zip(own, worst, strict=True))
    )


def lost_supply(screen: Screen) -> tuple[LostSupply, ...]:
    """Losses of the group's own demand, and those that reach several of the groups below it."""
    setup, cases = screen.setup, screen.cases
    within = setup.area.nodes_within(setup.position)
    before, after = (dead_demand(setup, some) & within for some in (cases.unswitched(), cases))
    cut_off_mw, lost_mw = (dead @ setup.peak_mw(_TODAY_PCT)[:, 0] for dead in (before, after))
    declared_mw = transfer_mw(setup, setup.position, before, _TODAY_PCT)[:, 0]
    allowed = np.maximum(*excess_after_one_mw(setup, setup.position, after, _TODAY_PCT))[:, 0] <= 0
    return tuple(
        LostSupply(
            outage=screen.outage(row),
            cut_off_mw=float(cut_off_mw[row]),
            switching=screen.switching(row),
            lost_mw=float(lost_mw[row]),
            transfer_mw=float(declared_mw[row]),
            relies_on_transfers=bool(row and lost_mw[row] > 0 and allowed[row]),
        )
        for row in np.flatnonzero(belongs_to(setup, setup.position, before) & screen.is_final).tolist()
        if row == 0 or cut_off_mw[row] > cut_off_mw[0]
    )


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
