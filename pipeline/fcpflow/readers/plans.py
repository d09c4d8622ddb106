"""Triggers and costs from another tool, or demand and spend year by year."""

from collections import defaultdict
from collections.abc import Callable
from math import isnan, nan
from pathlib import Path

from fcpflow.errors import InputError, Note, assumption
from fcpflow.pricing import lineage
from fcpflow.pricing.plan import Export, Forecasts, Plan, Step, Year
from fcpflow.readers.forecasts import check_years
from fcpflow.readers.suggest import hint
from fcpflow.readers.tables import Table, find_table, read_sheets

_EXPORT_POWERS = ("generation_headroom", "generation_added", "reverse", "minimum_demand")
_YES = ("1", "true", "yes", "y", "x")


def read_plans(path: Path) -> tuple[list[Plan], list[Note]]:
    tables = [table for sheet in read_sheets(path) if (table := find_table(sheet, _is_header))]
    if len(tables) != 1 or len(tables[0]) == 0:
        raise InputError(
            f"{path}: needs one table with rows under the columns group, demand_mva, trigger_mva and "
            "cost_gbp, or under year, demand_mw and spend_gbp"
        )
    [table] = tables
    plans = _from_triggers(table) if table.has("cost_gbp") else _from_years(table)
    _check_parents(table, plans)
    table.check()
    return plans, table.notes


def _is_header(keys: set[str]) -> bool:
    triggers = {"group", "costgbp"} <= keys and not keys.isdisjoint({"triggermva", "triggerkva"})
    return triggers or {"year", "demandmw"} <= keys


def _from_triggers(table: Table) -> list[Plan]:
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
    return [_plan(table, group, rows, columns) for group, rows in _rows_by_group(table).items()]


def _plan(table: Table, group: str, rows: list[int], columns: dict[str, list[float]]) -> Plan:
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
        _parent(table, rows),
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


def _from_years(table: Table) -> list[Plan]:
    year, demand_mw = table.numbers("year", required=True), table.numbers("demand_mw", required=True)
    spend_gbp, marks = _amounts(table, "spend_gbp"), table.texts("upgrade")
    for row in (row for row, mw in enumerate(demand_mw) if mw < 0):
        table.fault(row, "demand_mw", f"must not be negative, but is {demand_mw[row]:g}")
    table.check()
    if not table.has("upgrade"):
        table.notes.append(assumption("With no upgrade column, a stage ends wherever spend then falls."))
    plans = []
    for group, rows in _rows_by_group(table).items():
        rows.sort(key=lambda row: year[row])
        check_years(table, {year[row]: [row] for row in rows}, group)
        if len({year[row] for row in rows}) < len(rows):
            table.fault(rows[0], "year", f"{group} has a year twice")
        spends = [_or(spend_gbp[row], 0.0) for row in rows]
        falls = [spend > after for spend, after in zip(spends, [*spends[1:], 0.0], strict=True)]
        upgrades = [marks[row].casefold() in _YES for row in rows] if table.has("upgrade") else falls
        years = tuple(
            Year(int(year[row]), float(demand_mw[row]), _or_none(spend_gbp[row]), upgrade)
            for row, upgrade in zip(rows, upgrades, strict=True)
        )
        today_mw = years[0].demand_mw
        forecasts = Forecasts(demand_mw=tuple(one.demand_mw for one in years))
        plans.append(Plan(group, _parent(table, rows), today_mw, today_mw, years=years, forecasts=forecasts))
    return plans


def _rows_by_group(table: Table) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, name in enumerate(table.texts("group", required=table.has("group"))):
        rows[name or "all"].append(row)
    return rows


def _parent(table: Table, rows: list[int]) -> str | None:
    cells = table.texts("parent")
    given = {cells[row]: row for row in rows if cells[row]}
    if len(given) > 1:
        table.fault(max(given.values()), "parent", "one group is given different parents")
    return next(iter(given), None)


def _check_parents(table: Table, plans: list[Plan]) -> None:
    parents = {plan.group: plan.parent for plan in plans}
    for row, parent in enumerate(table.texts("parent")):
        if parent and parent not in parents:
            table.fault(row, "parent", f"there is no group '{parent}'; {hint(parent, parents)}")
    for row, group in enumerate(table.texts("group")):
        try:
            lineage(group, parents)
        except InputError as error:
            table.fault(row, "parent", str(error))
            return


def _power(table: Table, name: str) -> list[float]:
    """In MVA, from a column in MVA or kVA."""
    if table.has(f"{name}_kva"):
        return [kva / 1000 for kva in _amounts(table, f"{name}_kva")]
    return _amounts(table, f"{name}_mva")


def _amounts(table: Table, column: str) -> list[float]:
    values: list[float] = table.numbers(column).tolist()
    for row in (row for row, value in enumerate(values) if value < 0):
        table.fault(row, column, f"must not be negative, but is {values[row]:g}")
    return values


def _or(value: float, default: float) -> float:
    return default if isnan(value) else value


def _or_none(value: float) -> float | None:
    return None if isnan(value) else value
