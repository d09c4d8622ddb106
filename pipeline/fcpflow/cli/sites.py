"""What `headroom` and `connect` print."""

from math import inf
from pathlib import Path

import pandas as pd

from fcpflow.cli.printing import caveat_marks, show_caveats, show_closing, show_list, show_table
from fcpflow.cli.terminal import console, plain, pound_sign, say
from fcpflow.reports import site_words, sites
from fcpflow.reports.sites import DEMAND, Row, Series
from fcpflow.results import Tables
from fcpflow.results.caveats import meanings

_MOST_SUBSTATIONS = 10


def show_headroom(tables: Tables, out: Path) -> None:
    found = sites.series(tables["substations"])
    years = list(sites.year_labels(tables["substations"]).values())
    if found:
        _show_scenarios(found, years)
        _show_tightest(found, years)
    show_closing(tables.record, out)


def show_connect(tables: Tables, out: Path) -> None:
    for place, paragraph in enumerate(site_words.verdict(tables, pound_sign())):
        console().print(plain("\n" * bool(place) + paragraph))
    changed = [row for row in sites.rows(tables["connection_schemes"]) if row["change"] != "same"]
    show_list("Schemes that change", [_scheme_line(row) for row in changed])
    cells = [*tables["connection"]["caveats"], *tables["connection_years"]["caveats"]]
    show_list("Caveats", list(meanings(cells).values()), "yellow")
    show_closing(tables.record, out)


def _show_scenarios(found: list[Series], years: list[str]) -> None:
    counts: dict[str, dict[str, object]] = {}
    for scenario in dict.fromkeys(one.scenario for one in found):
        own = [one for one in found if one.scenario == scenario]
        ends = [(one, sites.first_without_room(one)) for one in own]
        counts[scenario] = {
            "scenario": scenario or "-",
            "all": len(own),
            "first": sum(end is one.first for one, end in ends),
            "later": sum(end is not None and end is not one.first for one, end in ends),
            "failed": sum(any(map(sites.has_failed, one.years.values())) for one in own),
        }
    table = pd.DataFrame(counts.values())
    headings = {"scenario": "Scenario", "all": "Substations", "first": f"With none in {years[0]}"}
    if years[1:]:
        headings["later"] = f"More that run out by {years[-1]}"
    if table["failed"].any():
        headings["failed"] = "Not studied"
    show_table("Headroom for new demand", table, headings)


def _show_tightest(found: list[Series], years: list[str]) -> None:
    worst: dict[tuple[str, str], Series] = {}
    for one in sorted((one for one in found if _tightest_year(one)), key=_urgency):
        worst.setdefault((one.substation, one.group), one)
    shown = list(worst.values())[:_MOST_SUBSTATIONS]
    if not shown:
        return
    caveats = [" ".join(sites.caveat_words(list(one.years.values()))) for one in shown]
    table = pd.DataFrame(list(map(_line, shown, caveat_marks(caveats)))).astype(
        {"first": float, "last": float}
    )
    headings = {"substation": "Substation", "first": years[0]} | ({"last": years[-1]} if years[1:] else {})
    headings |= {"out": "Runs out"}
    has_several = len({one.scenario for one in found}) > 1
    headings |= ({"scenario": "Scenario"} if has_several else {}) | {"cause": "What stops it"}
    show_table(f"The tightest substations{', each in its worst scenario' * has_several}, MW", table, headings)
    show_caveats(caveats)
    say("\nHeadroom is before reinforcement. Where it is negative, demand must fall by that much.")


def _tightest_year(one: Series) -> Row | None:
    """The year in which it runs out, or else the one with least room."""
    known = [row for row in one.years.values() if row[DEMAND] is not None]
    return sites.first_without_room(one) or min(known, key=lambda row: row[DEMAND], default=None)


def _urgency(one: Series) -> tuple[float, ...]:
    end = sites.first_without_room(one)
    least_mw = min(row[DEMAND] for row in one.years.values() if row[DEMAND] is not None)
    return (end["years_ahead"], end[DEMAND], least_mw) if end else (inf, least_mw)


def _line(one: Series, marks: str) -> dict[str, object]:
    return {
        "substation": one.substation,
        "first": one.first[DEMAND],
        "last": one.years[max(one.years)][DEMAND],
        "out": sites.runs_out(one) or "-",
        "scenario": one.scenario,
        "cause": f"{site_words.cause(_tightest_year(one) or {})} {marks}".strip(),
    }


def _scheme_line(scheme: Row) -> str:
    where = scheme["elements_name"] or scheme["elements"] or scheme["group"]
    cost = f", {pound_sign()}{scheme['cost_gbp']:,.0f}" if scheme["cost_gbp"] else ""
    was, now = site_words.due(scheme, "without"), site_words.due(scheme, "with")
    when = f"due {now} instead of {was}" if was and now else f"due {now}" if now else f"was due {was}"
    return f"{scheme['change'].capitalize()}: {site_words.scheme_name(scheme)} at {where}{cost}, {when}"
