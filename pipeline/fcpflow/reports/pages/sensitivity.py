"""The page of `sensitivity`: how dates and charges move with growth and the other assumptions."""

from math import inf
from typing import Any

from fcpflow.reports.group_rows import rows
from fcpflow.reports.pages.price import (
    CHAINED,
    CHARGE,
    CHARGE_UNIT,
    LEGEND,
    Row,
    by_group,
    named_rows,
    remark,
)
from fcpflow.reports.pages.shell import Figure, label, number, render
from fcpflow.results import Tables

_HORIZONS_SHOWN = 3
_BLUE, _ORANGE, _GREY = "#0b5cad", "#d55e00", "#5b6877"
_VARIED = {
    "growth": "Growth rate",
    "scenario": "Scenario",
    "discount": "Discount rate",
    "horizon": "Horizon",
    "cost": "Costs",
}


def sensitivity_page(tables: Tables) -> str:
    pricing = tables.record["settings"]["pricing"]
    cases, draws = by_group(tables["sensitivity"]), rows(tables["monte_carlo"])
    figures = {"fan": _fan(draws, pricing["horizon_years"])} if draws else {}
    for position, own in enumerate(cases.values()):
        base = next(row for row in own if row["vary"] == "base")
        figures[f"growth-{position}"] = _against_growth(own, base)
        if base[CHARGE] is not None:
            figures[f"tornado-{position}"] = _tornado(own, base[CHARGE])
    return render(
        "sensitivity.html",
        title="Sensitivity of dates and charges",
        data={"figures": figures},
        figures=figures,
        record=tables.record,
        pricing=pricing,
        cases=cases,
        draws=draws,
        entries=by_group(tables["entry"]),
    )


def _years(row: Row, percent: int) -> float:
    years = row[f"trigger_years_p{percent}"]
    return inf if years is None else float(years)


def _fan(draws: list[Row], horizon_years: float) -> Figure:
    """Soonest first. A date that is empty or far off runs out at the edge, as an arrow."""
    draws = sorted(draws, key=lambda row: (_years(row, 50), _years(row, 10)))
    edge = _HORIZONS_SHOWN * horizon_years
    shown = {position: row for position, row in enumerate(draws) if _years(row, 10) <= edge}
    band = {
        "type": "bar",
        "orientation": "h",
        "name": "P10 to P90",
        "y": list(shown),
        "base": [_years(row, 10) for row in shown.values()],
        "x": [min(_years(row, 90), edge) - _years(row, 10) for row in shown.values()],
        "width": 0.5,
        "marker": {"color": "#a9c8e8"},
        "hovertext": [
            ", ".join(f"P{p} {number(row[f'trigger_years_p{p}'])}" for p in (10, 50, 90))
            for row in shown.values()
        ],
        "hoverinfo": "text",
    }
    middles = {position: _years(row, 50) for position, row in shown.items() if _years(row, 50) <= edge}
    later = {position: edge for position, row in shown.items() if _years(row, 90) > edge}
    unseen = [
        remark(f"<i>{_no_date(row, edge)}</i>", edge, position, xanchor="right", bgcolor="white")
        for position, row in enumerate(draws)
        if position not in shown
    ]
    layout = {
        "xaxis": {
            "title": {"text": "Years to the first trigger"},
            "range": [-0.01 * edge, 1.02 * edge],
            "side": "top",
        },
        "yaxis": named_rows([label(row["group"]) for row in draws]),
        "margin": {"t": 56, "b": 8, "r": 16},
        "shapes": [_upright(horizon_years)],
        "annotations": unseen,
    }
    marks = [_marks("P50", middles, "diamond"), _marks("Later, or no date", later, "triangle-right")]
    return {"data": [band, *marks], "layout": layout}


def _no_date(row: Row, edge_years: float) -> str:
    if _years(row, 10) < inf:
        return f"after {edge_years:g} years"
    return "not known" if "incomplete" in row["flags"] else "no date within the sweep"


def _marks(name: str, years: dict[int, float], symbol: str) -> dict[str, Any]:
    return {
        "mode": "markers",
        "name": name,
        "x": list(years.values()),
        "y": list(years),
        "marker": {"symbol": symbol, "size": 11, "color": _BLUE},
        "hoverinfo": "skip",
    }


def _upright(x: float) -> dict[str, Any]:
    line = {"dash": "dash", "width": 1.5, "color": _GREY}
    return {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}


def _against_growth(own: list[Row], base: Row) -> Figure:
    swept = sorted((row for row in own if row["vary"] == "growth"), key=lambda row: row["growth_pct"])
    rates_pct = [row["growth_pct"] for row in swept]
    lines = [
        {
            "mode": "lines+markers",
            "name": name,
            "x": rates_pct,
            "y": [row[column] for row in swept],
            "line": {"dash": dash},
            "marker": {"symbol": symbol, "size": 8},
            "cliponaxis": False,
            "hovertemplate": "%{y:,.2f} at %{x}%",
        }
        for column, name, dash, symbol in (
            (CHARGE, "Own", "solid", "circle"),
            (CHAINED, "With upstream", "dot", "square-open"),
        )
    ]
    unknown = [
        remark(_not_known(row), row["growth_pct"], 0.5, yref="paper", xanchor="center", textangle=-90)
        | {"bgcolor": "#fdf0dc"}
        for row in swept
        if None in (row[CHARGE], row[CHAINED])
    ]
    span = [*rates_pct, base["growth_pct"]]
    axis = {"title": {"text": f"Demand charge ({CHARGE_UNIT})"}, "rangemode": "tozero"}
    layout = {
        "xaxis": {
            "title": {"text": "Growth (% a year)"},
            "range": [min(span) - 0.25, max(span) + 0.25],
            "zeroline": False,
        },
        "yaxis": axis if any(row[CHARGE] or row[CHAINED] for row in swept) else axis | {"range": [0, 1]},
        "legend": LEGEND,
        "shapes": [_upright(base["growth_pct"])],
        "annotations": unknown,
    }
    return {"data": lines, "layout": layout}


def _not_known(row: Row) -> str:
    if row[CHARGE] is not None:
        return "upstream not known"
    least = row["at_least_gbp_per_kva_year"]
    return f"not known: at least {number(least, 2)}" if least else "not known"


def _tornado(own: list[Row], base: float) -> Figure:
    """Each assumption's cheapest and dearest case. One with an unknown charge may be the widest, so leads."""
    varied = {
        name: found for vary, name in _VARIED.items() if (found := [r for r in own if r["vary"] == vary])
    }
    known = {name: [row for row in found if row[CHARGE] is not None] for name, found in varied.items()}
    missing = {name: len(varied[name]) - len(known[name]) for name in varied}
    charges = {name: [base, *(row[CHARGE] for row in found)] for name, found in known.items()}
    swing = {name: max(found) - min(found) for name, found in charges.items()}
    order = sorted(varied, key=lambda name: (not missing[name], -swing[name]))
    names = [
        f"{name}<br><b>{missing[name]} of {len(varied[name])} not known</b>"
        if missing[name]
        else name + "<br><i>no change</i>" * (not swing[name])
        for name in order
    ]
    every = [base, *(charge for found in charges.values() for charge in found)]
    room = 0.55 * (max(every) - min(every)) or 1.0  # for the labels
    layout = {
        "barmode": "overlay",
        "showlegend": False,
        "xaxis": {
            "title": {"text": f"Own demand charge ({CHARGE_UNIT}); base {number(base, 2)}"},
            "range": [min(every) - room, max(every) + room],
            "zeroline": False,
        },
        "yaxis": named_rows(names),
        "shapes": [_upright(base)],
    }
    return {"data": [_arm([known[name] for name in order], base, sign) for sign in (-1, 1)], "layout": layout}


def _arm(cases: list[list[Row]], base: float, sign: int) -> dict[str, Any]:
    ends = {
        position: max(moved, key=lambda row: sign * row[CHARGE])
        for position, found in enumerate(cases)
        if (moved := [row for row in found if sign * (row[CHARGE] - base) > 0])
    }
    return {
        "type": "bar",
        "orientation": "h",
        "base": base,
        "x": [row[CHARGE] - base for row in ends.values()],
        "y": list(ends),
        "width": 0.6,
        "text": [f"{label(row['scenario'])}<br><b>{number(row[CHARGE], 2)}</b>" for row in ends.values()],
        "textposition": "outside",
        "constraintext": "none",
        "cliponaxis": False,
        "hoverinfo": "text",
        "marker": {"color": _ORANGE if sign > 0 else _BLUE},
    }
