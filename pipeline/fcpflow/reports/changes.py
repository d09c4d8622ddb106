"""What differs between two runs. A figure that one run lacks gives no difference."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.reports.files import flat_settings
from fcpflow.reports.verdicts import is_clear, is_judged
from fcpflow.results import Results, schema

Row = dict[str, Any]
_Keyed = dict[tuple[Any, ...], Row]
_FORMS = ("", "_name")  # plant by the model's names, and as people read them


def change_rows(old: Results, new: Results) -> dict[str, list[Row]]:
    """Every group has a row. The other tables hold only what differs, in groups that both runs have."""
    runs = (old, new)
    groups = [{row["group"]: row for row in _rows(run.groups)} for run in runs]
    shared = [name for name in groups[1] if name in groups[0]]

    def differing(table: str, keys: Sequence[str], rows: Sequence[list[Row]]) -> list[Row]:
        found = [row for row in _paired(table, keys, *rows) if row["group"] in shared]
        return sorted(
            (row for row in found if row["change"] != "same"), key=lambda r: shared.index(r["group"])
        )

    keys = ["group", "scenario", "kind", "element"]
    limits = differing("limit_changes", keys, [_rows(run.limits) for run in runs])
    schemes = differing(
        "scheme_changes", ["group", "scheme", "elements"], [_rows(r.reinforcements) for r in runs]
    )
    details = {
        "limit_changes": [_limit_change(row, runs, groups) for row in limits],
        "scheme_changes": [_scheme_change(row, groups) for row in schemes],
        "charge_changes": differing(
            "charge_changes", ["group", "side", "period"], [_rows(r.charges) for r in runs]
        ),
        "generation_changes": differing("generation_changes", ["group"], [_generation(run) for run in runs]),
    }
    touched = {row["group"] for rows in details.values() for row in rows}
    summary = [
        row | {"change": "changed"} if row["group"] in touched else row
        for row in _paired("group_changes", ["group"], _groups(old), _groups(new))
    ]
    return {"group_changes": summary, **details, "setting_changes": list(_settings(old, new))}


def change_notes(old: Results, new: Results) -> Iterator[Note]:
    for side, run in (("old", old), ("new", new)):
        if names := [row["group"] for row in _rows(run.groups) if not is_judged(row)]:
            yield warning(f"The {side} run failed or is incomplete in {listing(names)}. That is not a pass.")
        if run.record.get("options", {}).get("groups"):
            yield warning(f"The {side} run reports only chosen groups, so others may show as added or gone.")
        if run.charges["flags"].str.contains("understated").any():
            yield warning(f"Some charges of the {side} run are too low: a limit has no scheme to price.")
    methods = [run.record["settings"]["pricing"]["method"] for run in (old, new)]
    if methods[0] != methods[1]:
        yield warning(f"The charges are by different methods: {methods[0]}, then {methods[1]}.")
    if any(run.record.get("illustrative_costs") for run in (old, new)):
        yield assumption("Costs are illustrative in one run or both.")
    yield assumption(
        "Groups and elements are matched by name, so one that is renamed shows as gone and added."
    )
    yield assumption("Each run counts years, and growth, from its own demand today.")


def _rows(table: pd.DataFrame) -> list[Row]:
    return [
        {str(key): None if pd.isna(cell) else cell for key, cell in row.items()}
        for row in table.to_dict("records")
    ]


def _groups(run: Results) -> list[Row]:
    return [
        row | {f"first_limit{form}": _first_limit(row, form) for form in _FORMS} for row in _rows(run.groups)
    ]


def _first_limit(row: Row, form: str) -> str:
    if row["limit_kind"]:
        return _limit_words(row, "limit", form)
    what = "limit" if row["status"] == "secure" else "demand limit"
    return f"no {what} found to +{row['swept_to_pct']:g}%" if is_clear(row) else "not known"


def _generation(run: Results) -> list[Row]:
    wanted = [(kind, form) for kind in ("", "inverter_") for form in _FORMS]
    return [
        row
        | {f"{kind}first_limit{form}": _generation_limit(row, f"{kind}limit", form) for kind, form in wanted}
        for row in _rows(run.generation)
    ]


def _generation_limit(row: Row, prefix: str, form: str) -> str:
    if row[f"{prefix}_kind"]:
        return _limit_words(row, prefix, form)
    return "not known" if row["sought_to_mva"] is None else f"no limit found to {row['sought_to_mva']:g} MVA"


def _limit_words(row: Row, prefix: str, form: str) -> str:
    outage = f", with {row[f'{prefix}_outage{form}']} out" if row[f"{prefix}_outage"] else ""
    return f"{row[f'{prefix}_kind']}: {row[f'{prefix}_element{form}']}{outage}"


def _keyed(rows: Sequence[Row], keys: Sequence[str]) -> _Keyed:
    """Rows with the same key, such as a scheme that is built twice, are matched in their order."""
    found: _Keyed = {}
    for row in rows:
        key: tuple[Any, ...] = tuple(row[name] for name in keys)
        while key in found:
            key += (None,)
        found[key] = row
    return found


def _paired(table: str, keys: Sequence[str], old: Sequence[Row], new: Sequence[Row]) -> Iterator[Row]:
    """The table's own columns say what is compared."""
    columns = schema.COLUMNS[table]
    names = [name.removeprefix("old_") for name in columns if name.startswith("old_")]
    before, after = _keyed(old, keys), _keyed(new, keys)
    for key in after | before:
        was, now = before.get(key, {}), after.get(key, {})
        row: Row = dict(zip(keys, key, strict=False))
        row |= {f"{name}_name": (now or was).get(f"{name}_name") for name in keys}
        for name in names:
            first, second = was.get(name), now.get(name)
            row |= {f"old_{name}": first, f"new_{name}": second}
            if f"change_{name}" in columns and first is not None and second is not None:
                row[f"change_{name}"] = second - first
        is_same = not any(_differs(name, was.get(name), now.get(name)) for name in names)
        yield row | {
            "change": "added" if not was else "gone" if not now else "same" if is_same else "changed"
        }


def _differs(name: str, was: Any, now: Any) -> bool:
    """Wording is no change, and nor is a caveat that one run did not record."""
    if name.endswith("_name") or (name == "caveats" and "not-recorded" in f"{was} {now}".split()):
        return False
    return bool(was != now)


def _limit_change(row: Row, runs: Sequence[Results], groups: Sequence[Mapping[str, Row]]) -> Row:
    """A limit has appeared or cleared only if the run that lacks it would have found it."""
    if row["change"] == "changed":
        return row
    lacking, seen, word = (0, "new", "appeared") if row["change"] == "added" else (1, "old", "cleared")
    group, unsolved = groups[lacking][row["group"]], runs[lacking].unsolved
    at_pct = row[f"{seen}_exact_pct"] or 0.0
    blind = (unsolved["group"] == row["group"]) & (
        unsolved["from_pct"] <= max(row[f"{seen}_trigger_pct"] or 0, 0)
    )
    assets = runs[lacking].assets
    unwatched = (assets["group"] == row["group"]) & (assets["element"] == row["element"]) & ~assets["watched"]
    if not is_judged(group) or at_pct > group["swept_to_pct"] or blind.any() or unwatched.any():
        word = "not known"
    return row | {"change": word}


def _scheme_change(row: Row, groups: Sequence[Mapping[str, Row]]) -> Row:
    if row["change"] == "changed":
        return row
    lacking = groups[row["change"] == "gone"][row["group"]]
    was_planned = is_judged(lacking) and lacking["secure_to_mva"] is not None
    return row if was_planned else row | {"change": "not known"}


def _settings(old: Results, new: Results) -> Iterator[Row]:
    for kind, part in (
        ("input", "inputs"),
        ("setting", "settings"),
        ("option", "options"),
        ("version", "versions"),
    ):
        was, now = (flat_settings(run.record.get(part, {})) for run in (old, new))
        for key in now | was:
            if was.get(key) != now.get(key):
                yield {"kind": kind, "key": key, "old": _spelt(was.get(key)), "new": _spelt(now.get(key))}


def _spelt(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
