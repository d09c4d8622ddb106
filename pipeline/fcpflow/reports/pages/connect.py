"""The page of `connect`: the verdict, headroom by year against the size, and the schemes."""

from collections.abc import Sequence

from fcpflow.reports import site_words, sites
from fcpflow.reports.pages.price import LEGEND
from fcpflow.reports.pages.run_words import flags
from fcpflow.reports.pages.shell import Figure, render
from fcpflow.results import Tables
from fcpflow.results.caveats import meanings

_BARS = ((True, "Headroom: it fits", "#0b5cad", ""), (False, "Headroom: it does not fit", "#d55e00", "/"))


def connect_page(tables: Tables) -> str:
    [connection], years = sites.rows(tables["connection"]), sites.rows(tables["connection_years"])
    has_figures = any(row["headroom_mw"] is not None for row in years)
    figures = {"years": _chart(connection, years)} if has_figures else {}
    always = [
        word for word in sites.caveat_words(years) if all(word in row["caveats"].split() for row in years)
    ]
    return render(
        "connect.html",
        title=f"{site_words.size(connection)} at {connection['substation']}",
        data={"figures": figures},
        figures=figures,
        record=tables.record,
        connection=connection,
        verdict=site_words.verdict(tables),
        years=years,
        schemes=sites.rows(tables["connection_schemes"]),
        words=site_words,
        sites=sites,
        flags=flags,
        caveats=meanings([connection["caveats"], *always]),
        year_caveats=[
            [text for word, text in meanings([row["caveats"]]).items() if word not in always] for row in years
        ],
    )


def _chart(connection: sites.Row, years: Sequence[sites.Row]) -> Figure:
    labels = [sites.year_label(row) for row in years]
    bars = [
        {
            "type": "bar",
            "name": name,
            "x": [place for place, row in enumerate(years) if row["fits"] == fits],
            "y": [row["headroom_mw"] for row in years if row["fits"] == fits],
            "width": 0.7,
            "marker": {
                "color": colour,
                "pattern": {"shape": hatch, "fillmode": "overlay", "fgcolor": "#fff"},
            },
            "hovertemplate": "%{y:,.2f} MW<extra></extra>",
        }
        for fits, name, colour, hatch in _BARS
    ]
    ends = [-0.5, len(years) - 0.5]
    size = {
        "mode": "lines",
        "name": f"The connection, {connection['mw']:,g} MW",
        "x": ends,
        "y": [connection["mw"]] * 2,
        "line": {"color": "#1d2733", "dash": "dash"},
        "hoverinfo": "skip",
    }
    layout = {
        "xaxis": {"tickvals": list(range(len(years))), "ticktext": labels, "range": ends},
        "yaxis": {"title": {"text": "Headroom (MW)"}, "rangemode": "tozero"},
        "barmode": "overlay",
        "legend": LEGEND,
    }
    return {"data": [*bars, size], "layout": layout}
