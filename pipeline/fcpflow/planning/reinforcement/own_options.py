"""Which of the planner's options may compete for a group's limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from fcpflow.errors import InputError, Note, warning
from fcpflow.network.own_works.altering import is_in
from fcpflow.planning.findings import AssetClass, CostItem, Key, Limit
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.own_works import elements_of, groups_touched, still_committed
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.search.limits import describe
from fcpflow.planning.search.screen import screens
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.setup import Setup
from fcpflow.settings.own_works import OwnWork

_DEEPER = 0.01  # of a limit that is broken anyway


def as_work(setup: Setup, own: OwnWork) -> Work:
    """Its cost is counted at the group's voltage, with transformers if it has any."""
    has_units = own.transformers or any(one.sn_mva or one.vk_percent for one in own.change)
    asset_class: AssetClass = "transformers" if has_units else "circuits"
    costs = (CostItem(asset_class, setup.group.kv, own.cost_gbp or 0.0, True, _top_kv(setup, own)),)
    return Work("own works", own.name, elements_of(own), costs, own=own)


def _top_kv(setup: Setup, own: OwnWork) -> float:
    buses, branches = setup.grid.buses, setup.grid.branches
    kv = dict(zip(buses.name, buses.kv.tolist(), strict=True)) | {one.name: one.kv for one in own.buses}
    named = np.isin(
        branches.name, [one.like or "" for one in own.transformers] + [one.name for one in own.change]
    )
    found = [
        *buses.kv[branches.bus[named, 0]].tolist(),
        *(kv.get(one.hv_bus, 0.0) for one in own.transformers),
    ]
    return float(max(found, default=setup.group.kv))


def options(setup: Setup) -> Iterator[Work]:
    """Those not yet built. Each is judged once for each set of own works, as standard ones matter little."""
    if setup.offers is None:
        return
    known = setup.offers.bars
    for own in setup.study.reinforcement.works:
        if not own.committed and own.name not in setup.own_built:
            if (key := (own.name, setup.own_built)) not in known:
                known[key] = _bar(setup.with_same_flows(levels=setup.offers.levels), own)
            if known[key] is None:
                yield as_work(setup, own)


def is_open(setup: Setup, work: Work) -> bool:
    """False for an option that is built, or that works since it was drawn up have ruled out."""
    return work.own is None or any(one.own is work.own for one in options(setup))


def _bar(setup: Setup, own: OwnWork) -> str | None:
    """Why it is not offered: "" if it is of no concern to this group."""
    if not is_in(setup.grid, own):
        return ""
    try:
        related = _related(setup, groups_touched(setup, own))
        if setup.position not in related:
            return ""
        after = built(setup, as_work(setup, own))
        list(still_committed(after))
    except InputError as error:
        return f"it does not fit with the other works ({error.faults[0]})"
    harmed = _harmed(setup, after, sorted(related - {setup.position}))
    return (
        f"it would bring on a {harmed.kind} limit at {harmed.element}, in {harmed.group}" if harmed else None
    )


def _related(setup: Setup, touched: set[int]) -> set[int]:
    """These groups, and those above and below them."""
    area = setup.area
    below = {k for k in range(len(area.groups)) if touched.intersection(area.above(k))}
    return touched.union(below, *map(area.above, touched))


def _harmed(before: Setup, after: Setup, groups: Sequence[int]) -> Limit | None:
    """A limit of another group that is new, or comes more than a step sooner, or is broken further."""
    if not groups:
        return None
    known, step_pct = _limits(before, groups), before.study.demand.step_pct
    for key, limit in _limits(after, groups).items():
        if (old := known.get(key)) is None or limit.trigger_pct < old.trigger_pct - step_pct:
            return limit
        if limit.trigger_pct == old.trigger_pct and _depth(limit) > _depth(old) + _DEEPER * abs(limit.limit):
            return limit
    return None


def _depth(limit: Limit) -> float:
    return np.inf if limit.value is None else abs(limit.value - limit.limit)


def _limits(setup: Setup, groups: Sequence[int]) -> dict[Key, Limit]:
    found = list(fault_limits(setup, groups))
    for screen in screens(setup, groups):
        found += describe(screen, sweep(screen, setup.levels).failures, setup.levels)
    return {one.key: one for one in found}


def unoffered(setup: Setup) -> list[Note]:
    """A warning for each option that was kept out of the choice from first to last."""
    bars = setup.offers.bars if setup.offers else {}
    offered = {name for (name, _), bar in bars.items() if bar is None}
    reasons = {name: bar for (name, _), bar in reversed(bars.items()) if bar and name not in offered}
    return [warning(f"{name} is no option for {setup.group.name}: {bar}.") for name, bar in reasons.items()]
