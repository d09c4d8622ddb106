"""The page of `fcpflow compare`."""

from typing import Any, NamedTuple

from fcpflow.reports.pages.shell import render
from fcpflow.results import Tables


class _Section(NamedTuple):
    title: str
    keys: dict[str, str]  # column: heading
    pairs: dict[str, tuple[str, int | None]]  # the name after old_ and new_: heading, and digits unless text


_SECTIONS = {
    "group_changes": _Section(
        "Groups",
        {},
        {
            "status": ("Status", None),
            "caveats": ("Caveats", None),
            "demand_mva": ("Demand, MVA", 1),
            "headroom_mva": ("Headroom, MVA", 1),
            "headroom_with_upstream_mva": ("With upstream, MVA", 1),
            "limit_years": ("Years to limit", 1),
            "spend_in_horizon_gbp": ("Spend in horizon, £", 0),
            "first_limit_name": ("First limit", None),
        },
    ),
    "scheme_changes": _Section(
        "Schemes",
        {"scheme": "Scheme", "elements_name": "Where"},
        {
            "equipment": ("Equipment", None),
            "trigger_mva": ("Trigger, MVA", 1),
            "years": ("Due in, years", 1),
            "cost_gbp": ("Cost, £", 0),
            "flags": ("Flags", None),
        },
    ),
    "charge_changes": _Section(
        "Charges",
        {"side": "Side", "period": "Period"},
        {
            "method": ("Method", None),
            "charge_gbp_per_kva_year": ("Own, £/kVA/year", 3),
            "with_upstream_gbp_per_kva_year": ("With upstream, £/kVA/year", 3),
            "flags": ("Flags", None),
        },
    ),
    "limit_changes": _Section(
        "Limits",
        {"scenario": "Scenario", "kind": "Kind", "element_name": "Element"},
        {
            "exact_pct": ("Reached at growth of, %", 1),
            "outage_name": ("Outage", None),
            "flags": ("Flags", None),
        },
    ),
    "generation_changes": _Section(
        "Generation",
        {},
        {
            "headroom_mva": ("Synchronous headroom, MVA", 1),
            "first_limit_name": ("Its limit", None),
            "inverter_headroom_mva": ("Inverter headroom, MVA", 1),
            "inverter_first_limit_name": ("Its limit", None),
            "cost_gbp": ("Cost for the test generator, £", 0),
            "flags": ("Flags", None),
        },
    ),
}


def compare_page(tables: Tables) -> str:
    rows: dict[str, list[Any]] = {
        name: table.astype(object).where(table.notna(), None).to_dict("records")
        for name, table in tables.items()
    }
    rows["group_changes"].sort(key=_urgency)
    return render(
        "compare.html",
        title="What changed between two runs",
        data={},
        record=tables.record,
        sections=_SECTIONS,
        rows=rows,
        counts=tables["group_changes"]["change"].value_counts().to_dict(),
    )


def _urgency(row: Any) -> tuple[bool, bool, float]:
    """A new status comes first, then the most headroom lost."""
    return row["change"] == "same", row["old_status"] == row["new_status"], row["change_headroom_mva"] or 0.0
