"""The tables of `headroom` and `connect`, made by hand."""

from fcpflow.results import Tables
from fcpflow.results.schema import make_table

ODD = '=<img src=x onerror="alert(1)"></script>[red]'
OVERLOAD = {
    "limit_kind": "thermal",
    "limit_element": "trafo:1",
    "limit_outage": "trafo:2",
    "limit_scenario": "peak",
    "limit_element_name": "Ash T1",
    "limit_outage_name": "Ash T2",
}


def record(command, **changes):
    return {
        "program": "fcpflow",
        "command": command,
        "settings": {"headroom": {"power_factor": 0.95}},
        "warnings": [],
        "assumptions": [],
        "failures": {},
        "base_year": 2026,
        "illustrative_costs": True,
    } | changes


def site_rows(name, group, scenario, headrooms, caveats=("", "", ""), base_year=2026, ahead=(0, 1, 2)):
    for years, mw, words in zip(ahead, headrooms, caveats, strict=True):
        row = {"substation": name, "group": group, "scenario": scenario, "kv": 11, "caveats": words}
        row |= {"year": base_year and base_year + years, "years_ahead": years, "demand_mw": 10 + years}
        if mw is not None:
            row |= OVERLOAD | {"demand_headroom_mw": mw, "single_outage_headroom_mw": mw}
            row |= {"site_headroom_mw": mw + 4, "synchronous_headroom_mva": 6, "inverter_headroom_mva": 20}
            row |= {"synchronous_limit_kind": "fault", "synchronous_limit_element_name": f"{name} 11 kV"}
        yield row


def headroom_tables(**changes):
    failing, uncleared = ("", "failed", "failed"), ("intertrip", *["intertrip not-cleared-here"] * 2)
    rows = [
        *site_rows("Grid", "Grid", "Low", [None] * 3, ["no-limit"] * 3),
        *site_rows("Grid", "Grid", "High", [None] * 3, ["no-limit"] * 3),
        *site_rows("Ash", "North", "Low", [3.0, 2.0, 1.99]),
        *site_rows("Ash", "North", "High", [3.0, 0.5, -0.04]),
        *site_rows(ODD, "North", "Low", [20.0, 20.0, 20.0]),
        *site_rows(ODD, "North", "High", [20.0, None, None], failing),
        *site_rows("Elm", "South", "Low", [-1.0, -2.0, -3.0]),
        *site_rows("Elm", "South", "High", [-1.0, -11.0, -12.0], uncleared),
    ]
    return Tables({"substations": make_table("substations", rows)}, record("headroom", **changes))


def connect_tables(headrooms, schemes=(), added_gbp=0.0, base_year=2026, changes=None, **cells):
    """5 MW at Ash, with this headroom in each year. None is a year that failed."""
    years = [
        {"year": base_year and base_year + ahead, "years_ahead": ahead, "headroom_mw": mw}
        | ({"caveats": "failed"} if mw is None else OVERLOAD | {"fits": mw >= 5})
        for ahead, mw in enumerate(headrooms)
    ]
    lasts = next((place for place, row in enumerate(years) if not row.get("fits")), len(years))
    connection = years[0] | {"substation": "Ash", "kind": "demand", "mw": 5, "scenario": "High"}
    connection |= {
        "fits_until_years_ahead": lasts - 1 if lasts else None,
        "added_present_cost_gbp": added_gbp,
    }
    rows = {"connection": [connection | cells], "connection_years": years, "connection_schemes": schemes}
    tables = {name: make_table(name, own) for name, own in rows.items()}
    return Tables(tables, record("connect", **(changes or {})))


def scheme(change, without=None, with_it=None, **cells):
    row = {"group": "North", "change": change, "scheme": "larger transformers", "elements_name": "Ash T1"}
    for side, years in (("without", without), ("with", with_it)):
        row |= {} if years is None else {f"years_{side}": years, f"year_{side}": 2026 + years}
    return row | {"cost_gbp": 1_000_000} | cells
