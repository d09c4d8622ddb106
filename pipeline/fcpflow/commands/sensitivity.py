"""Reprice a finished run over growth and the other assumptions."""

import os
from collections.abc import Iterator, Mapping, Sequence
from math import ceil
from typing import Any

from fcpflow.commands.stages.repricing import Basis, Priceable, load_basis, make_tables, write_tables
from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.pricing.charges import outgrows_sweep
from fcpflow.pricing.monte_carlo import monte_carlo
from fcpflow.pricing.sensitivity import Variant, entry_rows, headroom_rows, variant_rows, variants
from fcpflow.results import Tables


def sensitivity(
    source: Priceable, out: str | os.PathLike[str] | None = None, *, settings: Mapping[str, Any] | None = None
) -> Tables:
    """Return the tables `sensitivity`, `monte_carlo`, `entry` and `headroom`.

    Args:
        source: A results folder, what `run` returned, or a table of triggers and costs.
        out: The folder to write to. None writes nothing.
        settings: Keys of `sensitivity`, `growth` and `pricing` to set.
    """
    basis = load_basis(source, settings)
    plans, study = basis.plans, basis.study
    if any(plan.years for plan in plans):
        raise InputError(f"{source}: yearly demand and spend has no triggers for growth to move")
    cases = list(variants(plans, basis.growths, study))
    growing = [case for case in cases if case.vary in ("base", "growth", "scenario")]
    rows = {
        "sensitivity": basis.reported(row for case in cases for row in variant_rows(plans, case)),
        "monte_carlo": basis.reported(monte_carlo(plans, basis.growths, study)),
        "entry": basis.reported(entry_rows(plans, study.pricing)),
        "headroom": basis.reported(row for case in growing for row in headroom_rows(plans, case)),
    }
    notes = [*basis.notes, *_short_sweeps(basis, cases), *_doubts(basis, rows)]
    tables = make_tables(
        "sensitivity", rows, study.model_dump(mode="json"), notes, basis.origins, basis.base_year, basis.title
    )
    return write_tables(out, tables, _page)


def _page(tables: Tables) -> str:
    from fcpflow.reports.pages.sensitivity import sensitivity_page

    return sensitivity_page(tables)


def _short_sweeps(basis: Basis, cases: Sequence[Variant]) -> Iterator[Note]:
    short = [
        (case.scenario, plan.group, case.growths[plan.group].highest_within(case.pricing.horizon_years))
        for case in cases
        for plan in basis.plans
        # A longer sweep adds nothing where no schemes were sought, or where the search for them stopped.
        if plan.steps is not None and "stopped" not in plan.flags
        if outgrows_sweep(plan, case.growths[plan.group], case.pricing)
    ]
    if short:
        scenarios, groups, multiples = (dict.fromkeys(column) for column in zip(*short, strict=True))
        needed_pct = ceil(100 * max(multiples) - 100)
        cure = f"demand.max_growth_pct = {needed_pct}"
        if any(plan.dating and plan.group in groups for plan in basis.plans):
            cure = "that growth, since schemes were sought only along the run's own forecast"
        yield warning(
            f"No charge is given where demand grows past the end of the sweep: {listing(groups)}, under "
            f"{listing(scenarios)}. Run again with {cure}."
        )


def _doubts(basis: Basis, rows: Mapping[str, Sequence[Mapping[str, Any]]]) -> Iterator[Note]:
    if names := [row["group"] for row in rows["monte_carlo"] if row["beyond_sweep_pct"]]:
        yield warning(
            f"Some draws for {listing(names)} grow past the end of the sweep. They count as the dearest, "
            "and a percentile among them is left empty; raise demand.max_growth_pct to fill it."
        )
    if names := list(
        dict.fromkeys(row["group"] for row in rows["sensitivity"] if "understated" in row["flags"])
    ):
        yield warning(f"Some charges are too low in {listing(names)}: a limit has no scheme to price.")
    if names := list(
        dict.fromkeys(row["group"] for row in rows["sensitivity"] if "undefined" in row["flags"])
    ):
        yield warning(
            f"Some charges are undefined in {listing(names)}: the method would divide by a growth or an "
            "added headroom that is zero or not given."
        )
    yield from basis.unplanned()
