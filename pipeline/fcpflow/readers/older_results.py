"""Fill the columns that an earlier release did not write, as far as its other columns allow."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fcpflow.results.run_tables import NAMED

Row = dict[str, Any]


def fill_later_columns(tables: Mapping[str, Sequence[Row]]) -> None:
    """A cell that the folder has is never changed. Names fall back on the model's own."""
    for table, columns in NAMED.items():
        for row in tables[table]:
            for column in columns:
                row.setdefault(f"{column}_name", row.get(column))
    limits, levels, losses = (_by_group(tables[name]) for name in ("limits", "fault_levels", "lost_supply"))
    for row in tables["groups"]:
        name = row["group"]
        row.setdefault("caveats", " ".join(_caveats(row, levels[name], losses[name])))
        known = [
            one for one in limits[name] if one["exact_pct"] is not None and row["demand_mva"] is not None
        ]
        for limit in sorted(known, key=lambda one: one["exact_pct"]):
            if "standing" not in limit.get("flags", "").split():
                row.setdefault(f"{limit['kind']}_headroom_mva", row["demand_mva"] * limit["exact_pct"] / 100)


def _by_group(rows: Sequence[Row]) -> dict[str, list[Row]]:
    found = defaultdict(list)
    for row in rows:
        found[row["group"]].append(row)
    return found


def _caveats(group: Row, levels: Sequence[Row], losses: Sequence[Row]) -> Iterator[str]:
    """Never empty, since that would say that nothing qualifies the status."""
    applies = {
        "unsolved-cases": group["unsolved_cases"],
        "unrated-branches": group["unwatched_branches"],
        "fault-not-assessed": not levels
        or any(one["status"] in ("not assessed", "no rating") for one in levels),
        "default-fault-ratings": any(one["default_rating"] for one in levels),
        "relies-on-transfers": any(one["relies_on_transfers"] for one in losses),
        "not-recorded": True,
    }
    return (word for word, found in applies.items() if found)
