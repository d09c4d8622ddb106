"""Each level of group at its own peak. Primaries peak at different times, so a BSP's is below their sum."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.network.forecast import Forecast
from fcpflow.network.grid import rebuild_grid
from fcpflow.network.groups import with_demand
from fcpflow.network.model import BASE_MVA, Flags, Group, SupplyArea
from fcpflow.network.tables import bus_positions, complexes, flags, in_service, numbers, shallow_copy, texts
from fcpflow.settings import Study
from fcpflow.units import PRIMARY_UP_TO_KV

COLUMN = "coincident_scaling"
_ROUNDING = 1.005  # less than this above the sum of the peaks is only rounding


def as_studied(area: SupplyArea, study: Study) -> list[tuple[SupplyArea, Group]]:
    """Each group in turn, with the area at the demand that the group is studied at."""
    if not study.demand.coincident or not _is_scaled(area).any():
        return [(area, group) for group in area.groups]
    scaled = _at_coincident_peak(area, study.generation.minimum_demand_share)
    states = [scaled if above else area for above in _above_primaries(area)]
    return [(state, state.groups[position]) for position, state in enumerate(states)]


def forecast_as_studied(forecast: Forecast, area: SupplyArea, state: SupplyArea) -> Forecast:
    """A forecast for `area`, on a state from `as_studied`. A customer's step change stays whole."""
    if state is area:
        return forecast
    net, node, unplaced = area.grid.net, area.grid.buses.node, _unplaced(area)
    own_mva, now_mva = (BASE_MVA * abs(one.grid.nodes.load_pu.sum(axis=1)) for one in (area, state))
    share = np.divide(now_mva, own_mva, out=np.ones(len(own_mva)), where=now_mva < own_mva)
    factor, weight_mva = forecast.factor.copy(), own_mva * share
    ends = (node[bus_positions(net, load["bus"])] for load in (net.load[_is_raised(area)], unplaced))
    extra_mva = abs(complexes(unplaced, "p_mw", "q_mvar") * numbers(unplaced, "scaling"))
    for origin, busbar, mva in zip(*ends, extra_mva, strict=True):  # it grows with the load that it came from
        if mva:
            weight_mva[busbar] += mva
            factor[:, busbar] += (forecast.factor[:, origin] - factor[:, busbar]) * mva / weight_mva[busbar]
    added_pu = forecast.added_pu * share if forecast.added_pu.any() else forecast.added_pu
    return replace(forecast, factor=factor, added_pu=added_pu)


def coincidence_notes(areas: Sequence[SupplyArea], study: Study) -> Iterator[Note]:
    if not study.demand.coincident:
        return
    if study.ltds.scale_to_bsp and not any(_is_scaled(area).any() for area in areas):
        yield warning(
            "demand.coincident scales nothing further, as ltds.scale_to_bsp is set. "
            "Turn that off to study each primary at its own peak."
        )
        return
    found: dict[str, list[str]] = {}
    for area in areas:
        for text, name in _remarks(area, study):
            found.setdefault(text, []).append(name)
    for text, names in found.items():
        yield (assumption if text == _SCALED else warning)(text.format(listing(names, 30)))


_SCALED = "These are studied at their coincident peak, and primaries at their own: {}."
_NO_FIGURE = (
    f"The input gives no coincident peak for {{}}, so the peaks of their loads are added. It needs a load "
    f"column {COLUMN}, or in LTDS tables a row for the BSP."
)
_HOLDS_PRIMARIES = (
    "The peaks of the loads in {} are added, because the primaries there are no groups of their own and "
    "must be studied at their own peak. Set grouping.primaries = true."
)
_RAISED = (
    "The coincident peak of {} is above the sum of its loads' own peaks, so demand may be missing from "
    "the model. The rest is taken at the BSP's busbar, where it loads no feeder."
)


def _remarks(area: SupplyArea, study: Study) -> Iterator[tuple[str, str]]:
    load = in_service(area.grid.net.load)
    node = area.grid.buses.node[bus_positions(area.grid.net, load["bus"])]
    given = ~np.isnan(numbers(load, COLUMN))
    for position, (state, group) in enumerate(as_studied(area, study)):
        added_mw, within = area.groups[position].demand_mw, area.nodes_within(position)[node]
        if group.kv <= PRIMARY_UP_TO_KV or not within.any():
            continue
        if not given[within].any():
            yield _NO_FIGURE, group.name
        elif state is not area:
            yield _SCALED, f"{group.name} {group.demand_mw:.2f} MW against {added_mw:.2f} added"
            if group.demand_mw > _ROUNDING * added_mw > 0:
                yield _RAISED, group.name
        elif _is_scaled(area).any():
            yield _HOLDS_PRIMARIES, group.name


def _is_scaled(area: SupplyArea) -> Flags:
    """[load]"""
    load = area.grid.net.load
    return np.asarray(flags(load, "in_service") & (numbers(load, COLUMN, 1.0) != 1))


def _is_raised(area: SupplyArea) -> Flags:
    """[load]"""
    load = area.grid.net.load
    grouped = area.bus_group[bus_positions(area.grid.net, load["bus"])] >= 0
    return np.asarray(_is_scaled(area) & (numbers(load, COLUMN) > 1) & grouped)


def _above_primaries(area: SupplyArea) -> Flags:
    """[group] One that owns a primary's transformers would pass them at less than that primary's peak."""
    bus = bus_positions(area.grid.net, area.grid.net.load["bus"])[_is_scaled(area)]
    owners = area.bus_group[bus[area.grid.buses.kv[bus] <= PRIMARY_UP_TO_KV]]
    is_high = np.array([group.kv > PRIMARY_UP_TO_KV for group in area.groups])
    return is_high & ~np.isin(np.arange(len(area.groups)), owners)


def _at_coincident_peak(area: SupplyArea, minimum_share: float) -> SupplyArea:
    """Minimum demand stays as it was. The factor becomes 1, so that a saved network is not scaled again."""
    net = shallow_copy(area.grid.net)
    load = net.load
    factor = np.minimum(numbers(load, COLUMN, 1.0), 1.0)
    minimum = numbers(load, "min_scaling", np.where(numbers(load, "p_mw") < 0, 1.0, minimum_share))
    net["load"] = load.assign(
        scaling=numbers(load, "scaling") * factor,
        min_scaling=np.minimum(minimum / factor, 1.0),
        **{COLUMN: np.where(np.isnan(numbers(load, COLUMN)), np.nan, 1.0)},
    )
    if len(unplaced := _unplaced(area)):
        net["load"] = pd.concat([net.load, unplaced])
    return with_demand(replace(area, grid=rebuild_grid(area.grid, net)))


def _unplaced(area: SupplyArea) -> pd.DataFrame:
    """No load draws more than its own peak, so the part of a factor above 1 goes to its BSP's busbar."""
    every = area.grid.net.load
    group = area.bus_group[bus_positions(area.grid.net, every["bus"])]
    raised = _is_raised(area)
    load: pd.DataFrame = every[raised]
    return load.assign(
        name=[f"Unplaced demand, in step with {name}" for name in texts(load, "name")],
        bus=np.array([_bsp_busbar(area, one) for one in group[raised]], dtype=every["bus"].dtype),
        scaling=numbers(load, "scaling") * (numbers(load, COLUMN) - 1),
        min_scaling=0.0,
        **{COLUMN: 1.0},
        **{column: np.nan for column in ("firm_capacity_mva", "transfer_mw") if column in load},
    ).set_axis(every.index.max() + 1 + np.arange(len(load)))


def _bsp_busbar(area: SupplyArea, position: int) -> int:
    chain = [area.groups[one] for one in (position, *area.above(position))]
    return next((group for group in chain if group.kv > PRIMARY_UP_TO_KV), chain[-1]).busbar
