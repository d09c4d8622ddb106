"""What a planner sees when a command finishes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

from fcpflow.cli.printing import caveat_marks, show_caveats, show_closing
from fcpflow.cli.terminal import console, plain, pound_sign, say
from fcpflow.reports import verdicts
from fcpflow.reports.verdicts import Row
from fcpflow.results import Results

if TYPE_CHECKING:
    from fcpflow.commands.case import Case

_LIMIT_WORDS = {
    "thermal": "{} overloads",
    "voltage": "voltage at {}",
    "supply": "supply lost at {}",
    "collapse": "collapse ({})",
    "fault": "fault level at {}",
}


def show_run(results: Results, out: Path) -> None:
    console().print(_table(results))
    show_caveats(results.groups["caveats"])
    for line in _footnotes(results):
        console().print(plain(line))
    show_closing(results.record, out)


def show_case(case: Case, out: Path) -> None:
    limit = case.limit
    when = f"{limit.scenario} demand, {case.growth_pct:g}% growth"
    if case.generator_mva is not None:
        when = f"a new generator of {case.generator_mva:g} MVA"
    state = f"with {case.outage_name} out" if limit.outage else "with the network intact"
    closed = f" and {case.switching_name} closed" if limit.switching else ""
    what = _LIMIT_WORDS[limit.kind].format(case.element_name)
    say(f"{limit.group}, {when}: {what} {state}{closed}.")
    for note in case.notes:
        say(note.text, style="yellow")
    say(f"Wrote {out}")


def _table(results: Results) -> Table:
    pound = pound_sign().strip()
    table = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False, header_style="bold")
    table.add_column("Group", overflow="fold")
    for heading in ("Demand\nMVA", "Headroom\nMVA"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("First limit", overflow="fold")
    is_dated = bool(results.groups["limit_year"].notna().any())
    for heading in ("Years", *["Year"] * is_dated, f"Spend\n{pound}m", "Own\ncharge", "Total\ncharge"):
        table.add_column(heading, justify="right", no_wrap=True)
    horizon_years = results.record["settings"]["pricing"]["horizon_years"]
    limits: dict[str, list[Any]] = defaultdict(list)
    for limit in results.limits.to_dict("records"):
        limits[limit["group"]].append(limit)
    marks = dict(zip(results.groups["group"], caveat_marks(results.groups["caveats"]), strict=True))
    for row in results.groups.merge(_demand_charges(results), on="group").itertuples():
        name = str(row.group)
        table.add_row(*_cells(row, limits[name], marks[name], is_dated), style=_urgency(row, horizon_years))
    return table


def _demand_charges(results: Results) -> pd.DataFrame:
    """Added over the periods, if there are several."""
    by_group = results.charges[results.charges["side"] == "demand"].groupby("group", as_index=False)
    totals = by_group[["charge_gbp_per_kva_year", "with_upstream_gbp_per_kva_year"]].sum(min_count=1)
    return totals.merge(by_group[["flags"]].first(), on="group")


def _cells(row: Any, limits: Sequence[Row], marks: str, is_dated: bool) -> list[Text]:
    flags = row.flags.split()
    own_low = "*" * ("understated" in flags)
    total_low = "*" * ("understated" in flags or "upstream-understated" in flags)
    cells = [
        row.group,
        _number(row.demand_mva, 1),
        _number(row.headroom_mva, 1),
        f"{_first_limit(row._asdict(), limits)} {marks}".strip() + _standing(limits),
        _years(row, limits),
        *["-" if pd.isna(row.limit_year) else f"{row.limit_year:.0f}"] * is_dated,
        _number(row.spend_in_horizon_gbp / 1e6, 2),
        own_low + _number(row.charge_gbp_per_kva_year, 2),
        total_low + _number(row.with_upstream_gbp_per_kva_year, 2),
    ]
    return [plain(cell) for cell in cells]


def _first_limit(group: Row, limits: Sequence[Row]) -> str:
    if verdicts.is_dated_apart(group):
        return f"{_LIMIT_WORDS[group['dated_kind']].format(group['dated_element_name'])} along the forecast"
    if group["limit_kind"]:
        words = _LIMIT_WORDS[group["limit_kind"]].format(group["limit_element_name"])
        first = verdicts.binding(limits)
        if first and "assumed" in first["flags"].split() and first["shortfall_mw"] > 0:
            return f"{words}, unless {first['shortfall_mw']:.1f} MW can be transferred"
        return words
    if verdicts.is_clear(group):
        return verdicts.no_limit(group)
    return "not studied" if group["status"].startswith("failed") else "not shown secure: see below"


def _standing(limits: Sequence[Row]) -> str:
    found = list(dict.fromkeys((one["kind"], one["element_name"]) for one in verdicts.standing(limits)))
    if not found:
        return ""
    more = f", and {len(found) - 1} more" if found[1:] else ""
    return f"\nstanding: {_LIMIT_WORDS[found[0][0]].format(found[0][1])}{more}"


def _years(row: Any, limits: Sequence[Row]) -> str:
    if verdicts.is_due_now(limits):
        return "now"
    return "never" if row.limit_kind and isnan(row.limit_years) else _number(row.limit_years, 1)


def _urgency(row: Any, horizon_years: float) -> str:
    if row.status == "exceeded" or row.status.startswith("failed"):
        return "red"
    return "yellow" if row.limit_years <= horizon_years else ""


def _number(value: float, digits: int) -> str:
    return "-" if isnan(value) else f"{value:,.{digits}f}"


def _footnotes(results: Results) -> list[str]:
    settings, pound = results.record["settings"], pound_sign()
    if not settings["reinforcement"]["enabled"]:
        return ["\nReinforcement is off, so there is no spend and no charge."]
    years = settings["pricing"]["horizon_years"]
    lines = [
        f"\nSpend is within {years:g} years. Charges are {pound}/kVA/year; the total adds the groups above."
    ]
    due = results.reinforcements[results.reinforcements["in_horizon"]]
    counted_gbp = due["counted_cost_gbp"].fillna(due["cost_gbp"])
    if (repeated_gbp := due["cost_gbp"].sum() - counted_gbp.sum()) >= 1:
        lines.append(f"Spend leaves out {pound}{repeated_gbp / 1e6:,.2f}m that another group counts.")
    if (unpriced_gbp := (counted_gbp - due["priced_cost_gbp"]).clip(lower=0).sum()) >= 1:
        lines.append(
            f"{pound}{unpriced_gbp / 1e6:,.2f}m of the spend is left out of the charges as unpriced."
        )
    if results.charges["flags"].str.contains("understated").any():
        lines.append("* Too low: a limit within the horizon has no scheme.")
    if results.record["illustrative_costs"]:
        lines.append("Costs are illustrative. Name your own in reinforcement.catalogue.")
    return lines
