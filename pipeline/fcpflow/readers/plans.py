"""Triggers and costs from another tool, or demand and spend year by year."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from math import isclose, isnan, nan
from pathlib import Path

from fcpflow.errors import InputError, Note, assumption
from fcpflow.pricing import lineage
from fcpflow.pricing.plan import Export, Forecasts, Plan, Step, Year
from fcpflow.readers.percentages import advice, looks_like_fraction
from fcpflow.readers.suggest import name_key
from fcpflow.readers.tables import TypedTable, header_key, read_typed, read_years

_EXPORT_POWERS = ("generation_headroom", "generation_added", "reverse", "minimum_demand")
_GROUP_POWERS = ("demand", "capacity", *_EXPORT_POWERS)
_OF_A_GROUP = (
    *("parent", "kv", "growth_pct", "meav_gbp", "generation_cost_gbp"),
    *(f"{name}_{unit}" for name in _GROUP_POWERS for unit in ("mva", "kva")),
)
_OF_A_SCHEME = ("trigger_mva", "trigger_kva", "cost_gbp", "added_headroom_mva", "added_headroom_kva")
_OF_A_YEAR = ("year", "demand_mw", "spend_gbp", "upgrade")
_NEEDS = "group, demand_mva, trigger_mva and cost_gbp, or year, demand_mw and spend_gbp"
_YES, _NO = ("1", "true", "yes", "y", "x"), ("", "0", "false", "no", "n")


def read_plans(path: Path) -> tuple[list[Plan], list[Note]]:
    table = read_typed(path, _is_header, ["group", *_OF_A_GROUP, *_OF_A_SCHEME, *_OF_A_YEAR], _NEEDS)
    table.tidy(["group"], shared=_OF_A_GROUP, names=table.texts("parent"))
    rows = defaultdict(list)
    for row, name in enumerate(table.names("group", required=table.has("group"))):
        rows[name or "all"].append(row)
    parents = _parents(table, rows)
    plans = (_from_triggers if table.has("cost_gbp") else _from_years)(table, rows, parents)
    table.finish()
    return plans, table.notes


def _is_header(row: list[str]) -> bool:
    keys = set(map(header_key, row))
    triggers = {"group", "costgbp"} <= keys and not keys.isdisjoint({"triggermva", "triggerkva"})
    return triggers or {"year", "demandmw"} <= keys


def _from_triggers(
    table: TypedTable, groups: dict[str, list[int]], parents: dict[str, str | None]
) -> list[Plan]:
    columns = {
        name: _power(table, name)
        for name in ("demand", "trigger", "added_headroom", "capacity", *_EXPORT_POWERS)
    }
    columns |= {name: _amounts(table, name) for name in ("cost_gbp", "meav_gbp", "generation_cost_gbp", "kv")}
    columns["growth_pct"] = table.numbers("growth_pct").tolist()
    for row, (trigger, cost) in enumerate(zip(columns["trigger"], columns["cost_gbp"], strict=True)):
        if isnan(trigger) != isnan(cost):
            table.fault(row, None, "a scheme needs both a trigger and a cost")
        if not -100 < _or(columns["growth_pct"][row], 0.0) <= 100:
            table.fault(row, "growth_pct", "must be above -100 and at most 100")
    small = [row for row, pct in enumerate(columns["growth_pct"]) if looks_like_fraction("growth_pct", pct)]
    shown = table.texts("growth_pct")
    if small := [row for row in small if "%" not in shown[row]]:
        first = columns["growth_pct"][small[0]]
        table.warn(f"growth_pct of {first:g} {advice(first)}. Check", table.numbered(small))
    _doubt_total(table, columns)
    return [_plan(table, group, parents[group], rows, columns) for group, rows in groups.items()]


def _doubt_total(table: TypedTable, columns: dict[str, list[float]]) -> None:
    """A total under any other name shows by its figures."""
    sums = [[_or(value, 0.0) for value in columns[name]] for name in ("demand", "trigger", "cost_gbp")]
    if len(table) > 2 and all(one[-1] > 0 and isclose(one[-1], sum(one[:-1]), rel_tol=1e-4) for one in sums):
        text = "this is priced as a group, but is the sum of the rows above; if it is a total, name it Total"
        table.warn(text, table.numbered([len(table) - 1]))


def _plan(
    table: TypedTable, group: str, parent: str | None, rows: list[int], columns: dict[str, list[float]]
) -> Plan:
    def once(name: str) -> float:
        given = {columns[name][row]: row for row in rows if not isnan(columns[name][row])}
        if len(given) > 1:
            table.fault(max(given.values()), name, f"{group} is given different values")
        return next(iter(given), nan)

    if isnan(demand_mva := once("demand")):
        table.fault(rows[0], "demand_mva", f"{group} has no demand")
    schemes = [(columns["trigger"][r], columns["cost_gbp"][r], columns["added_headroom"][r]) for r in rows]
    schemes = sorted(scheme for scheme in schemes if not isnan(scheme[0]))
    following = [*(trigger for trigger, _, _ in schemes[1:]), nan]
    steps = [
        Step(trigger, cost, cost, _or_none(_or(added, after - trigger)))
        for (trigger, cost, added), after in zip(schemes, following, strict=False)
    ]
    return Plan(
        group,
        parent,
        demand_mva,
        demand_mva,
        kv=_or(once("kv"), 0.0),
        steps=tuple(steps),
        capacity_mva=_or_none(_or(once("capacity"), steps[0].trigger_mva if steps else nan)),
        meav_gbp=_or(once("meav_gbp"), 0.0),
        forecasts=Forecasts(rate_pct=_or_none(once("growth_pct"))),
        export=_export(once),
    )


def _export(once: Callable[[str], float]) -> Export | None:
    if isnan(cost_gbp := once("generation_cost_gbp")):
        return None
    headroom, added, reverse, minimum = (_or(once(name), 0.0) for name in _EXPORT_POWERS)
    return Export(cost_gbp, headroom, added, reverse, minimum)


def _from_years(
    table: TypedTable, groups: dict[str, list[int]], parents: dict[str, str | None]
) -> list[Plan]:
    year, demand_mw = [one or 0 for one in read_years(table)], table.numbers("demand_mw", required=True)
    spend_gbp, marks = _amounts(table, "spend_gbp"), [name_key(cell) for cell in table.texts("upgrade")]
    for row in (row for row, mark in enumerate(marks) if mark not in _YES + _NO):
        table.fault(row, "upgrade", f"'{marks[row]}' is neither yes nor no")
    for row in (row for row, mw in enumerate(demand_mw) if mw < 0):
        table.fault(row, "demand_mw", f"must not be negative, but is {demand_mw[row]:g}")
    table.check()
    if not table.has("upgrade"):
        table.notes.append(assumption("With no upgrade column, a stage ends wherever spend then falls."))
    plans = []
    for group, rows in groups.items():
        rows.sort(key=lambda row: year[row])
        if len(rows) < 2:
            table.fault(rows[0], "year", f"{group} needs at least two years")
        for before, row in pairwise(rows):
            if year[row] == year[before]:
                table.fault(row, "year", f"{group} has a year twice")
            elif year[row] > year[before] + 1:  # spend cannot be interpolated
                table.fault(row, "year", f"{group} has a gap between {year[before]} and {year[row]}")
        spends = [_or(spend_gbp[row], 0.0) for row in rows]
        falls = [spend > after for spend, after in zip(spends, [*spends[1:], 0.0], strict=True)]
        upgrades = [marks[row] in _YES for row in rows] if table.has("upgrade") else falls
        years = tuple(
            Year(year[row], float(demand_mw[row]), _or_none(spend_gbp[row]), upgrade)
            for row, upgrade in zip(rows, upgrades, strict=True)
        )
        today_mw = years[0].demand_mw
        forecasts = Forecasts(demand_mw=tuple(one.demand_mw for one in years))
        plans.append(Plan(group, parents[group], today_mw, today_mw, years=years, forecasts=forecasts))
    return plans


def _parents(table: TypedTable, groups: dict[str, list[int]]) -> dict[str, str | None]:
    cells = table.names("parent", groups, required=False)
    parents: dict[str, str | None] = {}
    for group, rows in groups.items():
        given = {cells[row]: row for row in rows if cells[row]}
        if len(given) > 1:
            table.fault(max(given.values()), "parent", "one group is given different parents")
        parents[group] = next(iter(given), None)
    unchecked = dict(parents)
    for group, rows in groups.items():
        try:  # a chain that is known to end is cut, so that each link is followed once
            unchecked |= dict.fromkeys(lineage(group, unchecked))
        except InputError as error:
            table.fault(rows[0], "parent", str(error))
            break
    return parents


def _power(table: TypedTable, name: str) -> list[float]:
    """In MVA, from a column in MVA or kVA."""
    if table.has(f"{name}_kva"):
        return [kva / 1000 for kva in _amounts(table, f"{name}_kva")]
    return _amounts(table, f"{name}_mva")


def _amounts(table: TypedTable, column: str) -> list[float]:
    values: list[float] = table.numbers(column).tolist()
    for row in (row for row, value in enumerate(values) if value < 0):
        table.fault(row, column, f"must not be negative, but is {values[row]:g}")
    return values


def _or(value: float, default: float) -> float:
    return default if isnan(value) else value


def _or_none(value: float) -> float | None:
    return None if isnan(value) else value
