"""Price a finished run, or a table from another tool, with no load flow."""

import os
from collections.abc import Mapping
from typing import Any

from fcpflow.commands.stages.repricing import Priceable, load_basis, make_tables, write_tables
from fcpflow.errors import InputError
from fcpflow.pricing.charges import charge_warnings, price_plans
from fcpflow.pricing.comparison import compare_methods, incremental_costs, node_charges
from fcpflow.pricing.workings import workings
from fcpflow.reports.edcm import edcm_rows
from fcpflow.reports.explanation import Workings, scheme_names
from fcpflow.results import Tables


def price(
    source: Priceable,
    out: str | os.PathLike[str] | None = None,
    *,
    method: str | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Tables:
    """Return the tables `charges`, `methods`, `node_charges`, `incremental` and `edcm_911`.

    Args:
        source: A results folder, what `run` returned, or a table of triggers and costs.
        out: The folder to write to. None writes nothing.
        method: The method for `charges` and `edcm_911`. None keeps the run's.
        settings: Keys of `growth` and `pricing` to set.
    """
    basis = load_basis(source, {**(settings or {}), **({"pricing.method": method} if method else {})})
    plans, growths, pricing = basis.plans, basis.growths, basis.study.pricing
    if any(plan.years for plan in plans) and pricing.method not in ("aic", "mic"):
        raise InputError(f"{source}: yearly demand and spend has no triggers; use --method aic or mic")
    charges = price_plans(plans, growths, pricing)
    rows = {
        "charges": basis.reported(charge._asdict() for charge in charges),
        "methods": basis.reported(compare_methods(plans, growths, pricing)),
        "node_charges": basis.reported(node_charges(plans, growths, pricing)),
        "incremental": basis.reported(incremental_costs(plans, growths, pricing)),
    }
    rows["edcm_911"], edcm_notes = edcm_rows(plans, growths, basis.study)
    notes = [*basis.notes, *basis.unplanned(), *charge_warnings(charges), *edcm_notes]
    tables = make_tables(
        "price", rows, basis.study.model_dump(mode="json"), notes, basis.origins, basis.base_year, basis.title
    )
    if out is None:
        return tables
    found = workings(plans, growths, pricing, scheme_names(basis.run))
    return write_tables(out, tables, lambda written: _page(written, found), found)


def _page(tables: Tables, found: Workings) -> str:
    from fcpflow.reports.pages.price import price_page

    return price_page(tables, found)
