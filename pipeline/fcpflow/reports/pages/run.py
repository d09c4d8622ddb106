"""The page of a run: an overview, and a view of each group."""

import json
from collections import defaultdict
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from fcpflow.pricing.growth import Growth
from fcpflow.pricing.outlook import outlook
from fcpflow.pricing.plan import Plan
from fcpflow.reports.pages import run_charts, run_words
from fcpflow.reports.pages.run_words import Row
from fcpflow.reports.pages.shell import Figure, render
from fcpflow.results import Results, schema
from fcpflow.settings.study import Growth as GrowthSettings

# What is not known comes before what is known to be years away.
_URGENCY = ("exceeded", "failed", "incomplete", "limited", "secure")


def run_page(results: Results) -> str:
    views = json.loads(results.documents.get(schema.VIEWS_FILE, '{"areas": [], "groups": {}}'))
    groups = _groups(results, views["groups"])
    settings = results.record["settings"]
    schemes = sorted(
        ({**scheme, "id": group["id"]} for group in groups for scheme in group["reinforcements"]),
        key=lambda scheme: (scheme["years"] is None, scheme["years"]),
    )
    due = [scheme for scheme in schemes if scheme["in_horizon"] and scheme["cost_gbp"]]
    built = [scheme for scheme in map(_as_counted, due) if scheme["cost_gbp"]]
    figures = {"spend": run_charts.spend(built, settings["pricing"]["horizon_years"])}
    figures |= _group_figures(groups, _growths(results), settings)
    return render(
        "run.html",
        title=_title(results),
        data={
            "figures": figures,
            "areas": views["areas"],
            "groups": [_marks(group) for group in groups],
            "loadings": [_loading(asset) for group in groups for asset in group["assets"]],
            "thermal_pct": settings["limits"]["thermal_pct"],
        },
        groups=sorted(groups, key=_urgency),
        ids={group["group"]: group["id"] for group in groups},
        doubtful=[one for one in schemes if {"unresolved", "sense-check"} & set(one["flags"].split())],
        due=due,
        built=built,
        figures=figures,
        record=results.record,
        pricing=settings["pricing"],
        planned=settings["reinforcement"]["enabled"],
        words=run_words,
    )


def _as_counted(scheme: Row) -> Row:
    """Without the cost that another group counts. Older results have only the flag to go by."""
    cost_gbp = scheme["counted_cost_gbp"]
    if cost_gbp is None:
        cost_gbp = scheme["cost_gbp"] * ("upstream" not in scheme["flags"].split())
    return scheme | {"cost_gbp": cost_gbp, "priced_cost_gbp": min(scheme["priced_cost_gbp"], cost_gbp)}


def _title(results: Results) -> str:
    inputs = results.record["inputs"]
    path = (inputs.get("study") or inputs.get("network") or {}).get("path")
    # A Windows path splits at either slash, and the folder may have come from either system.
    return f"Headroom and charges: {PureWindowsPath(path).stem}" if path else "Headroom and charges"


def _rows(table: pd.DataFrame) -> list[Row]:
    columns = {name: [None if pd.isna(cell) else cell for cell in table[name].tolist()] for name in table}
    return [dict(zip(map(str, columns), row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _groups(results: Results, views: dict[str, Row]) -> list[Row]:
    """Each row of the groups table, with its rows of every other table under that table's name."""
    tables: dict[str, dict[str, list[Row]]] = {}
    for name, table in results.tables.items():
        tables[name] = defaultdict(list)
        for row in _rows(table):
            tables[name][row["group"]].append(row)
    groups = []
    for index, (name, (row,)) in enumerate(tables.pop("groups").items()):
        group = row | {table: rows[name] for table, rows in tables.items()}
        group |= views.get(name, {"first_limit": None, "curves": []})
        group |= {"id": f"group-{index}", "state": row["status"].partition(":")[0]}
        group["charge"] = _dearest(group["charges"])
        groups.append(group)
    return groups


def _dearest(charges: list[Row]) -> Row | None:
    """The demand charge of the dearest period. One that is not known could be the dearest."""
    total = "with_upstream_gbp_per_kva_year"
    demand = [row for row in charges if row["side"] == "demand"]
    return max(demand, key=lambda row: (row[total] is None, row[total] or 0), default=None)


def _urgency(group: Row) -> tuple[int, bool, float, float]:
    years = group["limit_years"]
    return _URGENCY.index(group["state"]), years is None, years or 0, -(group["spend_in_horizon_gbp"] or 0)


def _growths(results: Results) -> dict[str, Growth]:
    plans = TypeAdapter(list[Plan]).validate_json(results.documents.get(schema.PLANS_FILE, "[]"))
    return outlook(plans, GrowthSettings.model_validate(results.record["settings"]["growth"]))[0]


def _group_figures(groups: list[Row], growths: dict[str, Growth], settings: Row) -> dict[str, Figure]:
    figures = {}
    for group in groups:
        if group["curves"]:
            figures[f"{group['id']}-loading"] = run_charts.loading(group, settings["limits"]["thermal_pct"])
        if group["group"] in growths and group["state"] != "failed" and group["demand_mva"]:
            horizon_years = settings["pricing"]["horizon_years"]
            figures[f"{group['id']}-path"] = run_charts.path(group, growths[group["group"]], horizon_years)
    return figures


def _marks(group: Row) -> Row:
    """What the diagram picks out."""
    limit = group["first_limit"] or {"element": None, "outage": []}
    return {"id": group["id"], "name": group["group"], "element": limit["element"], "outage": limit["outage"]}


def _loading(asset: Row) -> tuple[str, Any]:
    return asset["element"], asset["worst_loading_pct"]
