"""From a finished run and a tariff file to what each customer pays."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from fcpflow.commands.stages.origins import origins_of
from fcpflow.commands.stages.repricing import Basis, load_basis, make_tables, write_tables
from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.pricing import lineage
from fcpflow.pricing.charges import Charge, charge_warnings, price_plans
from fcpflow.readers.tariff import read_tariff
from fcpflow.reports.tariffs import tariff_rows
from fcpflow.results import Tables, schema
from fcpflow.tariffs.g3 import build_tariffs
from fcpflow.tariffs.local import local_rows
from fcpflow.tariffs.model import EHV_LEVELS, ByLevel, GroupRates
from fcpflow.units import FROM_132_KV, KVA_PER_MVA


def tariff(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
) -> Tables:
    """Return the tables `tariffs`, `levels`, `revenue` and `local_charges`.

    Args:
        source: A tariff file.
        out: The folder to write to. None writes nothing.
        settings: Keys of the tariff file to set.
    """
    file_notes: list[Note] = []
    file = read_tariff(Path(source), settings, file_notes)
    try:
        basis = load_basis(file.run, None)
        groups, notes = _rates(basis)
        built = build_tariffs(file, groups)
        rows = tariff_rows(file, built) | {"local_charges": []}
        if file.local:
            from fcpflow.commands.stages.local_flows import local_flows  # only this needs pandapower

            flows, local_notes = local_flows(file.local)
            rows["local_charges"], notes = list(local_rows(flows, file.local)), notes + local_notes
    except InputError as error:
        raise error.within(source) from None
    if file.illustrative:
        notes.append(warning("The tariff file's figures are illustrative."))
    origins = origins_of({"tariff": Path(source), "plans": file.run / schema.PLANS_FILE}, file)
    origins.pop("run")
    notes = [*file_notes, *built.notes, *notes]
    tables = make_tables("tariff", rows, file.model_dump(mode="json"), notes, origins, title=basis.title)
    return write_tables(out, tables, _page)


def _page(tables: Tables) -> str:
    from fcpflow.reports.pages.tariff import tariff_page

    return tariff_page(tables)


def _rates(basis: Basis) -> tuple[dict[str, GroupRates], list[Note]]:
    """At an F factor of 1, a generator's benefit is the whole of the demand charge that it offsets."""
    charges = price_plans(
        basis.plans, basis.growths, basis.study.pricing.model_copy(update={"f_factor": 1.0})
    )
    if unknown := dict.fromkeys(
        c.group for c in charges if c.side == "demand" and c.charge_gbp_per_kva_year is None
    ):
        raise InputError(f"run: has no demand charge for {listing(unknown)}; a tariff needs every group's")
    level = {plan.group: EHV_LEVELS[plan.kv < FROM_132_KV] for plan in basis.plans}
    parents = {plan.group: plan.parent for plan in basis.plans}
    export = {one.group: one for one in charges if one.side == "generation" and "unresolved" not in one.flags}
    rates = {}
    for plan in basis.plans:
        below_mva = sum(one.demand_mva for one in basis.plans if one.parent == plan.group)
        paid = [one for one in charges if one.side == "demand" and one.group in lineage(plan.group, parents)]
        own = export.get(plan.group)
        cost, offset = (own.cost_gbp_per_kva_year, own.benefit_gbp_per_kva_year) if own else (None, None)
        demand_kva = KVA_PER_MVA * max(plan.demand_mva - below_mva, 0.0)
        rates[plan.group] = GroupRates(level[plan.group], demand_kva, _by_level(paid, level), cost, offset)
    return rates, [*basis.notes, *charge_warnings(charges), *_cost_notes(charges)]


def _by_level(charges: list[Charge], level: Mapping[str, str]) -> ByLevel:
    totals: ByLevel = defaultdict(lambda: defaultdict(float))
    for charge in charges:
        totals[level[charge.group]][charge.period] += charge.charge_gbp_per_kva_year or 0.0
    return totals


def _cost_notes(charges: list[Charge]) -> Iterator[Note]:
    if any("illustrative" in charge.flags for charge in charges):
        yield warning("The run's charges rest on illustrative costs.")
