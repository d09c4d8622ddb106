"""Plans for pricing: from a network before its study, and completed from the study's outcome."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isfinite

import numpy as np

from fcpflow.network.coincident import as_studied
from fcpflow.network.model import SupplyArea
from fcpflow.network.primary_sites import primary_sites
from fcpflow.network.substations import substations
from fcpflow.network.tables import bus_positions, complexes, in_service, numbers, texts
from fcpflow.planning import Connection, CostItem, Findings, Scheme
from fcpflow.pricing.growth import filled
from fcpflow.pricing.plan import Dating, Export, Forecasts, Load, Plan, Step
from fcpflow.reports.outcome import Outcome
from fcpflow.settings import Study
from fcpflow.units import FROM_132_KV

_ROUNDING_MVA = 1e-9


def blank_plans(area: SupplyArea, study: Study) -> Iterator[Plan]:
    net, node, sites = area.grid.net, area.grid.buses.node, primary_sites(area)
    busbars = area.grid.buses.name[bus_positions(net, [group.busbar for group in area.groups])]
    loads, dates = _loads(area, busbars.tolist()), numbers(net.load, "demand_year")
    year = int(np.nanmin(dates)) if np.isfinite(dates).any() else None
    for position, (state, group) in enumerate(as_studied(area, study)):
        location, sections = sites.get(group.name, ("", ()))
        load_node = node[bus_positions(net, in_service(state.grid.net.load)["bus"])]
        own_mw = _forecast_mw(state)[:, area.nodes_within(position)[load_node]]
        # A load with no forecast stays as it is today.
        total_mw = np.where(np.isnan(own_mw), own_mw[0], own_mw).sum(axis=1)
        given = np.isfinite(own_mw[1:]).any(axis=1)
        years = len(total_mw) - given[::-1].argmax() if given.any() else 0
        network_mw = tuple(total_mw[:years].tolist())
        generation = _generation_mva(area, position)
        yield Plan(
            group.name,
            group.parent,
            group.demand_mva,
            group.demand_mw,
            group.demand_mvar,
            group.kv,
            steps=None,
            generation_mw=generation.real,
            generation_mvar=generation.imag,
            location=location,
            sections=sections,
            forecasts=Forecasts(network_mw, network_mw=network_mw, network_year=year),
            busbar=busbars[position],
            loads=tuple(loads[position]),
        )


def _loads(area: SupplyArea, busbars: list[str]) -> dict[int, list[Load]]:
    """By group. Demand that is no row of the load table, such as a motor's, is a load with no name."""
    buses, table = area.grid.buses, in_service(area.grid.net.load)
    at = bus_positions(area.grid.net, table["bus"])
    powers = complexes(table, "p_mw", "q_mvar") * numbers(table, "scaling")
    forecasts = map(_own_forecast_mw, _forecast_mw(area).T)
    rows = list(zip(texts(table, "name"), at, powers, forecasts, strict=True))
    rest = buses.demand_mva.sum(axis=1)
    np.subtract.at(rest, at, powers)
    rows += [("", bus, rest[bus], ()) for bus in np.flatnonzero(abs(rest) > _ROUNDING_MVA)]
    known_as = {buses.node[one.bus]: one.name for one in substations(area)}
    loads: dict[int, list[Load]] = defaultdict(list)
    for name, bus, power, own_mw in rows:
        place = buses.name[bus], known_as.get(buses.node[bus], buses.name[bus]), float(buses.kv[bus])
        loads[area.bus_group[bus]].append(Load(name, *place, float(power.real), float(power.imag), own_mw))
    # A substation that is still to be used needs a load for its forecast to go to.
    parents = {group.parent for group in area.groups}
    for position, (group, busbar) in enumerate(zip(area.groups, busbars, strict=True)):
        if not loads[position] and group.name not in parents:
            loads[position].append(Load("", busbar, busbar, group.kv, 0.0, 0.0))
    return loads


def _own_forecast_mw(yearly_mw: np.ndarray) -> tuple[float, ...]:
    known = {year: mw for year, mw in enumerate(yearly_mw.tolist()) if isfinite(mw)}
    return filled(known) if len(known) > 1 else ()


def completed(plan: Plan, outcome: Outcome, illustrative: bool, test_kind: str) -> Plan:
    if (result := outcome.result) is None:
        return plan
    binding, programme = result.findings.binding, result.programme
    dates, swept_to_pct, known_to_mva = result.dates, result.findings.swept_to_pct, outcome.secure_to_mva
    flags = {
        "incomplete": outcome.is_incomplete,
        "stopped": dates.stopped if dates else programme and programme.secure_to_pct < swept_to_pct,
        "illustrative": illustrative,
    }
    return replace(
        plan,
        steps=tuple(map(_step, programme.schemes)) if programme else None,
        known_to_mva=outcome.demand_at_mva(swept_to_pct) if known_to_mva is None else known_to_mva,
        dating=Dating(plan.dating.multiples, dates.known_to_years, dates.first_years)
        if dates and plan.dating
        else None,
        capacity_mva=outcome.demand_at_mva(binding.exact_pct) if binding else None,
        spread_over_mva=_without_assumed_mva(outcome, result.findings),
        meav_gbp=result.usage.meav_gbp,
        export=_export(result.connection, test_kind) if result.connection else None,
        uses=result.usage.uses,
        flags=tuple(flag for flag, applies in flags.items() if applies),
    )


def _without_assumed_mva(outcome: Outcome, findings: Findings) -> float | None:
    """An assumed limit sets headroom, but must not raise a charge that is spread over capacity."""
    if findings.binding is None or "assumed" not in findings.binding.flags:
        return None
    known = (one.exact_pct for one in findings.limits if one.sets_headroom and "assumed" not in one.flags)
    return outcome.demand_at_mva(max(next(known, findings.swept_to_pct), 0.0))


def by_class(costs: Sequence[CostItem]) -> dict[str, float]:
    """Priced costs in the five classes that charges are kept in. The rest is network."""
    totals: dict[str, float] = defaultdict(float)
    for item in (item for item in costs if item.priced):
        if item.asset_class == "transformers":
            name = "transformers" if item.top_kv >= FROM_132_KV else "network_33kv"
        elif item.kv >= FROM_132_KV:
            name = f"{item.asset_class}_132kv"
        else:
            name = "switchgear_33kv" if item.asset_class == "switchgear" and item.kv > 20 else "network_33kv"
        totals[name] += item.cost_gbp
    return dict(totals)


def _export(connection: Connection, test_kind: str) -> Export:
    today = connection.synchronous if test_kind == "synchronous" else connection.inverter
    headroom_mva = today.size_mva if today else connection.sought_to_mva
    reinforced_mva = (
        connection.sought_to_mva if connection.reinforced_mva is None else connection.reinforced_mva
    )
    classes = by_class(connection.costs)
    return Export(
        cost_gbp=sum(classes.values()),
        headroom_mva=headroom_mva,
        added_mva=reinforced_mva - headroom_mva,
        reverse_mva=connection.firm_reverse_mva,
        minimum_demand_mva=connection.minimum_demand_mva,
        cost_by_class=classes,
        flags=connection.flags,
    )


def _step(scheme: Scheme) -> Step:
    cost_gbp, label = scheme.cost_gbp or 0.0, f"{scheme.scheme}: {'+'.join(scheme.elements)}"
    added_mva, classes = scheme.added_headroom_mva, by_class(scheme.costs)
    return Step(
        scheme.trigger_mva,
        cost_gbp,
        scheme.priced_cost_gbp,
        added_mva,
        scheme.flags,
        label,
        classes,
        scheme.years,
        scheme.reached_mva,
        scheme.counted_cost_gbp,
    )


def _forecast_mw(area: SupplyArea) -> np.ndarray:
    """[year, load] from today."""
    load = in_service(area.grid.net.load)
    last = max(
        (int(m[1]) for name in load if (m := re.fullmatch(r"forecast_(\d\d?)_mw", str(name)))), default=0
    )
    columns = ["p_mw", *(f"forecast_{year}_mw" for year in range(1, last + 1))]
    return np.asarray([numbers(load, column) * numbers(load, "scaling") for column in columns])


def _generation_mva(area: SupplyArea, position: int) -> complex:
    net, total = area.grid.net, 0j
    for table in (in_service(net.sgen), in_service(net.gen)):
        inside = area.nodes_within(position)[area.grid.buses.node[bus_positions(net, table["bus"])]]
        output = (numbers(table, "p_mw") + 1j * numbers(table, "q_mvar", 0.0)) * numbers(table, "scaling")
        total += (output * numbers(table, "f_factor", 0.0))[inside].sum()
    return complex(total)
