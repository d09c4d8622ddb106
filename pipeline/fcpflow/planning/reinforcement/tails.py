"""A second cable between a transformer and its breaker, where the cable is what limits it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import ceil, isnan, nan, sqrt
from typing import Any

from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.reinforcement.works import Work

SHORTEST_TAIL_KM = 0.05  # tables often give no length for a cable within a site
_SEASONS = ("", "_emergency", "_summer")
_ON_OWN_BASE = ("vk_percent", "vkr_percent", "vk0_percent", "vkr0_percent")


def is_held_by_tail(row: dict[str, Any]) -> bool:
    """Not once the unit has been replaced, or has cables enough."""
    if isnan(row.get("tail_km", nan)) or not row.get("own_mva", nan) >= row.get("sn_mva", nan):
        return False
    return any(value > row[column] for column, value in _released(row).items())


def second_tails(stores: Stores, units: Sequence[int]) -> Iterator[Work]:
    """The first unit is the one at its limit. The others share its load, and get a cable too if held."""
    held = [unit for unit in units if is_held_by_tail(stores.row(unit))]
    if units[0] not in held or not stores.cables(stores.kv(units[0])[1]):
        return
    names = stores.grid.branches.name
    costs = tuple(
        replace(stores.item("transformers", stores.kv(unit), _cost_gbp(stores, unit)), element=names[unit])
        for unit in held
    )
    changes = {unit: _released(stores.row(unit)) for unit in held}
    yield Work("parallel circuit", "second cable to the breaker", tuple(names[sorted(held)]), costs, changes)


def _given(row: dict[str, Any]) -> list[str]:
    """The seasons in which the cable or the unit has a rating."""
    return [one for one in _SEASONS if not isnan(row.get(f"sn_mva{one}", nan))]


def _cost_gbp(stores: Stores, unit: int) -> float:
    """The catalogue's cheapest cables that carry as much as the present one."""
    row, kv = stores.row(unit), stores.kv(unit)[1]
    ka = max(row[f"sn_mva{one}"] for one in _given(row)) / (sqrt(3) * kv)
    per_km = min(ceil(ka / one.max_i_ka) * one.cost_gbp_per_km for one in stores.cables(kv))
    return float(per_km * max(row["tail_km"], SHORTEST_TAIL_KM))


def _released(row: dict[str, Any]) -> dict[str, float]:
    """Twice the cable's ratings, up to the unit's own. Percent impedance follows, so that the ohms stay."""
    emergency_mva = next(mva for mva in (row.get("own_mva_emergency", nan), row["own_mva"]) if mva > 0)
    summer_mva = next(mva for mva in (row.get("own_mva_summer", nan), emergency_mva) if mva > 0)
    own = dict(zip(_SEASONS, (row["own_mva"], emergency_mva, summer_mva), strict=True))
    ratings = {f"sn_mva{one}": min(own[one], 2 * row[f"sn_mva{one}"]) for one in _given(row)}
    scale = ratings["sn_mva"] / row["sn_mva"]
    impedance = {name: row[name] * scale for name in _ON_OWN_BASE if not isnan(row.get(name, nan))}
    return ratings | impedance
