"""The rows of charge_causes.csv, from two finished runs."""

from collections.abc import Iterator, Sequence
from typing import Any

from fcpflow.commands.stages.repricing import Basis, load_basis
from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.pricing.causes import CAUSES, Cause, Move, State, moves
from fcpflow.reports.files import flat_settings
from fcpflow.results import Results, schema
from fcpflow.results.columns import CHARGE

Row = dict[str, Any]
_UNIT = "gbp_per_kva_year"
_CHARGES = {False: ("own", f"charge_{_UNIT}"), True: ("with upstream", f"with_upstream_{_UNIT}")}
_AGREES_WITHIN = 1e-4
_PRICES = ("catalogue.sha256", "reinforcement.overrides")
# The first of these that differs is held to account for a change in the schemes.
_PLANNED_BY: dict[Cause, tuple[str, ...]] = {
    "network": ("network.sha256", "ltds.", "reinforcement.works", "security.transfer_mw", "taps.target_pu"),
    "costs": _PRICES,
    "settings": ("demand.", "grouping.", "security.", "limits.", "taps.", "reinforcement.", "fault_level."),
    "growth": ("growth.",),
}


def charge_causes(old: Results, new: Results) -> tuple[list[Row], list[Note]]:
    try:
        bases = load_basis(old, None), load_basis(new, None)
    except InputError as error:
        return [], [warning(f"Changes in charge are not split by cause: {error}")]
    keys = _changed_keys((old, new), bases)
    named = (cause for cause, starts in _PLANNED_BY.items() if any(key.startswith(starts) for key in keys))
    replanned_by: Cause = next(named, "settings")
    new_prices = any(key.startswith(_PRICES) for key in keys)
    before, after = map(_state, bases)
    found = moves(before, after, replanned_by=replanned_by, new_prices=new_prices, digits=CHARGE.digits)
    rows = list(_rows(_demand_charges(old), _demand_charges(new), found))
    return rows, list(_notes(rows, replanned_by))


def _changed_keys(runs: Sequence[Results], bases: Sequence[Basis]) -> set[str]:
    """Of inputs and settings. A key that an earlier release lacked has its default."""
    was, now = (
        flat_settings(basis.study.model_dump(mode="json")) | flat_settings(run.record.get("inputs", {}))
        for run, basis in zip(runs, bases, strict=True)
    )
    keys = {key for key in was | now if was.get(key) != now.get(key)}
    # A catalogue may only have moved, and a folder's hash takes in files that are no part of the network.
    same_network = len({run.documents.get(schema.NETWORK_FILE) for run in runs}) == 1
    return keys - {"reinforcement.catalogue", *["network.sha256"] * same_network}


def _state(basis: Basis) -> State:
    return State({plan.group: plan for plan in basis.plans}, basis.growths, basis.study.pricing)


def _demand_charges(run: Results) -> dict[tuple[str, bool], float | None]:
    """As the run reported them, added over the periods."""
    return {
        (str(group), chained): None if rows[column].isna().any() else float(rows[column].sum())
        for group, rows in run.charges[run.charges["side"] == "demand"].groupby("group", sort=False)
        for chained, (_, column) in _CHARGES.items()
    }


def _rows(
    old: dict[tuple[str, bool], float | None],
    new: dict[tuple[str, bool], float | None],
    found: dict[tuple[str, bool], Move],
) -> Iterator[Row]:
    for key in (key for key in new if key in old):
        was, now, move = old[key], new[key], found.get(key)
        row: Row = {"group": key[0], "charge": _CHARGES[key[1]][0], f"old_{_UNIT}": was, f"new_{_UNIT}": now}
        parts: dict[Cause, float] = {}
        if was is not None and now is not None:
            row[f"change_{_UNIT}"] = now - was
            if move and move.parts and max(abs(move.old - was), abs(move.new - now)) <= _AGREES_WITHIN:
                parts = move.parts
        if was != now or any(parts.values()):
            yield row | {f"{cause}_{_UNIT}": part for cause, part in parts.items()}


def _notes(rows: Sequence[Row], replanned_by: Cause) -> Iterator[Note]:
    if unsplit := dict.fromkeys(row["group"] for row in rows if f"{CAUSES[0]}_{_UNIT}" not in row):
        yield warning(
            f"The change in charge is not split by cause for {listing(unsplit)}: a charge is not known, "
            "or cannot be worked out again from what the run kept."
        )
    if rows:
        yield assumption(
            f"Demand charges are repriced one change at a time, in this order: {', '.join(CAUSES)}. "
            "Another order would share the same total differently. A change in the schemes or their "
            f"triggers is put down to {replanned_by}."
        )
