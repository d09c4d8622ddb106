"""The charts of a run's page."""

from math import ceil

from fcpflow.pricing.growth import Growth
from fcpflow.reports import verdicts
from fcpflow.reports.pages.run_words import Row, outage
from fcpflow.reports.pages.shell import Figure, label

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
_LEGEND = {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
_RED = "#b3261e"
_LONGEST_NAME = 44


def spend(due: list[Row], horizon_years: float, base_year: int | None = None) -> Figure:
    """Without a base year, year 1 is the next twelve months. What is due already stands apart."""
    first, count = (base_year, int(horizon_years) + 1) if base_year else (1, ceil(horizon_years))
    names = ["now", *map(str, range(first, first + count))]
    priced, unpriced = [0.0] * len(names), [0.0] * len(names)
    for scheme in due:
        is_dated = base_year and scheme["years"] and scheme["year"]
        year = min(int(scheme["year"]) - first + 1 if is_dated else ceil(scheme["years"]), count)
        priced[year] += scheme["priced_cost_gbp"] / 1e6
        unpriced[year] += (scheme["cost_gbp"] - scheme["priced_cost_gbp"]) / 1e6
    totals = [first + second for first, second in zip(priced, unpriced, strict=True)]
    bar = {"type": "bar", "x": names, "hovertemplate": "£%{y:,.2f}m"}
    data: list[Row] = [bar | {"name": "Priced", "y": priced}]
    if any(unpriced):
        data.append(bar | {"name": "Not priced", "y": unpriced, "marker": {"pattern": {"shape": "/"}}})
    above = {"yanchor": "bottom", "showarrow": False}
    layout = {
        "barmode": "stack",
        "legend": _LEGEND,
        "xaxis": _axis("Year in which it falls due", type="category"),
        "yaxis": _axis("Spend (£m)", range=[0, 1.15 * max(totals) or 1]),
        "annotations": [above | {"x": x, "y": y, "text": f"{y:,.2f}"} for x, y in enumerate(totals) if y],
    }
    return {"data": data, "layout": layout}


def loading(group: Row, thermal_pct: float) -> Figure:
    data = [
        {
            "x": curve["growth_pct"],
            "y": curve["loading_pct"],
            "name": label(_short(curve.get("element_name", curve["element"]))),
            "mode": "lines+markers",
            # Twin circuits share a curve, so their markers differ in number as well as in shape.
            "marker": {"symbol": _SYMBOLS[index % len(_SYMBOLS)], "size": 8, "maxdisplayed": 5 + index},
            "hovertemplate": f"%{{y:.1f}}% {label(outage(_outage_name(curve)))}",
        }
        for index, curve in enumerate(group["curves"])
    ]
    line = {"color": _RED, "dash": "dash", "width": 1.5}
    level = {"xref": "paper", "x0": 0, "x1": 1, "y0": thermal_pct, "y1": thermal_pct}
    note = {"xref": "paper", "x": 1, "xanchor": "left", "y": thermal_pct, "showarrow": False}
    layout = {
        "legend": _LEGEND,
        "showlegend": True,
        "margin": {"l": 64, "r": 44, "t": 16, "b": 48},
        "xaxis": _axis("Growth in demand (%)"),
        "yaxis": _axis("Loading (% of rating)"),
        "shapes": [{"type": "line", "line": line, **level}],
        "annotations": [note | {"text": "limit", "font": {"color": _RED}}],
    }
    return {"data": data, "layout": layout}


def _outage_name(curve: Row) -> str:
    """An earlier release's curves have only the model's names."""
    return str(curve.get("outage_name", "+".join(curve["outage"])))


def path(group: Row, growth: Growth, horizon_years: float, base_year: int | None = None) -> Figure:
    end_years = ceil(1.5 * horizon_years)
    years = list(range(end_years + 1))
    demand_mva = [round(group["demand_mva"] * growth.multiple_at(year), 3) for year in years]
    data = [{"x": years, "y": demand_mva, "name": "Demand", "mode": "lines"}, *_capacity(group, end_years)]
    if not verdicts.is_clear(group) and max(demand_mva) > _swept_mva(group):
        data.append(_sweep_end(group, end_years))
    line = {"color": "#5b6877", "dash": "dot", "width": 1}
    upright = {"yref": "paper", "y0": 0, "y1": 1, "x0": horizon_years, "x1": horizon_years}
    note = {"yref": "paper", "y": 0, "x": horizon_years, "xanchor": "left", "showarrow": False}
    layout = {
        "legend": _LEGEND,
        "showlegend": True,
        "xaxis": _years_axis(end_years, base_year),
        "yaxis": _axis("Demand (MVA)"),
        "shapes": [{"type": "line", "line": line, **upright}],
        "annotations": [note | {"text": "pricing horizon"}],
    }
    return {"data": data, "layout": layout}


def _years_axis(end_years: int, base_year: int | None) -> Row:
    if not base_year:
        return _axis("Years from now", range=[-0.3, end_years])
    ticks = list(range(0, end_years + 1, ceil(end_years / 8)))
    return _axis(
        "Year", range=[-0.3, end_years], tickvals=ticks, ticktext=[str(base_year + n) for n in ticks]
    )


def _capacity(group: Row, end_years: float) -> list[Row]:
    """Capacity steps up with each scheme, but never past a limit that no scheme clears."""
    style = {"mode": "lines", "line": {"shape": "hv", "dash": "dash"}}
    if verdicts.is_clear(group):
        return [style | {"x": [0, end_years], "y": [_swept_mva(group)] * 2, "name": "No limit up to here"}]
    if group["capacity_mva"] is None:
        return []
    years, levels, orders = [0.0], [group["capacity_mva"]], []
    name = "Capacity"
    if (first := verdicts.binding(group["limits"])) and "assumed" in first["flags"].split():
        return [style | {"x": [0, end_years], "y": levels * 2, "name": "Capacity, held by an assumed limit"}]
    for scheme in group["reinforcements"]:
        if "unresolved" in scheme["flags"].split():
            name = "Capacity, held by an unresolved limit"
            break
        if "committed" in scheme["flags"].split() or scheme["years"] is None or scheme["years"] > end_years:
            break
        added_mva = scheme["added_headroom_mva"]
        if added_mva is None:
            name = "Capacity (the last step is at least this)"
        years.append(scheme["years"])
        levels.append(group["secure_to_mva"] if added_mva is None else scheme["trigger_mva"] + added_mva)
        orders.append(f"Scheme {scheme['order']}")
    stairs = style | {"x": [*years, end_years], "y": [*levels, levels[-1]], "name": name}
    marks = {"x": years[1:], "y": levels[1:], "text": orders, "name": "Scheme built", "mode": "markers"}
    return [stairs, marks | {"marker": {"symbol": "diamond", "size": 10}}]


def _sweep_end(group: Row, end_years: float) -> Row:
    line = {"color": "#5b6877", "dash": "dashdot", "width": 1}
    name = "End of sweep: no schemes sought above"
    return {"x": [0, end_years], "y": [_swept_mva(group)] * 2, "name": name, "mode": "lines", "line": line}


def _swept_mva(group: Row) -> float:
    return float(group["demand_mva"] * (1 + group["swept_to_pct"] / 100))


def _axis(title: str, **more: object) -> Row:
    return {"title": {"text": title}, "zeroline": False, **more}


def _short(name: str) -> str:
    """Names tend to differ at their ends, so the middle goes."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
