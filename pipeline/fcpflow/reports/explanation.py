"""The workings of a run's charges, and the words that go with them on a page and in the workbook."""

from collections.abc import Mapping
from math import isclose, isinf
from typing import Any

from pydantic import TypeAdapter

from fcpflow.pricing.dates import as_run
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.outlook import outlook
from fcpflow.pricing.plan import Plan
from fcpflow.pricing.workings import Term, Working, total, workings
from fcpflow.reports.group_rows import rows
from fcpflow.results import Results, schema
from fcpflow.settings.study import Growth as GrowthSettings
from fcpflow.settings.study import Pricing

Workings = Mapping[str, Working]
NOT_KNOWN = "not known"
_CSV_ROUNDING = 1e-5
_GROUP_NOTES = {
    "beyond-sweep": "Demand grows past the range studied within the horizon, so more schemes may be needed. "
    "The charge is not known, and those found give only a lower bound.",
    "understated": "The charge is too low: a limit within the horizon has no scheme to price.",
    "incomplete": "The study of this group is incomplete, so schemes may be missing.",
    "no-demand": "There is no demand to pay for the schemes.",
    "undefined": "The charge is not known: the method would divide by zero.",
}
_WHY_UNPRICED = {
    "unresolved": "no scheme clears this limit",
    "upstream": "charged to the group above",
    "shared": "priced in another group that needs it no later",
    "transmission": "the transmission owner's cost",
}


def saved_plans(results: Results) -> tuple[list[Plan], dict[str, Growth]]:
    """With the growth that the run followed."""
    plans = TypeAdapter(list[Plan]).validate_json(results.documents.get(schema.PLANS_FILE, "[]"))
    settings = GrowthSettings.model_validate(results.record["settings"]["growth"])
    return plans, as_run(plans, outlook(plans, settings)[0])


def run_workings(results: Results) -> Workings:
    """Empty unless they give the run's own charges, as those of another release may not."""
    found = workings(*saved_plans(results), pricing_of(results.record), scheme_names(results))
    demand = (row for row in rows(results.charges) if row["side"] == "demand")
    return found if all(_agrees(found.get(row["group"]), row) for row in demand) else {}


def pricing_of(record: Mapping[str, Any]) -> Pricing:
    return Pricing.model_validate(record["settings"]["pricing"])


def scheme_names(results: Results | None) -> dict[tuple[str, int], str]:
    return {
        (row["group"], row["order"]): ": ".join(filter(None, (row["scheme"], row["elements_name"])))
        for row in (rows(results.reinforcements) if results else ())
    }


def method_note(method: str) -> str:
    return f"These charges are by the method {method}. The formula is shown for the method fcp only."


def group_note(working: Working) -> str:
    if working.plan.steps is None:
        return "The charge is not known: no reinforcement was planned, or the group could not be studied."
    return " ".join(text for flag, text in _GROUP_NOTES.items() if flag in working.flags)


def term_note(term: Term) -> str:
    """Why a scheme is charged in part, or not at all."""
    step, notes = term.step, []
    reasons = ", ".join(text for flag, text in _WHY_UNPRICED.items() if flag in step.flags)
    if not step.priced_gbp:
        cost = f"Its cost of £{step.cost_gbp:,.0f} is not priced here" if step.cost_gbp else "No cost"
        notes.append(cost + (f": {reasons}." if reasons else "."))
    elif step.cost_gbp - step.priced_gbp >= 1:
        part = f"Only £{step.priced_gbp:,.0f} of its £{step.cost_gbp:,.0f} is priced here"
        notes.append(part + (f"; the rest is {reasons}." if reasons else "."))
    if isinf(term.years):
        notes.append("It never falls due at this growth, so it is not charged.")
    elif not term.in_horizon:
        notes.append("It falls due after the horizon, so it is not charged.")
    return " ".join(notes)


def _agrees(working: Working | None, row: Mapping[str, Any]) -> bool:
    if working is None or row["period"] not in working.chains:
        return False
    found, saved = total(working.chains[row["period"]]), row["with_upstream_gbp_per_kva_year"]
    return found is saved if found is None or saved is None else isclose(found, saved, abs_tol=_CSV_ROUNDING)
