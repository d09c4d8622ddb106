"""The sheet on which the workbook of `run` or `price` opens."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from fcpflow.reports.explanation import NOT_KNOWN
from fcpflow.reports.group_rows import Row, group_rows, rows, urgency
from fcpflow.reports.heading import Record, dateline, study_title
from fcpflow.reports.pages import run_words
from fcpflow.reports.sheet_cells import FIGURE_FORMAT, MONEY_FORMAT, Cell, Layout, Line, prose, section

NAME = "summary"
_CHARGES = {
    "charge_gbp_per_kva_year": "Own charge (£/kVA/year)",
    "with_upstream_gbp_per_kva_year": "With upstream (£/kVA/year)",
}
_QUESTION_PARTS = {"assumed": "Assumed", "affects": "Affects", "answer": "To answer it"}


def summary_sheet(tables: Mapping[str, pd.DataFrame], record: Record) -> Layout:
    head = [Line([study_title(record)], "title"), prose(dateline(record)), prose(_basis(record))]
    if "groups" in tables:
        widths, body = [28, 12, 11, 11, 40, 9, 9, 14, 14, 14, 70], list(_groups(tables, record))
    else:
        widths, body = [32, 12, 14, 14, 14, 70], list(_charges(tables["charges"]))
    return Layout(NAME, widths, [*head, *body, *_questions(record)])


def _basis(record: Record) -> str:
    pricing = record["settings"]["pricing"]
    return (
        f"Priced by {pricing['method'].upper()} at a discount rate of {pricing['discount_pct']:g}% "
        f"over {pricing['horizon_years']:g} years. "
        + "Costs are illustrative. " * bool(record.get("illustrative_costs"))
        + f"The sheet 'notes' has the warnings ({len(record['warnings'])}) and assumptions."
    )


def _groups(tables: Mapping[str, pd.DataFrame], record: Record) -> Iterator[Line]:
    spend = f"Spend in {record['settings']['pricing']['horizon_years']:g} years (£)"
    headings = ["Group", "Status", "Demand (MVA)", "Headroom (MVA)", "First limit", "Due in (years)", "Year"]
    yield from section("Groups, most urgent first")
    yield Line([*headings, spend, *_CHARGES.values(), "Caveats"], "headings")
    yield from map(_group, sorted(group_rows(tables), key=urgency))
    yield prose(
        "Headroom is before any reinforcement. Charges are for demand in the dearest period. "
        "An empty cell means no figure, not zero."
    )


def _group(group: Row) -> Line:
    charge = group["charge"] or {}
    limits = [run_words.first_limit(group), *(f"standing: {one}" for one in run_words.standing(group))]
    caveats = [*run_words.cautions(group), *run_words.flags(charge.get("flags", ""))]
    cells = [
        group["group"],
        group["state"],
        Cell(group["demand_mva"], FIGURE_FORMAT),
        Cell(group["headroom_mva"], FIGURE_FORMAT),
        group["status"] if group["state"] == "failed" else "; ".join(limits),
        Cell(group["limit_years"], "0.0"),
        Cell(group["limit_year"]),
        Cell(group["spend_in_horizon_gbp"], MONEY_FORMAT),
        *_money(charge),
        "; ".join(caveats),
    ]
    return Line(cells)


def _charges(table: pd.DataFrame) -> Iterator[Line]:
    yield from section("Charges")
    yield Line(["Group", "Side", "Period", *_CHARGES.values(), "Caveats"], "headings")
    for row in rows(table):
        caveats = "; ".join(run_words.FLAGS.get(flag, flag) for flag in row["flags"].split())
        yield Line([row["group"], row["side"], row["period"], *_money(row), caveats])


def _money(charge: Mapping[str, Any]) -> list[Cell]:
    return [Cell(NOT_KNOWN if charge.get(key) is None else charge[key], FIGURE_FORMAT) for key in _CHARGES]


def _questions(record: Record) -> Iterator[Line]:
    if questions := record.get("questions"):
        yield from section("Questions to settle, most important first")
        for number, one in enumerate(questions, start=1):
            yield Line([f"{number}. {one['question']}"], "question")
            yield from (prose(f"{word}: {one[key]}") for key, word in _QUESTION_PARTS.items() if one[key])
