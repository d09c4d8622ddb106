"""The page of `price`: the methods side by side, and what each recovers."""

from typing import Any

import pandas as pd

from fcpflow.reports import explanation
from fcpflow.reports.group_rows import rows
from fcpflow.reports.pages.shell import Figure, label, number, render
from fcpflow.results import Tables

Row = dict[str, Any]
CHARGE = "charge_gbp_per_kva_year"
CHAINED = "with_upstream_gbp_per_kva_year"
CHARGE_UNIT = "£/kVA/year"
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
_COMPARED = {"fcp": "circle", "lric": "diamond-open"}


def price_page(tables: Tables, workings: explanation.Workings | None = None) -> str:
    methods = by_group(tables["methods"])
    figures = {f"methods-{position}": _methods(own) for position, own in enumerate(methods.values())}
    if recovery := _recovery(methods):
        figures["recovery"] = recovery
    return render(
        "price.html",
        title="Charges, and the methods compared",
        data={"figures": figures},
        figures=figures,
        record=tables.record,
        pricing=tables.record["settings"]["pricing"],
        charges=rows(tables["charges"]),
        methods=methods,
        workings=workings or {},
        explanation=explanation,
        nodes=by_group(tables["node_charges"]),
        incremental=by_group(tables["incremental"]),
    )


def by_group(table: pd.DataFrame) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows(table):
        groups.setdefault(row["group"], []).append(row)
    return groups


def named_rows(names: list[str]) -> dict[str, Any]:
    """An axis of rows by position, since plotly would read some names as numbers or dates."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": names,
        "range": [len(names) - 0.5, -0.5],
        "automargin": True,
        "zeroline": False,
        "fixedrange": True,
        "ticklabelstandoff": 8,
    }


def remark(text: str, x: float, y: float, **options: Any) -> dict[str, Any]:
    return {"text": text, "x": x, "y": y, "showarrow": False, "xanchor": "left", **options}


def _methods(own: list[Row]) -> Figure:
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": [row[column] for row in own],
            "y": list(range(len(own))),
            "text": ["" if row[column] is None else number(row[column], 2) for row in own],
            "textposition": "outside",
            "constraintext": "none",
            "cliponaxis": False,
            "hoverinfo": "name+text",
            "marker": {"pattern": {"shape": hatch}},
        }
        for column, name, hatch in ((CHARGE, "Own", ""), (CHAINED, "With upstream", "/"))
    ]
    unknown = [
        remark("<i>not known</i>", 0, position + shift, xshift=4)
        for position, row in enumerate(own)
        for column, shift in ((CHARGE, -0.2), (CHAINED, 0.2))
        if row[column] is None
    ]
    top = max((row[column] or 0 for row in own for column in (CHARGE, CHAINED)), default=0)
    axis = {"title": {"text": f"Demand charge ({CHARGE_UNIT})"}, "rangemode": "tozero"}
    layout = {
        "xaxis": axis if top else axis | {"range": [0, 1]},
        "yaxis": named_rows([label(row["method"]) for row in own]),
        "legend": LEGEND,
        "annotations": unknown,
    }
    return {"data": bars, "layout": layout}


def _recovery(methods: dict[str, list[Row]]) -> Figure | None:
    """Only groups with a figure to show."""
    shares = {
        group: {row["method"]: row["recovered_pct"] for row in own if row["method"] in _COMPARED}
        for group, own in methods.items()
    }
    shares = {group: own for group, own in shares.items() if any(pct is not None for pct in own.values())}
    if not shares:
        return None
    marks = [
        {
            "mode": "markers",
            "name": method.upper(),
            "x": [own.get(method) for own in shares.values()],
            "y": list(range(len(shares))),
            "marker": {"symbol": symbol, "size": 11, "line": {"width": 2 * symbol.endswith("open")}},
            "cliponaxis": False,
            "hovertemplate": "%{x:,.1f}%",
        }
        for method, symbol in _COMPARED.items()
    ]
    names = [
        label(group) + "".join(f" <i>(no {key.upper()})</i>" for key in _COMPARED if own.get(key) is None)
        for group, own in shares.items()
    ]
    full = {"type": "line", "x0": 100, "x1": 100, "yref": "paper", "y0": 0, "y1": 1, "line": {"dash": "dash"}}
    layout = {
        "xaxis": {"title": {"text": "Cost recovered (%)"}, "rangemode": "tozero", "side": "top"},
        "yaxis": named_rows(names),
        "margin": {"t": 56, "b": 8, "r": 16},
        "shapes": [full],
    }
    return {"data": marks, "layout": layout}
