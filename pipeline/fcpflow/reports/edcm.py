"""Input table 911 of the EDCM charging model."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.pricing import lineage
from fcpflow.pricing.plan import Plan
from fcpflow.units import FROM_132_KV, KW_PER_MW, PRIMARY_UP_TO_KV


def edcm_rows(
    plans: Sequence[Plan], charges: Mapping[str, Mapping[str, Any]]
) -> tuple[list[Mapping[str, Any]], list[Note]]:
    """Every parent has a row, even if it was not asked for: the model gives 0 for one that it cannot find."""
    parents = {plan.group: plan.parent for plan in plans}
    needed = {name for plan in plans if plan.reported for name in lineage(plan.group, parents)}
    kept = [plan for plan in plans if plan.group in needed]
    rows: list[Mapping[str, Any]] = [
        {
            "location": plan.group,
            "level": _level(plan, parents),
            "parent": plan.parent,
            "charge_1_gbp_per_kva_year": charges[plan.group]["charge_gbp_per_kva_year"],
            "load_kw": -plan.demand_mw * KW_PER_MW,
            "load_kvar": -plan.demand_mvar * KW_PER_MW,
            "generation_kw": plan.generation_mw * KW_PER_MW,
            "generation_kvar": plan.generation_mvar * KW_PER_MW,
        }
        for plan in kept
    ]
    return rows, list(_notes(kept, rows))


def _level(plan: Plan, parents: Mapping[str, str | None]) -> int:
    if not plan.kv:
        return min(len(lineage(plan.group, parents)), 3)
    return 1 if plan.kv >= FROM_132_KV else 2 if plan.kv > PRIMARY_UP_TO_KV else 3


def _notes(plans: Sequence[Plan], rows: Sequence[Mapping[str, Any]]) -> Iterator[Note]:
    uses = Counter(plan.group.strip().casefold() for plan in plans)
    # A spreadsheet's lookup ignores case, and reads these marks as wildcards.
    unsafe = [p.group for p in plans if uses[p.group.strip().casefold()] > 1 or set(p.group) & set("*?~")]
    if unsafe:
        yield warning(f"The EDCM model could match these names wrongly; rename them: {listing(unsafe)}.")
    if blank := [row["location"] for row in rows if row["charge_1_gbp_per_kva_year"] is None]:
        yield warning(f"edcm_911.csv has no charge for {listing(blank)}; the model would read that as 0.")
    if any(not plan.kv for plan in plans):
        yield assumption(
            "With no kv given, EDCM levels follow the chain of parents, and load is at unity power factor."
        )
