"""New switchgear: for a busbar at its fault rating or pushed there by a scheme, or a switch at its rating."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fcpflow.errors import listing
from fcpflow.loadflow.faults import Infeed
from fcpflow.network.busbars import has_fault_ratings
from fcpflow.network.derived import per_grid
from fcpflow.network.grid.branches import RATING_COLUMNS, rated_ka
from fcpflow.network.model import Grid
from fcpflow.network.tables import SWITCHED_TABLE, bus_positions
from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup


def new_switchgear(setup: Setup, stores: Stores, row: int, duty_ka: tuple[float, float]) -> Iterator[Work]:
    """Every bay of a busbar, in each size that takes this make and break duty, cheapest first."""
    settings, busbars = setup.study.fault_level, setup.duties.busbars
    bus = int(busbars.bus[row])
    kv, name = float(setup.grid.buses.kv[bus]), setup.grid.buses.name[bus]
    needed_ka = max(duty_ka[0] / settings.make_per_break, duty_ka[1]) / (settings.duty_pct / 100)
    for size in sorted(stores.switchgear(kv), key=lambda size: size.cost_gbp):
        if size.break_ka >= needed_ka:
            cost = stores.item("switchgear", [kv], size.cost_gbp * int(busbars.bays[row]))
            cost = replace(cost, priced=cost.priced and not busbars.guessed[row])
            cost = replace(cost, element=name, scheme="new switchgear", equipment=size.name)
            ratings = {name: (size.break_ka * settings.make_per_break, size.break_ka)}
            yield Work("new switchgear", size.name, (name,), (cost,), switchgear=ratings)


def new_switches(stores: Stores, branches: Sequence[int]) -> Iterator[Work]:
    """In place of the switches that hold these branches below their own ratings."""
    names = tuple(stores.grid.branches.name[sorted(branches)])
    yield from with_new_switches(stores, Work("new switchgear", "", names, ()), branches)


def with_new_switches(stores: Stores, work: Work, branches: Sequence[int]) -> Iterator[Work]:
    """The work, with a bay for each switch that would still hold these branches back, if any would."""
    grid, switch = stores.grid, stores.grid.tables.table("switch")
    bays = {}
    for branch in branches if _has_rated_switches(grid) else ():
        own = switch["et"].map(SWITCHED_TABLE) == grid.branches.table[branch]
        own = switch[own & (switch["element"] == grid.branches.label[branch])]
        row = stores.row(branch) | work.changes.get(branch, {})
        for label, bus, ka in zip(own.index, bus_positions(grid.net, own["bus"]), rated_ka(own), strict=True):
            kv, terminal = float(grid.buses.kv[bus]), int((grid.branches.bus[branch] == bus).argmax())
            column = RATING_COLUMNS[grid.branches.table[branch]][terminal]
            most = np.fmax(row.get(column, np.nan), row.get(f"{column}_emergency", np.nan))
            if ka > 0 and not ka >= (most if column.endswith("_ka") else most / (np.sqrt(3) * kv)) > 0:
                bay = stores.bay(kv, stores.kv(branch)[0])
                bays[label] = [replace(item, element=grid.branches.name[branch]) for item in bay]
    if bays and all(bays.values()):
        renewed = f"new switch {listing(switch['name'].loc[sorted(bays)])}"
        yield replace(
            work,
            equipment=f"{work.equipment}, with {renewed}" if work.equipment else renewed,
            costs=(*work.costs, *(item for bay in bays.values() for item in bay)),
            switches=tuple(sorted(bays)),
        )


@per_grid
def _has_rated_switches(grid: Grid) -> bool:
    return not np.isnan(rated_ka(grid.tables["switch"])).all()


def for_busbar(
    setup: Setup, stores: Stores, name: str, growth_pct: float, extra: Infeed | None = None
) -> Iterator[Work]:
    row = list(setup.duties.name).index(name)
    make_ka, break_ka = setup.duties.worst_ka(growth_pct, extra)[row]
    if not np.isnan(make_ka):
        yield from new_switchgear(setup, stores, row, (make_ka, break_ka))


def with_switchgear(
    before: Setup, after: Setup, stores: Stores, work: Work, growth_pct: float
) -> Work | None:
    """The work with the switchgear that it makes necessary; None if nothing in the catalogue is enough."""
    if work.own or not has_fault_ratings(after.grid) or not before.faults.assessed:
        return work
    duties, names = after.duties, after.duties.name
    already = {before.duties.name[row]: int(row) for row in np.flatnonzero(before.duties.failing(growth_pct))}
    for row in np.flatnonzero(duties.failing(growth_pct) & ~duties.busbars.guessed).tolist():
        name = names[row]
        # One that fails already gets a scheme of its own, unless this work would make it look standing.
        if name in already and (before.duties.is_standing(already[name]) or not duties.is_standing(row)):
            continue
        # Sized for the end of the sweep if it can be, so that it is not changed twice.
        sizes = [
            *for_busbar(after, stores, name, float(after.levels[-1])),
            *for_busbar(after, stores, name, growth_pct),
        ]
        if not sizes:
            return None
        work = replace(
            work,
            equipment=f"{work.equipment}, with new switchgear at {name}",
            costs=work.costs + sizes[0].costs,
            switchgear=work.switchgear | sizes[0].switchgear,
        )
    return work
