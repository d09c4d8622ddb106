"""Whether too much demand stays cut off. After one outage that needs no load flow, so is always known."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Limit, Scenario
from fcpflow.planning.security import transfers
from fcpflow.planning.security.breaches import ROUNDING, SUPPLY, Breaches, encode
from fcpflow.planning.security.p2 import allowed_after_two_mw, asked_after_two_mw
from fcpflow.planning.security.partial_restoration import PickUp, Ways
from fcpflow.planning.security.single_loss import excess_after_one_mw
from fcpflow.planning.setup import Setup


class SupplyRules:
    """Arrays named `dead` are [case, node], and hold only demand in or below the group at `position`."""

    def __init__(self, setup: Setup, scenario: Scenario) -> None:
        self._setup, self._after_two = setup, scenario == "maintenance"
        self._ways: dict[bytes, Ways] = {}

    def in_state(self, setup: Setup) -> "SupplyRules":
        """On the same grid."""
        other = copy(self)
        other._setup = setup
        return other

    def breaches(self, groups: Sequence[int], cases: Cases, levels: Floats) -> Iterator[Breaches]:
        setup = self._setup
        every = self._dead(cases)
        # A loss elsewhere in a group above is no bar to demand in this one.
        rows = (every @ setup.area.nodes_within(setup.position)).nonzero()[0]
        for position in groups if len(rows) else ():
            dead = every[rows] & setup.area.nodes_within(position)
            own = transfers.belongs_to(setup, position, dead)
            if not own.any():
                continue
            dead, row = dead[own], rows[own]
            cut_off_mw = dead @ setup.peak_mw(levels)
            if self._after_two:
                excess_mw = self._excess_after_two_mw(position, cases.take(row), dead, levels)
            else:
                excess_mw = np.maximum(*excess_after_one_mw(setup, position, dead, levels))
            excess_mw = np.where((cases.out[row] >= 0).any(axis=1, keepdims=True), excess_mw, cut_off_mw)
            if (excess_mw > ROUNDING).any():
                code = encode(SUPPLY, position, _largest_bus(setup, dead))
                yield Breaches(row, code, cut_off_mw, excess_mw - ROUNDING).failing()

    def completed(self, limit: Limit, case: Cases, sized: bool = True) -> Limit:
        """With the transfer capacity that would clear it, and whether it rests on not knowing that."""
        if not limit.outage or limit.value is None:
            return limit
        setup, position = self._setup, self._setup.area.position(limit.group)
        dead, levels = self._dead(case) & setup.area.nodes_within(position), np.array([limit.trigger_pct])
        unknown = transfers.is_unknown(setup, position, dead[0])
        transfer_mw = transfers.transfer_mw(setup, position, dead, levels)[0]
        if self._after_two and not sized:  # that takes many load flows
            return replace(limit, flags=("assumed",) * unknown)
        if self._after_two:
            wanted_mw = (
                asked_after_two_mw(np.array([limit.value]), setup.study.security) - transfer_mw
            ).item()
            met_mw = self._pick_up(case, dead[0]).most_mw(wanted_mw, limit.trigger_pct)
            allowed_mw = allowed_after_two_mw(transfer_mw + met_mw, setup.study.security).item()
            limit, shortfall_mw = replace(limit, limit=allowed_mw), wanted_mw - met_mw
        else:
            shortfall_mw, over_firm_mw = (
                part.item() for part in excess_after_one_mw(setup, position, dead, levels)
            )
            if over_firm_mw > 0:  # the published figure counts the operator's own transfers
                unknown, shortfall_mw = False, limit.value - transfer_mw.item()
        return replace(limit, flags=("assumed",) * unknown, shortfall_mw=shortfall_mw)

    def _excess_after_two_mw(self, position: int, cases: Cases, dead: Flags, levels: Floats) -> Floats:
        """NaN where open points make up what P2 asks, since they are tried only for that amount."""
        setup, security = self._setup, self._setup.study.security
        cut_off_mw, transfer_mw = (
            dead @ setup.peak_mw(levels),
            transfers.transfer_mw(setup, position, dead, levels),
        )
        excess_mw = cut_off_mw - allowed_after_two_mw(transfer_mw, security)
        wanted_mw = asked_after_two_mw(cut_off_mw, security) - transfer_mw
        for row in np.flatnonzero((excess_mw > 0).any(axis=1)).tolist() if len(setup.grid.ties.name) else ():
            met = self._pick_up(cases.take([row]), dead[row]).meets(wanted_mw[row], levels)
            excess_mw[row, met] = np.nan
        return np.asarray(excess_mw)

    def _pick_up(self, case: Cases, dead: Flags) -> PickUp:
        if (key := case.out.tobytes() + dead.tobytes()) not in self._ways:
            self._ways[key] = Ways(self._setup, case.unswitched(), dead)
        return PickUp(self._setup, self._ways[key])

    def _dead(self, cases: Cases) -> Flags:
        return transfers.dead_demand(self._setup, cases.unswitched() if self._after_two else cases)


def is_limit_above(setup: Setup, scenario: Scenario, case: Cases, growth_pct: float) -> bool:
    """Whether the same loss of supply is also a limit of a group above."""
    found = SupplyRules(setup, scenario).breaches(
        setup.area.above(setup.position), case, np.array([growth_pct])
    )
    return any(len(one.row) for one in found)


def _largest_bus(setup: Setup, dead: Flags) -> Ints:
    buses = setup.grid.buses
    by_size = np.argsort(-buses.demand_mva.sum(axis=1).real, kind="stable")
    return np.asarray(by_size[dead[:, buses.node[by_size]].argmax(axis=1)])
