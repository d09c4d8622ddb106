"""New switchgear: for a busbar at its fault rating, or one that another scheme would push there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcpflow.loadflow.faults import Infeed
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
            ratings = {name: (size.break_ka * settings.make_per_break, size.break_ka)}
            yield Work("new switchgear", size.name, (name,), (cost,), switchgear=ratings)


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
    if not before.faults.assessed or after.duties.busbars.guessed.all():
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
