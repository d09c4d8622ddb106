"""The page of a run: an overview, and a view of each group."""

import json
from typing import Any

from fcpflow.pricing.growth import Growth
from fcpflow.reports import explanation
from fcpflow.reports.group_rows import group_rows, urgency
from fcpflow.reports.pages import run_charts, run_words
from fcpflow.reports.pages.drawing.parts import Area
from fcpflow.reports.pages.drawing.selections import diagram
from fcpflow.reports.pages.run_words import Row
from fcpflow.reports.pages.shell import Figure, render
from fcpflow.results import Results, schema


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
    base_year = results.record.get("base_year")
    figures = {"spend": run_charts.spend(built, settings["pricing"]["horizon_years"], base_year)}
    figures |= _group_figures(groups, explanation.saved_plans(results)[1], settings, base_year)
    return render(
        "run.html",
        title="Headroom and charges",
        data={
            "figures": figures,
            "names": [pair for area in views["areas"] for pair in area.get("names", ())],
            "groups": _diagrams(groups, views["areas"]),
            "loadings": [_loading(asset) for group in groups for asset in group["assets"]],
            "thermal_pct": settings["limits"]["thermal_pct"],
        },
        groups=sorted(groups, key=urgency),
        ids={group["group"]: group["id"] for group in groups},
        doubtful=[one for one in schemes if {"unresolved", "sense-check"} & set(one["flags"].split())],
        due=due,
        built=built,
        figures=figures,
        record=results.record,
        pricing=settings["pricing"],
        planned=settings["reinforcement"]["enabled"],
        words=run_words,
        workings=explanation.run_workings(results),
        explanation=explanation,
    )


def _as_counted(scheme: Row) -> Row:
    """Without the cost that another group counts. Older results have only the flag to go by."""
    cost_gbp = scheme["counted_cost_gbp"]
    if cost_gbp is None:
        cost_gbp = scheme["cost_gbp"] * ("upstream" not in scheme["flags"].split())
    return scheme | {"cost_gbp": cost_gbp, "priced_cost_gbp": min(scheme["priced_cost_gbp"], cost_gbp)}


def _groups(results: Results, views: dict[str, Row]) -> list[Row]:
    return [
        group | views.get(group["group"], {"first_limit": None, "curves": []}) | {"id": f"group-{index}"}
        for index, group in enumerate(group_rows(results.tables))
    ]


def _group_figures(
    groups: list[Row], growths: dict[str, Growth], settings: Row, base_year: int | None
) -> dict[str, Figure]:
    figures = {}
    for group in groups:
        if group["curves"]:
            figures[f"{group['id']}-loading"] = run_charts.loading(group, settings["limits"]["thermal_pct"])
        if group["group"] in growths and group["state"] != "failed" and group["demand_mva"]:
            horizon_years = settings["pricing"]["horizon_years"]
            growth = growths[group["group"]]
            figures[f"{group['id']}-path"] = run_charts.path(group, growth, horizon_years, base_year)
    return figures


def _diagrams(groups: list[Row], views: list[Row]) -> list[Row]:
    areas: dict[str, Area] = {}
    for view in views:
        areas |= dict.fromkeys(view["groups"], Area(view))
    return [
        {"id": one["id"], "name": name, "diagram": diagram(areas[name], one) if name in areas else None}
        for one in groups
        for name in [one["group"]]
    ]


def _loading(asset: Row) -> tuple[str, Any]:
    return asset["element"], asset["worst_loading_pct"]
